#include "tubal/solvers/variables/scaling.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/core/vectorised.hpp"

namespace tubal {
namespace {

// In deviations; single precision must hold its square.
constexpr double farthest_value = 1e6;

// A matrix is taken for a table if one side is no longer than this, and the other is so many times
// longer.
constexpr Index most_guessed_columns = 32;
constexpr Index least_rows_per_column = 4;

std::optional<int> guess_column_axis(const Extents& extents) {
  if (std::ranges::count_if(extents, [](Index length) { return length > 1; }) != 2)
    return std::nullopt;
  const Index rows = std::ranges::max(extents);
  const Index columns = count_entries(extents) / rows;
  if (columns > most_guessed_columns || rows < least_rows_per_column * columns) return std::nullopt;
  return std::ranges::find(extents, columns) - extents.begin();
}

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

/// Of each variable.
struct Moments {
  std::vector<double> counts;
  std::vector<double> means;
  std::vector<double> deviations;
};

/// The second pass is about the first one's means, which keeps a small deviation beside a large
/// offset.
Moments moments_of(const Tensor& y, const Variables& variables) {
  const Index length = variables.count();
  Moments found{std::vector<double>(length), std::vector<double>(length),
                std::vector<double>(length)};
  for (int pass = 0; pass < 2; ++pass) {
    std::vector<double> sums(3 * length);
    variables.for_each_run(y, [&](Index index, Range run) {
      add_moments(y.local().subspan(run.begin, run.size()), found.means[index], &sums[3 * index]);
    });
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

Scaling::Scaling(const Tensor& data, const SolverOptions& options, Estimator estimator)
    : variables_{extents_of(data.shape(), options), {}} {
  const EntrySample sample(data);
  variables_.axis = variable_axis_ =
      choose_variable_axis(sample, variables_.extents, options, estimator);
  if (estimator == Estimator::mean) {
    take_means(data);
    return;
  }
  if (!variables_.axis) variables_.axis = options.column_axis;
  if (!variables_.axis && options.finds_variable_axis)
    variables_.axis = guess_column_axis(variables_.extents);
  samples_ = sample.values_of(variables_);
  for (std::vector<double>& values : samples_) {
    std::ranges::sort(values);
    const RobustMoments moments(values);
    centres_.push_back(moments.median);
    scales_.push_back(moments.mad);
  }
}

void Scaling::take_means(const Tensor& data) {
  Moments found = moments_of(data, variables_);
  interpolate_absent(found.counts, found.means);
  interpolate_absent(found.counts, found.deviations);
  for (std::size_t index = 0; index < found.means.size(); ++index) {
    // A deviation that is only the rounding of the mean is none.
    const double deviation = found.deviations[index] > 1e-15 * std::abs(found.means[index])
                                 ? found.deviations[index]
                                 : 0;
    const double unit = deviation > 0 ? std::ldexp(1, std::ilogb(deviation) - 8) : 0;
    centres_.push_back(round_to_multiple(found.means[index], unit));
    scales_.push_back(round_to_multiple(deviation, unit));
  }
}

void Scaling::standardise(Tensor& x) const {
  variables_.for_each_run(x, [&](Index index, Range run) {
    const double shift = centre(index);
    const double factor = 1 / scale(index);
    for (double& value : x.local().subspan(run.begin, run.size())) {
      // A variable with no deviation has one value, and any other is far off.
      const bool is_level = scale(index) == 0 && std::abs(value - shift) <= 1e-12 * std::abs(shift);
      if (std::isfinite(value))
        value =
            is_level ? 0 : std::clamp((value - shift) * factor, -farthest_value, farthest_value);
    }
  });
}

void Scaling::restore(Tensor& x) const {
  variables_.for_each_run(x, [&](Index index, Range run) {
    const double shift = centre(index);
    const double factor = scale(index);
    for (double& value : x.local().subspan(run.begin, run.size())) value = shift + factor * value;
  });
}

bool Scaling::has_ties() const {
  return std::ranges::any_of(samples_, [](const std::vector<double>& sorted) {
    return std::ranges::adjacent_find(sorted) != sorted.end();
  });
}

void Scaling::remove_beyond(double fence, Tensor& x) const {
  variables_.for_each_entry(x, [&](Index variable, Index at) {
    if (distance(variable, x.local()[at]) > fence) x.local()[at] = std::nan("");
  });
}

}  // namespace tubal
