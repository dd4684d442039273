#pragma once

#include "tubal/solvers/variables/variables.hpp"

namespace tubal {

/// The map from data to values of mean 0 and deviation 1: one for the whole array, or one for each
/// variable along an axis. Its numbers are rounded, so that they do not show how they were summed.
class Scaling {
 public:
  /// Collective. y is not finite in its gaps.
  Scaling(const Tensor& y, const Extents& extents, const SolverOptions& options);

  [[nodiscard]] std::optional<int> variable_axis() const { return variables_.axis; }
  /// data = offset + scale value, for the variable of that index; with no such axis, any will do.
  [[nodiscard]] double offset(Index variable) const {
    return offsets_[variables_.axis ? variable : 0];
  }
  [[nodiscard]] double scale(Index variable) const {
    return scales_[variables_.axis ? variable : 0];
  }

  void standardise(Tensor& x) const;
  void restore(Tensor& x) const;

 private:
  Variables variables_;
  std::vector<double> offsets_;
  std::vector<double> scales_;
};

}  // namespace tubal
