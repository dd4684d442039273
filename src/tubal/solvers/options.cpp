#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/algebra/thresholder.hpp"
#include "tubal/core/error.hpp"
#include "tubal/solvers/solver.hpp"

namespace tubal {
namespace {

void resolve_batches(const Objective& objective, SolverOptions& options) {
  const Index terms = objective.terms();
  if (terms == 0)
    throw InputError("the stochastic solvers need an objective that is a sum of terms");
  const Index size =
      options.method == Method::stoistht ? 1 : options.batch_size.value_or(divide_up(terms, 5));
  if (size < 1 || size > terms) {
    throw InputError(fmt::format(
        "solver.batch_size is {}, but must be from 1 to the {} measurements", size, terms));
  }
  options.batch_size = size;
}

}  // namespace

bool is_stochastic(Method method) {
  return method == Method::stoistht || method == Method::bstoistht;
}

bool is_thresholding(Method method) {
  return method == Method::istht || method == Method::aistht || is_stochastic(method);
}

double solver_bytes(const Space& space, const SolverOptions& options, bool fused) {
  const Tiling& tiling = space.tiling();
  const double share =
      8 * static_cast<double>(tiling.strips()) * static_cast<double>(tiling.stride);
  const Index rank = options.rank.value_or(std::min<Index>(space.full_rank(), 10));
  const double factors = 8 * static_cast<double>(tiling.rows + tiling.columns) *
                         static_cast<double>(rank * space.shape().n3);
  const double full = !fused || is_stochastic(options.method) ? 2 : options.rank ? 0 : 1;
  if (!is_thresholding(options.method)) return (2 + full) * share + 20 * factors;
  return ((options.method == Method::aistht ? 3 : 2) + full) * share + 6 * factors +
         thresholder_bytes(space, rank, options.svd);
}

SolverOptions resolve_options(const Objective& objective, SolverOptions options) {
  if (options.rank) require_possible_rank(objective.shape(), *options.rank);
  if (options.method == Method::automatic) options.method = Method::cg;
  if (!options.transform) options.transform = Transform::Kind::fft;
  const Space space(objective.grid(), objective.shape(), transform_of(options));

  if (options.step_rule == StepRule::fixed && !(options.step > 0 && std::isfinite(options.step))) {
    throw InputError(fmt::format("solver.step is {}, but must be positive", options.step));
  }
  if (is_thresholding(options.method)) {
    if (!options.rank) {
      throw InputError(
          "the paper's solvers need a number for solver.rank; solver.method=auto can find one");
    }
    options.svd.method = choose_svd(space, *options.rank, options.svd);
  }
  if (is_stochastic(options.method)) resolve_batches(objective, options);

  // The paper's methods creep, so that a small change still means a much larger error.
  if (!options.tolerance) options.tolerance = is_thresholding(options.method) ? 1e-13 : 1e-9;
  if (!options.max_iterations) {
    options.max_iterations = options.method == Method::stoistht ? 100000 : 2000;
  }
  return options;
}

}  // namespace tubal
