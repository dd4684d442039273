#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/image.hpp"
#include "tubal/io/map_output.hpp"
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
      (abilities.stacking == Stacking::pictures && !grey_or_rgb && !abilities.maps)) {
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

/// The image that the array came from, if it is still there and has the same rows and columns.
std::unique_ptr<Decoder> open_source_image(const Array& array) {
  const auto known = std::ranges::find(known_formats(), array.format, &KnownFormat::name);
  const auto* format =
      known == known_formats().end() ? nullptr : dynamic_cast<const ImageFormat*>(known->built);
  const std::optional<Location> source = source_of(array, array.format);
  if (format == nullptr || !source) return nullptr;
  std::unique_ptr<Decoder> decoder =
      naming(source->path, [&] { return open_image(*format, source->path); });
  const Frame& frame = decoder->frames().at(0);
  const Shape shape = array.values.shape();
  const bool is_same =
      frame.orientation == 1 && frame.height == shape.n1 && frame.width == shape.n2;
  return is_same ? std::move(decoder) : nullptr;
}

struct ImagePlan {
  /// For the first process. A picture takes its name and sidecars from the source.
  [[nodiscard]] Frame frame_at(Index index) const {
    if (map) return map->frame(index);
    Frame placed = frame;
    if (source == nullptr) return placed;
    const std::vector<Frame>& frames = source->frames();
    const bool corresponds = std::ssize(frames) == stack[3];
    placed.sidecars = carried_sidecars(frames[corresponds ? index : 0].sidecars, false);
    if (corresponds) placed.name = frames[index].name;
    return placed;
  }

  std::unique_ptr<Decoder> source;  // on the first process
  std::optional<MapOutput> map;
  Extents stack;
  Frame frame;  // unless it is a map
};

/// Collective. How the frames are to be stored.
ImagePlan plan_image(const ImageFormat& format, const Array& array) {
  const ImageAbilities abilities = format.abilities();
  ImagePlan plan;
  array.values.grid().all().on_first([&] { plan.source = open_source_image(array); });
  if (abilities.maps) plan.map = MapOutput::plan(array, plan.source.get());
  const Extents& stack = plan.stack =
      plan.map ? plan.map->stack() : as_image_stack(array.extents, abilities);
  if (plan.map) return plan;
  Frame& frame = plan.frame = {stack[0], stack[1], stack[2]};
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
  return plan;
}

/// `opacity` may be empty, for a picture that is opaque but for its gaps.
void quantise_frame(const Frame& frame, std::span<const double> picture,
                    std::span<const double> opacity, Samples& samples) {
  samples.resize(frame.bytes());
  const Packing packing{frame.element};
  const bool is_exact = frame.element.kind == Element::Kind::real;
  const double top = is_exact ? 1 : frame.element.range().second;
  const Index colours = frame.colours();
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
  PictureEncoder(const PictureFormat& format, std::filesystem::path path)
      : format_(format), path_(std::move(path)) {
    const AsideFile trial(path_, 1);
  }

  void add(const Frame& frame, const Samples& samples, const Samples& /*mask*/) override {
    const std::string bytes = format_.encode(frame, samples);
    file_.emplace(path_, std::ssize(bytes)).write(bytes);
  }

  void commit() override { file_.value().commit(); }

 private:
  const PictureFormat& format_;
  std::filesystem::path path_;
  std::optional<AsideFile> file_;
};

class EncoderWithSidecars : public Encoder {
 public:
  EncoderWithSidecars(std::unique_ptr<Encoder> image, const std::filesystem::path& path,
                      const std::vector<Sidecar>& sidecars)
      : image_(std::move(image)), sidecars_(path, sidecars) {}

  void add(const Frame& frame, const Samples& samples, const Samples& mask) override {
    image_->add(frame, samples, mask);
  }

  void commit() override {
    image_->commit();
    sidecars_.commit();
  }

 private:
  std::unique_ptr<Encoder> image_;
  SidecarFiles sidecars_;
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
  return image_workspace(communicator, stack[0] * stack[1] * stack[2]);
}

double image_workspace(const Communicator& communicator, Index samples) {
  return communicator.is_first() ? 24 * static_cast<double>(samples) : 0;
}

void ImageFormat::write(const Location& target, const Array& array) const {
  const Communicator& communicator = array.values.grid().all();
  const ImagePlan plan = plan_image(*this, array);
  const Extents& stack = plan.stack;
  std::unique_ptr<Encoder> output;
  communicator.on_first(
      [&] { output = create_image(*this, target.path, plan.frame_at(0), stack[3]); });

  FrameCollector colours(array.values, stack[2]);
  std::optional<FrameCollector> opacity;
  if (plan.frame.alpha && array.opacity && array.opacity->shape().n3 == stack[3])
    opacity.emplace(*array.opacity, 1);
  Samples samples;
  Samples mask;
  for (Index index = 0; index < stack[3]; ++index) {
    const std::span<const double> picture = colours.collect(index);
    const std::span<const double> alpha =
        opacity ? opacity->collect(index) : std::span<const double>();
    communicator.on_first([&] {
      plan.map ? plan.map->pack(index, picture, samples, mask)
               : quantise_frame(plan.frame, picture, alpha, samples);
      output->add(plan.frame_at(index), samples, mask);
    });
  }
  communicator.on_first([&] { output->commit(); });
}

std::string ImageFormat::caveat(const Array& array) const {
  const ImagePlan plan = plan_image(*this, array);
  if (plan.map) return plan.map->caveat(array);
  const bool has_tags = plan.source != nullptr && plan.source->frames()[0].map &&
                        !plan.source->frames()[0].map->tags.empty();
  std::string loss = array.values.grid().all().max(has_tags ? 1.0 : 0.0) > 0
                         ? "the input's GeoTIFF tags are not kept"
                         : "";
  const Frame& frame = plan.frame;
  if (frame.element.kind == Element::Kind::real) return loss;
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
  if (notes.empty()) return loss;
  if (!loss.empty()) notes.push_back(loss);
  return fmt::format("{}; .npy, .mat and .h5 keep every value", fmt::join(notes, "; "));
}

std::unique_ptr<Encoder> PictureFormat::encoder(const std::filesystem::path& path,
                                                const Frame& /*frame*/, Index /*count*/) const {
  return std::make_unique<PictureEncoder>(*this, path);
}

std::unique_ptr<Encoder> create_image(const ImageFormat& format, const std::filesystem::path& path,
                                      const Frame& frame, Index count) {
  std::unique_ptr<Encoder> encoder = format.encoder(path, frame, count);
  if (format.abilities().stacking == ImageAbilities::Stacking::pictures) return encoder;
  return std::make_unique<EncoderWithSidecars>(std::move(encoder), path, frame.sidecars);
}

}  // namespace tubal
