#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "tubal/io/disk.hpp"
#include "tubal/io/image.hpp"
#include "tubal/parallel/redistribution.hpp"

namespace tubal {
namespace {

/// Sees an array as rows x columns x channels x frames, or throws if the format cannot hold it.
Extents as_image_stack(const Extents& extents, const ImageAbilities& abilities) {
  using Stacking = ImageAbilities::Stacking;
  Extents stack = padded(extents, 4);
  while (stack.size() > 4 && stack.back() == 1) stack.pop_back();
  if (extents.size() == 3 && (abilities.stacking == Stacking::pictures ||
                              (abilities.stacking == Stacking::pages && stack[2] != 3))) {
    std::swap(stack[2], stack[3]);
  }
  const bool grey_or_rgb = stack[2] == 1 || stack[2] == 3;
  if (abilities.stacking == Stacking::none && (!grey_or_rgb || fold(stack).n3 != stack[2])) {
    throw InputError(fmt::format(
        "a {} array is not one grey or RGB image; write .npy, .mat, .h5, .tif or a folder/",
        to_string(extents)));
  }
  if (stack.size() > 4 || stack[2] > 0xffff ||
      (abilities.stacking == Stacking::pictures && !grey_or_rgb)) {
    throw InputError(
        fmt::format("a {} array is not a stack of grey or RGB frames; write .npy, .mat or .h5",
                    to_string(extents)));
  }
  if (std::max(stack[0], stack[1]) > abilities.longest_side) {
    throw InputError(fmt::format("this format holds at most {} pixels along a side, not {}x{}",
                                 abilities.longest_side, stack[0], stack[1]));
  }
  return stack;
}

/// Collective.
template <class Predicate>
Index count_values(const Array& array, Predicate predicate) {
  const std::span<const double> local = array.values.local();
  return array.values.grid().all().sum_count(std::count_if(local.begin(), local.end(), predicate));
}

Index count_nans(const Array& array) {
  return count_values(array, [](double value) { return std::isnan(value); });
}

/// The first frame of the array's source, if that is a map of the same extents.
std::optional<Frame> map_frame(const ImageFormat& format, const Array& array) {
  const std::optional<Location> source = source_of(array, "TIFF");
  if (!source || !format.abilities().maps) return std::nullopt;
  const std::unique_ptr<Decoder> decoder = format.decoder(source->path);
  Frame frame = decoder->frames().at(0);
  frame.channels -= std::exchange(frame.alpha, false) ? 1 : 0;
  const Shape shape{frame.height, frame.width, frame.channels * std::ssize(decoder->frames())};
  if (frame.map_tags.empty() || frame.inks || frame.orientation != 1 ||
      shape != array.values.shape())
    return std::nullopt;
  if (frame.element.kind == Element::Kind::real)
    frame.element.bytes = std::max<Index>(frame.element.bytes, 4);
  return frame;
}

struct ImagePlan {
  Extents stack;
  Frame frame;  // with its map tags on the first process only
  bool is_map = false;
};

/// Collective. A map keeps its bands, and its type unless that has no way to mark its gaps.
std::optional<ImagePlan> plan_map(const ImageFormat& format, const Array& array) {
  const Communicator& communicator = array.values.grid().all();
  std::optional<Frame> source;
  communicator.on_first([&] { source = map_frame(format, array); });
  const Index bands = communicator.sum_count(source ? source->channels : 0);
  if (bands == 0) return std::nullopt;
  const Shape shape = array.values.shape();
  ImagePlan plan{{shape.n1, shape.n2, bands, shape.n3 / bands},
                 source.value_or(Frame{shape.n1, shape.n2, bands}),
                 true};
  Packing packing = plan.frame.packing();
  packing.broadcast(communicator);
  plan.frame.element = packing.element;
  if (!packing.markers.empty()) plan.frame.no_data = packing.markers[0];
  const bool can_mark = plan.frame.no_data && packing.pack(std::nan("")) == plan.frame.no_data;
  if (!can_mark && packing.element.kind != Element::Kind::real && count_nans(array) > 0)
    plan.frame.element = {Element::Kind::real, float_bytes_for(array)};
  return plan;
}

/// Collective. How the frames are to be stored.
ImagePlan plan_image(const ImageFormat& format, const Array& array) {
  if (const std::optional<ImagePlan> map = plan_map(format, array)) return *map;
  const ImageAbilities abilities = format.abilities();
  const Extents stack = as_image_stack(array.extents, abilities);
  Frame frame{stack[0], stack[1], stack[2]};
  const bool has_gaps = count_nans(array) > 0;
  const bool pixels = array.type == "uint8" || array.type == "uint16" || array.type == "bool";
  if (abilities.floats && (has_gaps || !pixels)) {
    frame.element = {Element::Kind::real, float_bytes_for(array)};
  } else if (abilities.sixteen_bits && array.type == "uint16") {
    frame.element.bytes = 2;
  }
  const bool has_opacity =
      array.opacity && array.opacity->shape() == Shape{stack[0], stack[1], stack[3]};
  frame.alpha = (has_gaps && abilities.transparency) || (has_opacity && abilities.opacity);
  frame.channels += frame.alpha ? 1 : 0;
  return {stack, frame};
}

/// `opacity` may be empty, for a picture that is opaque but for its gaps.
void quantise_frame(const Frame& frame, std::span<const double> picture,
                    std::span<const double> opacity, Samples& samples) {
  samples.resize(frame.bytes());
  const Packing packing = frame.packing();
  const bool is_exact = frame.element.kind == Element::Kind::real && !frame.no_data;
  const double top = frame.element.kind == Element::Kind::real
                         ? 1
                         : packing.pack(std::numeric_limits<double>::infinity());
  const Index colours = frame.channels - (frame.alpha ? 1 : 0);
  std::vector<double> row(frame.width * frame.channels);
  for (Index y = 0, pixel = 0; y < frame.height; ++y) {
    for (auto next = row.begin(); next != row.end(); ++pixel) {
      bool is_gap = false;
      for (const double value : picture.subspan(pixel * colours, colours)) {
        is_gap = is_gap || std::isnan(value);
        *next++ = value;
      }
      if (frame.alpha) *next++ = is_gap ? 0 : opacity.empty() ? top : opacity[pixel];
    }
    if (!is_exact) packing.pack(row);
    from_doubles(frame.element, row, &samples[y * frame.row_bytes()]);
  }
}

/// Brings a tensor's frames to the first process one by one, as a codec sees them.
class FrameCollector {
 public:
  FrameCollector(const Tensor& frames, Index channels)
      : frames_(frames),
        mine_{frames.rows(), frames.columns(), {0, channels}},
        whole_(frames.grid().all().is_first()
                   ? whole_box({frames.shape().n1, frames.shape().n2, channels})
                   : Box(3)),
        move_(frames.grid().all(), Placement::column_major(mine_), Placement::row_major(whole_)),
        picture_(count_entries(extents_of(whole_))) {}

