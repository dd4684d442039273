#include "tubal/solvers/fill/scaling.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/core/vectorised.hpp"

namespace tubal {
namespace {

// Neighbours along an axis are in different units if their deviations differ by this factor, or
// their means by so many deviations. Slices of one quantity seldom come near either.
constexpr double unit_ratio = 8;
constexpr double offset_jump = 5;
// Along a longer axis than this, a few such neighbours are only odd lines of one quantity.
constexpr Index few_variables = 32;
constexpr double jumping_share = 0.25;
constexpr Index most_variables = 1024;
constexpr double least_count = 6;
// In deviations; single precision must hold its square.
constexpr double farthest_value = 1e6;

/// Adds the count of the finite values, and their sum and sum of squares about a centre.
TUBAL_VECTORISED void add_moments(std::span<const double> run, double centre, double* sums) {
  double count = 0;
  double sum = 0;
  double squares = 0;
#pragma omp simd reduction(+ : count, sum, squares)
  for (std::size_t at = 0; at < run.size(); ++at) {
    const bool known = std::abs(run[at]) <= std::numeric_limits<double>::max();
    const double value = known ? run[at] - centre : 0;
    count += known ? 1 : 0;
    sum += value;
    squares += value * value;
  }
  sums[0] += count;
  sums[1] += sum;
  sums[2] += squares;
}

/// With no axis, of the whole array. The second pass is about the first one's means, which keeps a
/// small deviation beside a large offset.
Moments moments_along(const Tensor& y, const Extents& extents, std::optional<int> axis) {
  const Index length = axis ? extents[*axis] : 1;
  Moments found{std::vector<double>(length), std::vector<double>(length),
                std::vector<double>(length)};
  for (int pass = 0; pass < 2; ++pass) {
    std::vector<double> sums(3 * length);
    const auto add = [&](Index index, std::span<const double> run) {
      if (run.size() > 1) return add_moments(run, found.means[index], &sums[3 * index]);
      if (run.empty() || !std::isfinite(run[0])) return;
      const double value = run[0] - found.means[index];
      sums[3 * index] += 1;
      sums[3 * index + 1] += value;
      sums[3 * index + 2] += value * value;
    };
    axis ? for_each_run_along(y, extents, *axis, add) : add(0, y.local());
    y.grid().all().sum(sums);
    for (Index index = 0; index < length; ++index) {
      const double count = std::max(1.0, found.counts[index] = sums[3 * index]);
      const double shift = sums[3 * index + 1] / count;
      found.means[index] += shift;
      found.deviations[index] =
          std::sqrt(std::max(0.0, sums[3 * index + 2] / count - shift * shift));
    }
  }
  return found;
}

/// A variable with no entry lies between its neighbours.
void interpolate_absent(const std::vector<double>& counts, std::vector<double>& values) {
  const auto is_present = [](double count) { return count > 0; };
  for (Index at = 0; at < std::ssize(values); ++at) {
    if (counts[at] > 0) continue;
    const Index next = std::find_if(counts.begin() + at, counts.end(), is_present) - counts.begin();
    const double after = values[next < std::ssize(values) ? next : std::max<Index>(0, at - 1)];
    values[at] =
        at == 0 ? after
                : values[at - 1] + (after - values[at - 1]) / static_cast<double>(next - at + 1);
  }
}

double round_to_multiple(double value, double unit) {
  return unit > 0 ? std::round(value / unit) * unit : value;
}

}  // namespace

double evidence_of_variables(const Moments& found) {
  std::vector<std::size_t> usable;
  for (std::size_t index = 0; index < found.counts.size(); ++index) {
    if (found.counts[index] >= least_count) usable.push_back(index);
  }
  const bool is_short = std::ssize(found.counts) <= few_variables;
  double jumps = 0;
  for (std::size_t at = 1; at < usable.size(); ++at) {
    const auto [least, most] =
        std::minmax(found.deviations[usable[at - 1]], found.deviations[usable[at]]);
    const double step = found.means[usable[at]] - found.means[usable[at - 1]];
    // A steep but steady slope is one quantity.
    const double before = at > 1 ? found.means[usable[at - 1]] - found.means[usable[at - 2]] : 0;
    const double jump =
        is_short ? std::abs(step)
                 : std::min(std::abs(step), 2 * std::abs(step - before) - std::abs(step));
    jumps +=
        (least > 0 && most > unit_ratio * least) || (most > 0 && jump > offset_jump * most) ? 1 : 0;
  }
  const double share = jumps / std::max(1.0, static_cast<double>(usable.size()) - 1);
  return is_short || share >= jumping_share ? share : 0;
}

bool may_hold_variables(const Extents& extents, int axis) {
  return extents[axis] >= 2 && extents[axis] <= most_variables &&
         extents[axis] < count_entries(extents);
}

Extents extents_of(const Shape& shape, const SolverOptions& options) {
  Extents extents = options.tube_axes.empty() ? Extents{shape.n3} : options.tube_axes;
  extents.insert(extents.begin(), {shape.n1, shape.n2});
  return extents;
}

Scaling::Scaling(const Tensor& y, Extents extents, const SolverOptions& options)
    : extents_(std::move(extents)), axis_(options.variable_axis) {
  double strongest = 0;
  for (int axis = 0;
       options.finds_variable_axis && !options.variable_axis && axis < std::ssize(extents_);
       ++axis) {
    if (!may_hold_variables(extents_, axis)) continue;
    const double evidence = evidence_of_variables(moments_along(y, extents_, axis));
    if (evidence > strongest) axis_ = axis;
    strongest = std::max(strongest, evidence);
  }
  Moments found = moments_along(y, extents_, axis_);
  interpolate_absent(found.counts, found.means);
  interpolate_absent(found.counts, found.deviations);
  for (std::size_t index = 0; index < found.means.size(); ++index) {
    // A deviation that is only the rounding of the mean is none.
    const double deviation = found.deviations[index] > 1e-15 * std::abs(found.means[index])
                                 ? found.deviations[index]
                                 : 0;
    const double unit = deviation > 0 ? std::ldexp(1, std::ilogb(deviation) - 8) : 0;
    offsets_.push_back(round_to_multiple(found.means[index], unit));
    scales_.push_back(round_to_multiple(deviation, unit));
  }
}

void Scaling::standardise(Tensor& x) const {
  for_each_run_along(x, extents_, axis_.value_or(2), [&](Index index, std::span<double> run) {
    const double shift = offset(index);
    const double factor = 1 / scale(index);
    for (double& value : run) {
      // A variable with no deviation has one value, and any other is far off.
      const bool is_level = scale(index) == 0 && std::abs(value - shift) <= 1e-12 * std::abs(shift);
      if (std::isfinite(value))
        value =
            is_level ? 0 : std::clamp((value - shift) * factor, -farthest_value, farthest_value);
    }
  });
}

void Scaling::restore(Tensor& x) const {
  for_each_run_along(x, extents_, axis_.value_or(2), [&](Index index, std::span<double> run) {
    const double shift = offset(index);
    const double factor = scale(index);
    for (double& value : run) value = shift + factor * value;
  });
}

}  // namespace tubal
