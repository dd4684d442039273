#pragma once

#include <optional>
#include <vector>

#include "tubal/solvers/options.hpp"
#include "tubal/tensor/tensor.hpp"

namespace tubal {

/// The tensor's axes, with those of its tubes taken apart.
Extents extents_of(const Shape& shape, const SolverOptions& options);

/// Calls visit(index along the axis, local entries) for runs that share that index.
template <class AnyTensor, class Visit>
void for_each_run_along(AnyTensor& x, const Extents& extents, int axis, Visit visit) {
  const Box mine = x.grid().box(extents);
  Index run = 1;
  for (int before = 0; before < axis; ++before) run *= mine[before].size();
  const Index count = std::ssize(x.local());
  for (Index at = 0; at < count;) {
    for (Index index = mine[axis].begin; index < mine[axis].end; ++index, at += run)
      visit(index, x.local().subspan(at, run));
  }
}

/// Of each index along an axis.
struct Moments {
  std::vector<double> counts;
  std::vector<double> means;
  std::vector<double> deviations;
};

bool may_hold_variables(const Extents& extents, int axis);
/// The share of neighbours that differ in unit or offset, if it marks an axis of variables; else 0.
double evidence_of_variables(const Moments& found);

/// The map from data to values of mean 0 and deviation 1: one for the whole array, or one for each
/// variable along an axis. Its numbers are rounded, so that they do not show how they were summed.
class Scaling {
 public:
  /// Collective. y is not finite in its gaps.
  Scaling(const Tensor& y, Extents extents, const SolverOptions& options);

  [[nodiscard]] std::optional<int> variable_axis() const { return axis_; }
  /// data = offset + scale value, for the variable of that index; with no such axis, any will do.
  [[nodiscard]] double offset(Index variable) const { return offsets_[axis_ ? variable : 0]; }
  [[nodiscard]] double scale(Index variable) const { return scales_[axis_ ? variable : 0]; }

  void standardise(Tensor& x) const;
  void restore(Tensor& x) const;

 private:
  Extents extents_;
  std::optional<int> axis_;
  std::vector<double> offsets_;
  std::vector<double> scales_;
};

}  // namespace tubal
