#include "tubal/solvers/ensemble/fill_data.hpp"

#include <algorithm>
#include <numeric>

#include "tubal/core/error.hpp"
#include "tubal/problems/observed_entries.hpp"
#include "tubal/solvers/method/solver.hpp"
#include "tubal/tiles/windows.hpp"

namespace tubal {
namespace {

// An axis shorter than this is not taken for a picture's side.
constexpr Index shortest_side = 32;
// The given first two axes stay first unless their roughnesses differ by this much more than
// others'.
constexpr double order_inertia = 3;
constexpr double least_smoothness = 0.02;

Tensor data_with_idle_gaps(const Objective& completion) {
  const ObservedEntries& entries = *completion.observed_entries();
  Tensor data = entries.data();
  entries.set_outside(data, idle_gap);
  return data;
}

/// The two parts of complex data lie along a last axis, and are transformed apart.
SolverOptions with_parts_as_channels(const Objective& completion, SolverOptions options) {
  if (completion.field() == Field::real) return options;
  if (options.tube_axes.empty()) options.tube_axes = {completion.shape().n3};
  options.tube_axes.push_back(2);
  options.tube_segments = 2;
  return options;
}

std::vector<int> plain_order(const Extents& extents) {
  std::vector<int> order(extents.size());
  std::iota(order.begin(), order.end(), 0);
  return order;
}

Extents in_order(const Extents& extents, const std::vector<int>& order) {
  Extents ordered;
  for (const int axis : order) ordered.push_back(extents[axis]);
  return ordered;
}

/// Smoothing along colours, or along tubes that are missing whole, would only fade them to grey.
std::vector<double> spline_weights(const Traits& traits, const Survey& found,
                                   const Extents& extents) {
  std::vector<double> weights = traits.smoothness;
  for (std::size_t axis = 0; axis < weights.size(); ++axis) {
    if (extents[axis] <= most_channels || (axis >= 2 && found.axes[axis].is_spanned))
      weights[axis] = 0;
  }
  const double stiffest = std::ranges::max(weights);
  if (stiffest == 0) return traits.smoothness;
  for (double& weight : weights) weight /= stiffest;
  return weights;
}

TubeBasis basis_of(const Transform& transform, Index n3) {
  const std::vector<double> matrix = StripTransform(transform, Tiling(1, 1, n3)).matrix();
  TubeBasis basis{{matrix.begin(), matrix.end()}, {}};
  for (const Slice& slice : slices_of(transform, n3))
    basis.slices.push_back({slice.plane, slice.plane + parts(slice.field)});
  return basis;
}

}  // namespace

FillData::FillData(const Objective& completion, const SolverOptions& options)
    : FillData(data_with_idle_gaps(completion).reinterpreted(Field::real),
               with_parts_as_channels(completion, options)) {}

FillData::FillData(Tensor data, const SolverOptions& options)
    : extents_(extents_of(data.shape(), options)),
      order_(plain_order(extents_)),
      scaling_(data, options, Estimator::mean),
      scheduler_(data.grid().all()),
      y_(from_tensor(std::move(data))) {
  const bool has_basis = options.transform.value_or(Transform::Kind::dct) != Transform::Kind::dct;
  if (has_basis) traits_.basis = basis_of(transform_of(options), fold(extents_).n3);
  found_ = survey(scheduler_, y_, window_extents(y_.extents, has_basis));
  for (int axis = 0; options.smooth_axes && axis < std::ssize(extents_); ++axis)
    found_.axes[axis].is_smooth =
        extents_[axis] > 1 && std::ranges::count(*options.smooth_axes, axis) > 0;
  // A rank or a transform is that of the tubes as they were given.
  if (!has_basis && !options.rank && !wants_whole_slices(options.method)) choose_order();
  set_traits(options);
}

void FillData::choose_order() {
  const std::vector<AxisSurvey> given = found_.axes;
  const auto axes = static_cast<int>(extents_.size());
  std::vector<int> order = order_;
  std::stable_partition(order.begin(), order.end(), [&](int axis) { return extents_[axis] > 1; });
  double least = std::numeric_limits<double>::infinity();
  for (int b = 1; b < axes; ++b) {
    for (int a = 0; a < b; ++a) {
      if (!given[a].is_smooth || !given[b].is_smooth ||
          std::min(extents_[a], extents_[b]) < shortest_side)
        continue;
      const auto [low, high] = std::minmax(given[a].roughness, given[b].roughness);
      const double mismatch = (low > 0 ? high / low : 1) * (b == 1 ? 1 : order_inertia);
      if (mismatch >= least) continue;
      least = mismatch;
      order = plain_order(extents_);
      std::stable_partition(order.begin(), order.end(),
                            [&](int axis) { return axis == a || axis == b; });
    }
  }
  if (order == order_) return;
  Tensor values(y_.grid, fold(extents_));
  std::ranges::copy(y_.local.values, values.local().begin());
  y_.local = {};
  values = permute_axes(values, extents_, order);
  order_ = order;
  Extents extents = in_order(extents_, order_);
  extents.push_back(1);
  y_ = FloatArray(y_.grid, extents);
  std::ranges::copy(values.local(), y_.local.values.begin());
  for (int axis = 0; axis < axes; ++axis) found_.axes[axis] = given[order_[axis]];
}

void FillData::set_traits(const SolverOptions& options) {
  const Filler* alone = filler_of(options.method);
  if (alone != nullptr && alone->needs_smooth_axis &&
      std::ranges::none_of(found_.axes, &AxisSurvey::is_smooth)) {
    if (options.smooth_axes && options.smooth_axes->empty())
      throw InputError(std::string(alone->name) + " needs an axis in `smooth_axes`");
    for (const int axis : {0, 1}) found_.axes[axis].is_smooth = y_.extents[axis] > 1;
  }
  double smoothest = std::numeric_limits<double>::infinity();
  for (std::size_t axis = 0; axis < found_.axes.size(); ++axis) {
    const AxisSurvey& along = found_.axes[axis];
    if (along.is_smooth && along.roughness > 0 && y_.extents[axis] > most_channels)
      smoothest = std::min(smoothest, along.roughness);
  }
  for (const AxisSurvey& along : found_.axes) {
    const double share =
        along.roughness > 0 ? std::clamp(smoothest / along.roughness, least_smoothness, 1.0) : 1;
    traits_.smoothness.push_back(along.is_smooth ? share : 0);
    traits_.gap_widths.push_back(along.gap_width);
  }
  traits_.known_share = found_.known_share;
  traits_.spline_weights = spline_weights(traits_, found_, y_.extents);
  traits_.rank = options.rank;
  traits_.wants_whole_slices = wants_whole_slices(options.method);
}

bool FillData::is_pictorial() const {
  const auto is_side = [&](int axis) {
    return traits_.is_smooth(axis) && y_.extents[axis] > most_channels;
  };
  return is_side(0) && (is_side(1) || y_.extents[1] == 1);
}

int FillData::inner_axis(int axis) const {
  return static_cast<int>(std::ranges::find(order_, axis) - order_.begin());
}

std::vector<Ingredient> FillData::with_inner_axes(std::vector<Ingredient> recipe) const {
  for (Ingredient& part : recipe) part.axis = part.axis ? inner_axis(*part.axis) : Variant();
  return recipe;
}

std::vector<Ingredient> FillData::with_outer_axes(std::vector<Ingredient> recipe) const {
  for (Ingredient& part : recipe) part.axis = part.axis ? outer_axis(*part.axis) : Variant();
  return recipe;
}

FloatArray FillData::from_tensor(Tensor x) const {
  scaling_.standardise(x);
  if (!std::ranges::is_sorted(order_)) x = permute_axes(x, extents_, order_);
  Extents extents = in_order(extents_, order_);
  extents.push_back(1);
  FloatArray result(x.grid(), extents);
  std::ranges::copy(x.local(), result.local.values.begin());
  return result;
}

void FillData::copy_gaps(const FloatArray& marks, Tensor& x) const {
  Tensor laid(x.grid(), x.shape());
  to_tensor(marks, laid);
  std::ranges::transform(x.local(), laid.local(), x.local().begin(),
                         [](double value, double mark) { return std::isnan(mark) ? mark : value; });
}

bool FillData::archive(Archive& to, const std::string& name) const {
  const std::vector<double> own{scaling_.variable_axis().value_or(-1) + 1.0, scaling_.centre(0),
                                scaling_.scale(0)};
  std::vector<double> saved = own;
  if (!to.has(name + ".scaling")) return false;
  to.list(name + ".scaling", saved);
  return saved == own;
}

void FillData::to_tensor(const FloatArray& x, Tensor& result) const {
  const bool is_permuted = !std::ranges::is_sorted(order_);
  const Field field = result.field();
  result =
      is_permuted ? Tensor(x.grid, fold(x.extents)) : std::move(result).reinterpreted(Field::real);
  std::ranges::copy(x.local.values, result.local().begin());
  std::vector<int> inverse = plain_order(extents_);
  for (int& axis : inverse) axis = inner_axis(axis);
  if (is_permuted) result = permute_axes(result, in_order(extents_, order_), inverse);
  scaling_.restore(result);
  result = std::move(result).reinterpreted(field);
}

}  // namespace tubal
