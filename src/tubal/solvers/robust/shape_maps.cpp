#include "tubal/solvers/robust/shape_maps.hpp"

#include <algorithm>

#include "tubal/solvers/robust/shapes.hpp"

namespace tubal {
namespace {

constexpr Index shape_tile_entries = 100000;
// A pixel is hot if it is a spike in this share of its frames.
constexpr float hot_share = 0.8F;

bool has_hot_pixels(const FloatArray& spikes) {
  const Shape mine = fold(spikes.local.extents);
  Index hot = 0;
  for (Index pixel = 0; pixel < mine.n1 * mine.n2 && mine.n3 > most_channels; ++pixel) {
    float frames = 0;
    for (Index k = 0; k < mine.n3; ++k) frames += spikes.local[pixel + k * mine.n1 * mine.n2];
    if (frames >= hot_share * static_cast<float>(mine.n3)) ++hot;
  }
  return spikes.grid.all().sum_count(hot) > 0;
}

}  // namespace

ShapeMaps::ShapeMaps(FillData& data, const Scaling& scaling)
    : data_(data), has_columns_(scaling.variables().axis.has_value()) {
  const Extents& extents = data.y().extents;
  for (int axis = 0; axis + 1 < std::ssize(extents) && axes_.size() < 2; ++axis) {
    if (extents[axis] > most_channels && data.outer_axis(axis) != scaling.variables().axis)
      axes_.push_back(axis);
  }
  const auto smooth =
      std::ranges::count_if(axes_, [&](int axis) { return data.traits().is_smooth(axis); });
  if (smooth == 2) structure_ = Structure::picture;
  if (smooth == 0 && has_columns_) structure_ = Structure::table;
}

FloatArray ShapeMaps::spikes(const FloatArray& y, const FloatArray& guess,
                             double sensitivity) const {
  // Columns are too often events or in no order, so only their grossest spikes count.
  if (has_columns_ && structure_ != Structure::picture) sensitivity /= 2;
  return map(y, guess, y, [&](const Block& x, const Block& /*other*/) {
    return find_spikes(x, axes_, static_cast<float>(sensitivity));
  });
}

FloatArray ShapeMaps::peaks(const FloatArray& y, const FloatArray& guess,
                            const FloatArray& flagged) const {
  return map(y, guess, flagged,
             [&](const Block& x, const Block& flags) { return find_peaks(x, flags, axes_); });
}

FloatArray ShapeMaps::map(const FloatArray& y, const FloatArray& guess, const FloatArray& other,
                          FunctionRef<Block(const Block&, const Block&)> work) const {
  TileRule rule{y.extents, Extents(y.extents.size()), shape_tile_entries};
  for (const int axis : axes_) rule.margins[axis] = 2 * shape_reach;
  return data_.scheduler().map(rule, Overlap::cut, {&y, &guess, &other},
                               [&](std::vector<Block>& pieces) {
                                 overlay(pieces[1], pieces[0]);
                                 return work(pieces[1], pieces[2]);
                               });
}

bool is_a_picture(const Objective& inliers, const Tensor& data, const Tensor& model,
                  const Scaling& scaling, const SolverOptions& options) {
  FillData layout(inliers, options);
  const ShapeMaps shapes(layout, scaling);
  if (shapes.structure() == Structure::picture) return true;
  const FloatArray fit = layout.from_tensor(model);
  if (has_hot_pixels(shapes.spikes(fit, fit, options.sensitivity))) return true;

  FloatArray residuals = layout.from_tensor(data);
  FloatArray flagged(fit.grid, fit.extents);
  for (Index at = 0; at < fit.local.size(); ++at) {
    flagged.local[at] = is_known(residuals.local[at]) && !is_known(layout.y().local[at]) ? 1 : 0;
    residuals.local[at] -= fit.local[at];
  }
  const FloatArray peaks = shapes.peaks(residuals, FloatArray(fit.grid, fit.extents), flagged);
  return fit.grid.all().sum_count(std::ranges::count(peaks.local.values, 1.0F)) > 0;
}

}  // namespace tubal
