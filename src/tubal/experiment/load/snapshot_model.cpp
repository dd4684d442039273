#include <fmt/format.h>

#include "tubal/experiment/load/sensing_model.hpp"

namespace tubal {
namespace {

Index shift_of(const Config& config) { return config.integer("sensing.shift").value_or(0); }

/// Of an input with at most three axes.
Shape snapshot_shape(const Config& config, const std::string& key, const Extents& extents) {
  const Shape shape = fold(extents);
  if (same_extents(extents, {shape.n1, shape.n2, shape.n3})) return shape;
  throw InputError(fmt::format("{}: it is {}, but a snapshot's arrays have at most three axes",
                               config.text(key), to_string(extents)));
}

/// The tensor and the shots that a snapshot's files and keys describe.
struct SnapshotLayout {
  Shape tensor;
  Index frames;  ///< in a shot
  Index width;   ///< of a shot
};

/// What the files and keys know of the frames in a shot. They must agree.
std::optional<Index> stated_frames(const Config& config, const std::optional<Shape>& mask,
                                   const std::optional<Shape>& y) {
  std::optional<Index> frames = config.integer("sensing.frames");
  if (!mask) return frames;
  const std::string& name = config.text("sensing.mask");
  const Index shift = shift_of(config);
  if (mask->n3 == 1 && shift == 0) {
    throw InputError(
        fmt::format("{}: a mask of one slice needs sensing.shift; coded video has a "
                    "slice for each frame",
                    name));
  }
  if (mask->n3 > 1 && frames.value_or(mask->n3) != mask->n3)
    throw InputError(
        fmt::format("{}: it has {} frames, but sensing.frames is {}", name, mask->n3, *frames));
  if (mask->n3 > 1) return mask->n3;
  if (frames || !y) return frames;
  if (y->n2 >= mask->n2 && (y->n2 - mask->n2) % shift == 0) return 1 + (y->n2 - mask->n2) / shift;
  throw InputError(
      fmt::format("{}: a shot is {} columns wide, but a mask of {} columns with sensing.shift={} "
                  "gives {} plus a "
                  "multiple of {}",
                  config.text("sensing.measurements"), y->n2, mask->n2, shift, mask->n2, shift));
}

/// One of the tensor and y must be known.
SnapshotLayout lay_out_snapshot(const Communicator& all, const Config& config,
                                const std::optional<Shape>& tensor) {
  const auto shape_of = [&](const std::string& key) -> std::optional<Shape> {
    if (!config.has_array(key)) return std::nullopt;
    return snapshot_shape(config, key, input_header(all, config, key).extents);
  };
  const std::optional<Shape> mask = shape_of("sensing.mask");
  const std::optional<Shape> y = shape_of("sensing.measurements");
  forbid(config.is("sensing.mask", "lines"), "sensing.mask=lines is for fourier, not snapshot");
  forbid(y && !mask, "a snapshot's measurements need its mask, as sensing.mask");
  const std::optional<Index> stated = stated_frames(config, mask, y);
  const Index frames = stated ? *stated : tensor.value().n3;
  const Shape shape = tensor ? *tensor : Shape{mask->n1, mask->n2, count_entries({frames, y->n3})};
  if (mask && (mask->n1 != shape.n1 || mask->n2 != shape.n2)) {
    throw InputError(fmt::format("{}: the mask is {}, but the tensor is {}",
                                 config.text("sensing.mask"), to_string(*mask), to_string(shape)));
  }
  if (shape.n3 % frames != 0) {
    throw InputError(fmt::format("the tensor's {} slices do not make whole shots of {} frames",
                                 shape.n3, frames));
  }
  const Index width = shape.n2 + count_entries({shift_of(config), frames - 1});
  const Shape shots{shape.n1, width, shape.n3 / frames};
  if (y && *y != shots) {
    throw InputError(fmt::format(
        "{}: the measurements are {}, but the {} mask{} gives {}",
        config.text("sensing.measurements"), to_string(*y), to_string(*mask),
        shift_of(config) > 0 ? " with sensing.shift=" + config.text("sensing.shift") : "",
        to_string(shots)));
  }
  return {shape, frames, width};
}

class SnapshotModel final : public SensingModel {
 public:
  [[nodiscard]] Extents implied_extents(const Communicator& all,
                                        const Config& config) const override {
    const Shape shape = lay_out_snapshot(all, config, std::nullopt).tensor;
    return {shape.n1, shape.n2, shape.n3};
  }

  [[nodiscard]] OperatorSize size(const Grid& grid, const Config& config, const Axes& axes,
                                  const std::optional<ArrayHeader>& /*y*/) const override {
    if (axes.working().size() > 3)
      throw InputError("a snapshot takes a tensor of three axes, not " + to_string(axes.extents()));
    const auto [shape, frames, width] = lay_out_snapshot(grid.all(), config, axes.shape());
    const Index shots = shape.n3 / frames;
    Extents extents{shape.n1, width};
    if (shots > 1) extents.push_back(shots);
    // The mask, and a plan for the columns on which a shifted block lands.
    const double window = static_cast<double>(grid.rows(shape.n1).size()) *
                          static_cast<double>(grid.columns(shape.n2).size() + width - shape.n2);
    return {
        extents,
        SpaceSizes(grid, {shape.n1, shape.n2, frames}, {}).tensor_bytes() +
            (width > shape.n2 && grid.width() > 1 ? 48 * window * static_cast<double>(shots) : 0),
        Field::real, shots};
  }

  std::unique_ptr<LinearOperator> make(Loader& loader,
                                       const std::optional<Array>& /*y*/) const override {
    const Config& config = loader.config();
    const Index shots = loader.size().segments;
    Shape shape = loader.axes().shape();
    shape.n3 /= shots;
    // A camera with a shift has one code for all its slices.
    const Tensor code =
        config.has_array("sensing.mask")
            ? loader.noted(loader.inputs.read_whole("sensing.mask", Field::real)).values
            : random_mask(loader, {shape.n1, shape.n2, shift_of(config) > 0 ? 1 : shape.n3});
    if (norm(code) == 0) throw InputError("sensing.mask is 0 everywhere, so nothing is measured");
    Tensor mask(code.grid(), shape);
    mask.fill([&](Index i, Index j, Index k) { return code(i, j, k % code.shape().n3); });
    return make_snapshot(mask, shots, shift_of(config));
  }
};

}  // namespace

const SensingModel& snapshot_model() {
  static const SnapshotModel model;
  return model;
}

}  // namespace tubal
