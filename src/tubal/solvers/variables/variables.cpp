#include "tubal/solvers/variables/variables.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "tubal/core/random.hpp"
#include "tubal/priors/block.hpp"

namespace tubal {
namespace {

constexpr Index sampled_places = 1 << 14;
// Where few entries are observed, more places are tried, up to so many.
constexpr Index most_places = 1 << 20;
constexpr double deviations_per_mad = 1.48;

// Neighbours along an axis are in different units if their deviations differ by this factor, or
// their means by so many deviations. Slices of one quantity seldom come near either.
constexpr double unit_ratio = 8;
constexpr double offset_jump = 5;
constexpr Index least_values = 6;
// Along a longer axis than this, a few such neighbours are only odd lines of one quantity, unless
// one scale for all would be too large by the factor of a change of units.
constexpr Index few_variables = 32;
constexpr double jumping_share = 0.25;
constexpr Index most_variables = 1024;
// In nats an entry. Below it, the scales of the variables differ by little more than chance.
constexpr double least_held_out_gain = 0.05;
// In nats, so that outliers among the held-out entries do not decide.
constexpr double largest_loss = 3;

struct Gaussian {
  [[nodiscard]] double loss(double value) const {
    const double distance = (value - mean) / deviation;
    return std::log(deviation) + std::min(distance * distance / 2, largest_loss);
  }

