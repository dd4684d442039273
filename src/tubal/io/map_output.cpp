#include "tubal/io/map_output.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tubal {
namespace {

/// How many channels of each frame the array has, with or without alpha; 0 if it is no such map.
Index channels_of_map(const std::vector<Frame>& frames, const Shape& shape) {
  const Frame& first = frames.at(0);
  const bool is_even = std::ranges::all_of(frames, [&](const Frame& frame) {
    return frame.map && !frame.inks && frame.channels == first.channels;
  });
  for (const Index channels : {first.colours(), first.channels}) {
    if (is_even && shape == Shape{first.height, first.width, channels * std::ssize(frames)})
      return channels;
  }
  return 0;
}

struct GapCounts {
  Index all = 0;
  Index stray = 0;  // in pixels that have some value
};

/// Collective.
GapCounts count_map_gaps(const Tensor& x, Index channels) {
  GapCounts mine;
  x.for_each([&](Index i, Index j, Index k) {
    if (k % channels != 0) return;
    Index gaps = 0;
    for (Index c = 0; c < channels; ++c) gaps += std::isnan(x(i, j, k + c)) ? 1 : 0;
    mine.all += gaps;
    mine.stray += gaps < channels ? gaps : 0;
  });
  return {x.grid().all().sum_count(mine.all), x.grid().all().sum_count(mine.stray)};
}

/// Copies a row of one channel's elements, which lie so many elements apart.
void copy_channel(const Frame& frame, const unsigned char* from, Index from_step, unsigned char* to,
                  Index to_step) {
  const Index size = frame.element.bytes;
  for (Index x = 0; x < frame.width; ++x)
    std::copy_n(from + x * from_step * size, size, to + x * to_step * size);
}

/// The source's alpha, but opaque where a gap was filled, and clear at the gaps that are left.
std::vector<double> new_alpha(const Frame& source, const Samples& samples,
                              const Samples& has_value) {
  std::vector<double> alpha(has_value.size());
  for (Index pixel = 0; pixel < std::ssize(alpha); ++pixel) {
    to_doubles(source.element, &samples[((pixel + 1) * source.channels - 1) * source.element.bytes],
               {&alpha[pixel], 1});
  }
  // Samples of odd lengths are written in whole bytes, where opaque is a greater number. But 255
  // passes for opaque at any length.
  const Index bits = source.map.value().bits;
  if (bits % 8 != 0 && std::ranges::max(alpha) != 255) {
    const double stretch = source.element.range().second / (std::exp2(bits) - 1);
    for (double& level : alpha) level = std::round(level * stretch);
  }
  const double greatest = std::ranges::max(alpha);
  for (std::size_t pixel = 0; pixel < alpha.size(); ++pixel) {
    if (alpha[pixel] == 0) alpha[pixel] = greatest > 0 ? greatest : 255;
    if (has_value[pixel] == 0) alpha[pixel] = 0;
  }
  return alpha;
}

}  // namespace

MapOutput::MapOutput(Decoder* source, Extents stack, bool is_difference)
    : source_(source), stack_(std::move(stack)), is_difference_(is_difference) {}

std::optional<MapOutput> MapOutput::plan(const Array& array, Decoder* source) {
  const Shape shape = array.values.shape();
  const Index channels = array.values.grid().all().sum_count(
      source != nullptr ? channels_of_map(source->frames(), shape) : 0);
  if (channels == 0) return std::nullopt;
  MapOutput output(source, {shape.n1, shape.n2, channels, shape.n3 / channels},
                   array.is_difference);
  output.choose_type(array);
  return output;
}

