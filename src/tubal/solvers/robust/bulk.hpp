#pragma once

#include <cmath>

#include "tubal/solvers/variables/variables.hpp"

namespace tubal {

/// Where most values of each of an array's variables lie, which outliers do not change.
class Bulk {
 public:
  /// Collective. `data` has NaN in its gaps.
  Bulk(const Tensor& data, const SolverOptions& options);

  /// That along which units differ.
  [[nodiscard]] std::optional<int> variable_axis() const { return variable_axis_; }
  /// They lie along that axis. A table's columns are variables even if they share their unit.
  [[nodiscard]] const Variables& variables() const { return variables_; }
  [[nodiscard]] const RobustMoments& moments(Index variable) const { return moments_[variable]; }
  /// A sample of its values, ascending.
  [[nodiscard]] std::span<const double> sample(Index variable) const { return samples_[variable]; }
  /// Whether values repeat in some variable's sample.
  [[nodiscard]] bool has_ties() const;

  /// From the median, in MADs; NaN for a variable that has one value.
  [[nodiscard]] double distance(Index variable, double value) const {
    const RobustMoments& own = moments_[variable];
    return own.mad > 0 ? std::abs(value - own.median) / own.mad : std::nan("");
  }
  /// Turns into NaN the entries that lie farther out.
  void remove_beyond(double fence, Tensor& x) const;

 private:
  std::optional<int> variable_axis_;
  Variables variables_;
  std::vector<std::vector<double>> samples_;
  std::vector<RobustMoments> moments_;
};

/// Entries that stand far outside the bulk.
struct FarEntries {
  double fence;  ///< in MADs
  Index count;
  double farthest;  ///< of their values
};

/// Collective. A heavy tail thins out steadily, and a bright object holds together. So this looks
/// for a jump in the tail, beyond which the entries lie apart from one another.
std::optional<FarEntries> find_far_entries(const Tensor& data, const Bulk& bulk);

}  // namespace tubal