  double mean = 0;
  double deviation = 0;
};

Gaussian fit_gaussian(const std::vector<double>& values, Estimator estimator) {
  if (estimator == Estimator::median) {
    const RobustMoments moments(values);
    return {moments.median, deviations_per_mad * moments.mad};
  }
  const auto count = static_cast<double>(values.size());
  // About the first value, so that a constant has no deviation at all.
  double shift = 0;
  for (const double value : values) shift += (value - values[0]) / count;
  double variance = 0;
  for (const double value : values) variance += std::pow(value - values[0] - shift, 2) / count;
  return {values[0] + shift, std::sqrt(variance)};
}

/// The share of neighbouring variables that differ in unit or offset.
double share_of_jumps(const std::vector<std::vector<double>>& values, Estimator estimator) {
  std::vector<Gaussian> usable;
  for (const std::vector<double>& own : values) {
    if (std::ssize(own) >= least_values) usable.push_back(fit_gaussian(own, estimator));
  }
  double jumps = 0;
  for (std::size_t at = 1; at < usable.size(); ++at) {
    const auto [least, most] = std::minmax(usable[at - 1].deviation, usable[at].deviation);
    const double step = usable[at].mean - usable[at - 1].mean;
    // A steep but steady slope is one quantity.
    const double before = at > 1 ? usable[at - 1].mean - usable[at - 2].mean : 0;
    const double jump =
        std::ssize(values) <= few_variables
            ? std::abs(step)
            : std::min(std::abs(step), 2 * std::abs(step - before) - std::abs(step));
    if ((least > 0 && most > unit_ratio * least) || (most > 0 && jump > offset_jump * most))
      ++jumps;
  }
  return jumps / std::max(1.0, static_cast<double>(usable.size()) - 1);
}

/// The mean and deviation of an even mixture.
Gaussian pooled(const std::vector<Gaussian>& parts) {
  const auto count = static_cast<double>(parts.size());
  Gaussian all;
  for (const Gaussian& part : parts) all.mean += part.mean / count;
  for (const Gaussian& part : parts) {
    all.deviation = std::hypot(all.deviation, part.deviation / std::sqrt(count),
                               (part.mean - all.mean) / std::sqrt(count));
  }
  return all;
}

/// By how much a Gaussian for each variable lowers the log loss of one for all, in two-fold
/// cross-validation. Unlike an error, that does not depend on whose units it is measured in.
double held_out_gain(const EntrySample& sample, const Variables& variables) {
  const std::array halves{sample.values_of(variables, 0), sample.values_of(variables, 1)};
  double gain = 0;
  double count = 0;
  for (const int fitted : {0, 1}) {
    std::vector<Gaussian> own;
    std::vector<const std::vector<double>*> held_out;
    for (Index variable = 0; variable < variables.count(); ++variable) {
      if (halves[fitted][variable].size() < 2) continue;
      own.push_back(fit_gaussian(halves[fitted][variable], Estimator::median));
      held_out.push_back(&halves[1 - fitted][variable]);
    }
    const Gaussian all = pooled(own);
    for (std::size_t which = 0; which < own.size() && all.deviation > 0; ++which) {
      if (own[which].deviation == 0) own[which].deviation = all.deviation / unit_ratio;
      for (const double value : *held_out[which]) gain += all.loss(value) - own[which].loss(value);
      count += static_cast<double>(held_out[which]->size());
    }
  }
  return count > 0 ? gain / count : 0;
}

}  // namespace

RobustMoments::RobustMoments(std::vector<double> values) : median(median_of(values)) {
  std::erase(values, median);
  for (double& value : values) value = std::abs(value - median);
  mad = median_of(values);
}

EntrySample::EntrySample(const Tensor& data) {
  const Index size = data.shape().size();
  draw(data, std::min(size, sampled_places));
  if (size > sampled_places && 8 * std::ssize(values_) < sampled_places) {
    const Index more = sampled_places * (sampled_places / (std::ssize(values_) + 1));
    draw(data, std::min({size, more, most_places}));
  }
}

// One place in each of so many equal parts of vec(X).
void EntrySample::draw(const Tensor& data, Index places) {
  const Shape shape = data.shape();
  const std::uint64_t key = Random(0, Stream::survey).bits(0)[0];
  std::vector<Index> positions(places);
  std::vector<double> values(places);
  for (Index part = 0; part < places; ++part) {
    const Range range = split({0, shape.size()}, places, part);
    const Index at = positions[part] =
        range.begin + static_cast<Index>(mix(key + part) % range.size());
    const Index i = at % shape.n1;
    const Index j = at / shape.n1 % shape.n2;
    if (data.holds(i, j)) values[part] = data(i, j, at / shape.n1 / shape.n2);
  }
  data.grid().all().sum(values);
  positions_.clear();
  values_.clear();
  for (Index part = 0; part < places; ++part) {
    if (!std::isfinite(values[part])) continue;
    positions_.push_back(positions[part]);
    values_.push_back(values[part]);
  }
}

std::vector<std::vector<double>> EntrySample::values_of(const Variables& variables,
                                                        std::optional<int> half) const {
  std::vector<std::vector<double>> lists(variables.count());
  std::vector<int> turns(lists.size());
  const Index stride = column_major_strides(variables.extents)[variables.axis.value_or(0)];
  for (std::size_t at = 0; at < values_.size(); ++at) {
    const Index variable = positions_[at] / stride % variables.count();
    const int turn = turns[variable]++ % 2;
    if (half.value_or(turn) == turn) lists[variable].push_back(values_[at]);
  }
  return lists;
}

std::optional<int> choose_variable_axis(const EntrySample& sample, const Extents& extents,
                                        const SolverOptions& options, Estimator estimator) {
  if (options.variable_axis || !options.finds_variable_axis) return options.variable_axis;
  std::optional<int> best;
  double best_gain = least_held_out_gain;
  for (int axis = 0; axis < std::ssize(extents); ++axis) {
    const Variables variables{extents, axis};
    const bool is_columns = axis == options.column_axis;
    if (variables.count() < 2 || variables.count() == count_entries(extents) ||
        (!is_columns && (options.column_axis || variables.count() > most_variables)))
      continue;
    const double jumps = is_columns ? 1 : share_of_jumps(sample.values_of(variables), estimator);
    const double gain = jumps > 0 ? held_out_gain(sample, variables) : 0;
    if (gain > best_gain && (variables.count() <= few_variables || jumps >= jumping_share ||
                             gain > std::log(unit_ratio))) {
      best = axis;
      best_gain = gain;
    }
  }
  return best;
}

}  // namespace tubal
