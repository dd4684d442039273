#include "tubal/problems/objective.hpp"

#include <algorithm>

#include "tubal/core/error.hpp"

namespace tubal {

double Objective::curvature(const Tensor& x, const Tensor& direction) {
  const double length = norm(direction);
  if (length == 0) return 0;
  const double size = norm(x);
  const double t = 1e-6 * (size > 0 ? size / length : 1);
  Tensor gradient(grid_, shape_, field_);
  evaluate(x, gradient);
  const double slope = inner_product(gradient, direction);
  Tensor moved = x;
  add_scaled(moved, t, direction);
  evaluate(moved, gradient);
  return (inner_product(gradient, direction) - slope) / t;
}

double Objective::value_at_zero() {
  Tensor gradient(grid_, shape_, field_);
  return evaluate(Tensor(grid_, shape_, field_), gradient);
}

double Objective::evaluate_batch(const Tensor& /*x*/, std::span<const Draw> /*batch*/,
                                 Tensor& /*gradient*/) {
  throw InputError("the stochastic solvers need an objective that implements evaluate_batch");
}

std::vector<double> Objective::term_curvatures() {
  throw InputError(
      "norm-weighted draws and adaptive stochastic steps need an objective that implements "
      "term_curvatures");
}

}  // namespace tubal