void MapOutput::choose_type(const Array& array) {
  const Communicator& all = array.values.grid().all();
  const GapCounts gaps = count_map_gaps(array.values, stack_[2]);
  const Index exact_bytes = float_bytes_for(array);
  bool can_mark = true;
  bool is_scaled = false;
  if (source_ != nullptr) {
    marks_pixels_ = true;
    for (const Frame& frame : source_->frames()) {
      can_mark = can_mark && std::ranges::all_of(frame.map->bands, &Packing::can_mark);
      is_scaled = is_scaled || std::ranges::any_of(frame.map->bands, &Packing::is_scaled);
      marks_pixels_ = marks_pixels_ && (frame.has_mask || frame.channels > stack_[2]);
    }
    const Element stored = source_->frames()[0].element;
    const bool is_half = stored.kind == Element::Kind::real && stored.bytes < 4;
    if (is_difference_) {
      floats_ = {Element::Kind::real, exact_bytes};
    } else if (is_half || (!can_mark && (marks_pixels_ ? gaps.stray : gaps.all) > 0)) {
      floats_ = {Element::Kind::real, stored.bytes <= 2 ? 4 : is_scaled ? 8 : exact_bytes};
    }
  }
  marks_pixels_ = all.max(marks_pixels_ ? 1.0 : 0.0) > 0;
}

Frame MapOutput::frame(Index index) const {
  Frame frame = source_->frames()[index];
  MapDetails& map = frame.map.value();
  frame.element = floats_.value_or(frame.element);
  frame.sidecars = carried_sidecars(frame.sidecars, !is_difference_);
  for (StoredTag& tag : map.tags) {
    if (tag.number != gdal_metadata_tag) continue;
    const std::string xml = without_statistics(tag.bytes.c_str());
    tag = text_tag(tag.number, is_difference_ ? without_packing(xml) : xml);
  }
  if (is_difference_) {
    frame.channels = stack_[2];
    frame.alpha = false;
    frame.has_mask = false;
    map.bands.assign(frame.channels, {});
    map.is_colour = false;
    clear_height_scaling(map.tags);
  }
  if (!floats_) return frame;
  map.palette.clear();
  for (Packing& band : map.bands) band.element = *floats_;
  if (std::ranges::all_of(map.bands, [](const Packing& band) { return band.markers.empty(); })) {
    std::erase_if(map.tags, [](const StoredTag& tag) { return tag.number == no_data_tag; });
    map.tags.push_back(text_tag(no_data_tag, "nan"));
  }
  return frame;
}

void MapOutput::pack(Index index, std::span<const double> picture, Samples& samples,
                     Samples& mask) const {
  const Frame& source = source_->frames()[index];
  const Frame frame = this->frame(index);
  const Index given = stack_[2];
  Samples has_value(frame.height * frame.width);
  for (Index at = 0; at < std::ssize(picture); ++at) {
    if (!std::isnan(picture[at])) has_value[at / given] = 1;
  }
  // Starting from the source's samples keeps those that have not changed, bit for bit.
  samples.resize(source.bytes());
  if (!is_difference_) source_->decode(index, samples);
  const std::vector<double> alpha =
      frame.channels > given ? new_alpha(source, samples, has_value) : std::vector<double>();
  if (floats_) samples.assign(frame.bytes(), 0);

  std::vector<double> values(frame.width);
  Samples stored(frame.width * frame.element.bytes);
  for (Index y = 0; y < frame.height; ++y) {
    for (Index c = 0; c < frame.channels; ++c) {
      for (Index x = 0, pixel = y * frame.width; x < frame.width; ++x, ++pixel)
        values[x] = c < given ? picture[pixel * given + c] : alpha[pixel];
      unsigned char* row = &samples[y * frame.row_bytes() + c * frame.element.bytes];
      copy_channel(frame, row, frame.channels, stored.data(), 1);
      (c < frame.colours() ? frame.map->bands[c] : Packing{frame.element})
          .repack(values, stored.data());
      copy_channel(frame, stored.data(), 1, row, frame.channels);
    }
  }
  const bool needs_mask = frame.has_mask && std::ranges::count(has_value, 0) > 0;
  mask = needs_mask ? std::move(has_value) : Samples();
}

std::string MapOutput::caveat(const Array& array) const {
  const Communicator& all = array.values.grid().all();
  std::vector<Packing> packings;
  for (Index index = 0; source_ != nullptr && index < stack_[3]; ++index) {
    const Frame frame = this->frame(index);
    for (Index c = 0; c < stack_[2]; ++c)
      packings.push_back(c < frame.colours() ? frame.map->bands[c] : Packing{frame.element});
  }
  packings.resize(stack_[2] * stack_[3]);
  for (Packing& packing : packings) packing.broadcast(all);
  return packing_caveat(array, packings, marks_pixels_);
}

}  // namespace tubal
