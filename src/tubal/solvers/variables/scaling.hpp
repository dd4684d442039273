#pragma once

#include <cmath>

#include "tubal/solvers/variables/variables.hpp"

namespace tubal {

/// A centre and a scale for each of an array's variables, or one pair for all of it.
class Scaling {
 public:
  /// Collective. `data` is not finite in its gaps. Means and deviations are those of all entries,
  /// rounded so that they do not show how they were summed. Medians and MADs are those of a sample,
  /// and go by column in a table even if the columns share their unit.
  Scaling(const Tensor& data, const SolverOptions& options, Estimator estimator);

  /// That along which units differ.
  [[nodiscard]] std::optional<int> variable_axis() const { return variable_axis_; }
  [[nodiscard]] const Variables& variables() const { return variables_; }
  /// With one pair for all, any index will do.
  [[nodiscard]] double centre(Index variable) const {
    return centres_[variables_.axis ? variable : 0];
  }
  [[nodiscard]] double scale(Index variable) const {
    return scales_[variables_.axis ? variable : 0];
  }
  /// From the centre, in scales; NaN for a variable that has one value.
  [[nodiscard]] double distance(Index variable, double value) const {
    return scale(variable) > 0 ? std::abs(value - centre(variable)) / scale(variable)
                               : std::nan("");
  }
  /// A sample of its values, ascending; only with Estimator::median.
  [[nodiscard]] std::span<const double> sample(Index variable) const { return samples_[variable]; }
  /// Whether values repeat in some variable's sample.
  [[nodiscard]] bool has_ties() const;

  /// x = (x - centre) / scale, and back.
  void standardise(Tensor& x) const;
  void restore(Tensor& x) const;
  /// Turns into NaN the entries at a greater distance.
  void remove_beyond(double fence, Tensor& x) const;

 private:
  void take_means(const Tensor& data);

  std::optional<int> variable_axis_;
  Variables variables_;
  std::vector<std::vector<double>> samples_;
  std::vector<double> centres_;
  std::vector<double> scales_;
};

}  // namespace tubal