  std::span<const double> collect(Index index) {
    move_.forward(frames_.local().data() + index * count_entries(extents_of(mine_)),
                  picture_.data());
    return picture_;
  }

 private:
  const Tensor& frames_;
  Box mine_;
  Box whole_;
  Redistribution move_;
  Buffer picture_;
};

class PictureEncoder : public Encoder {
 public:
  PictureEncoder(const PictureFormat& format, std::filesystem::path path, const Frame& frame)
      : format_(format), path_(std::move(path)), frame_(frame) {
    const AsideFile trial(path_, 1);
  }

  void add(const Samples& samples) override { bytes_ = format_.encode(frame_, samples); }

  void commit() override {
    AsideFile file(path_, std::ssize(bytes_));
    file.write(bytes_);
    file.commit();
  }

 private:
  const PictureFormat& format_;
  std::filesystem::path path_;
  Frame frame_;
  std::string bytes_;
};

}  // namespace

void ImageFormat::check(const Communicator& communicator, const Location& target,
                        const Extents& extents) const {
  const Extents stack = as_image_stack(extents, abilities());
  communicator.on_first([&] {
    const auto trial = encoder(target.path, {stack[0], stack[1], stack[2]}, stack[3]);
  });
}

double ImageFormat::workspace(const Communicator& communicator, const Extents& extents) const {
  const Extents stack = as_image_stack(extents, abilities());
  return communicator.is_first() ? 24 * static_cast<double>(stack[0] * stack[1] * stack[2]) : 0;
}

void ImageFormat::write(const Location& target, const Array& array) const {
  const Communicator& communicator = array.values.grid().all();
  const ImagePlan plan = plan_image(*this, array);
  const Extents& stack = plan.stack;
  std::unique_ptr<Encoder> output;
  communicator.on_first([&] { output = encoder(target.path, plan.frame, stack[3]); });

  FrameCollector colours(array.values, stack[2]);
  std::optional<FrameCollector> opacity;
  if (plan.frame.alpha && array.opacity && array.opacity->shape().n3 == stack[3])
    opacity.emplace(*array.opacity, 1);
  Samples samples;
  for (Index index = 0; index < stack[3]; ++index) {
    const std::span<const double> picture = colours.collect(index);
    const std::span<const double> alpha =
        opacity ? opacity->collect(index) : std::span<const double>();
    communicator.on_first([&] {
      quantise_frame(plan.frame, picture, alpha, samples);
      output->add(samples);
    });
  }
  communicator.on_first([&] { output->commit(); });
}

std::string ImageFormat::caveat(const Array& array) const {
  const auto [stack, frame, is_map] = plan_image(*this, array);
  if (is_map) return frame.packing().caveat(array);
  if (frame.element.kind == Element::Kind::real) return "";
  const double top = frame.element.bytes == 1 ? 255 : 65535;
  const Index total = array.values.shape().size();
  const Index clamped = count_values(array, [&](double x) { return x <= -0.5 || x >= top + 0.5; });
  const Index fractions = count_values(array, [](double x) { return x > 0 && x < 1; });
  const Index bright = count_values(array, [](double x) { return x >= 1.5; });
  const Index gaps = count_nans(array);

  std::vector<std::string> notes;
  if (clamped > 0) {
    notes.push_back(fmt::format("{} of {} values are clamped to 0..{}", clamped, total, top));
  }
  if (fractions > 0 && bright == 0) {
    notes.push_back(fmt::format("values are rounded, not scaled to 0..{}, so it looks black", top));
  }
  if (gaps > 0) {
    notes.push_back(
        fmt::format("{} missing values become {}", gaps, frame.alpha ? "transparent pixels" : "0"));
  }
  if (array.opacity && !frame.alpha) notes.emplace_back("this format has no alpha channel");
  if (abilities().lossy) notes.emplace_back("its compression changes values slightly");
  if (notes.empty()) return "";
  return fmt::format("{}; .npy, .mat and .h5 keep every value", fmt::join(notes, "; "));
}

std::unique_ptr<Encoder> PictureFormat::encoder(const std::filesystem::path& path,
                                                const Frame& frame, Index /*count*/) const {
  return std::make_unique<PictureEncoder>(*this, path, frame);
}

}  // namespace tubal
