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

void check_blend(const SolverOptions& options) {
  const Index axes = 2 + std::max<Index>(1, std::ssize(options.tube_axes));
  for (const int axis : options.smooth_axes.value_or(std::vector<int>())) {
    if (axis < 0 || axis >= axes)
      throw InputError(fmt::format("solver.smooth_axes must lie among the array's {} axes", axes));
  }
  if (options.recipe.empty()) return;
  double total = 0;
  for (const Ingredient& part : options.recipe) {
    const bool belongs = is_blended(part.method) && part.method != Method::blend &&
                         (options.method == Method::blend || options.method == part.method);
    if (!belongs || std::ranges::count(options.recipe, part.method, &Ingredient::method) > 1) {
      throw InputError(
          "solver.recipe must name each of smooth, ctv and shrink at most once, and needs "
          "solver.method=blend or its one method");
    }
    if (part.steps < 1 || !(part.weight >= 0))
      throw InputError("solver.recipe needs steps from 1 and weights from 0");
    total += part.weight;
  }
  if (std::abs(total - 1) > 1e-9)
    throw InputError(fmt::format("the weights in solver.recipe sum to {:.3g}, not 1", total));
}

/// In tensors held at once, on top of each shrinkage's workspace.
double filler_shares(Method method) {
  switch (method) {
    case Method::nuclear:
      return 7;
    case Method::shrink:
      return 9;
    case Method::smooth:
      return 13;
    case Method::ctv:
      return 21;
    default:
      return 34;
  }
}

}  // namespace

bool is_stochastic(Method method) {
  return method == Method::stoistht || method == Method::bstoistht;
}

bool is_thresholding(Method method) {
  return method == Method::istht || method == Method::aistht || is_stochastic(method);
}

bool is_blended(Method method) { return method >= Method::shrink && method != Method::nuclear; }

double solver_bytes(const Space& space, const SolverOptions& options, bool fused) {
  const Tiling& tiling = space.tiling();
  const double share =
      8 * static_cast<double>(tiling.strips()) * static_cast<double>(tiling.stride);
  const Index rank = options.rank.value_or(std::min<Index>(space.full_rank(), 10));
  const double factors = 8 * static_cast<double>(tiling.rows + tiling.columns) *
                         static_cast<double>(rank * space.shape().n3);
  const double full = !fused || is_stochastic(options.method) ? 2 : options.rank ? 0 : 1;
  if (options.method >= Method::shrink) {
    return filler_shares(options.method) * share +
           thresholder_bytes(space, options.rank.value_or(1),
                             options.rank ? options.svd : SvdOptions{choose_direct_svd(space)});
  }
  if (!is_thresholding(options.method)) return (2 + full) * share + 20 * factors;
  return ((options.method == Method::aistht ? 3 : 2) + full) * share + 6 * factors +
         thresholder_bytes(space, rank, options.svd);
}

SolverOptions resolve_options(const Objective& objective, SolverOptions options) {
  if (options.rank) require_possible_rank(objective.shape(), *options.rank);
  const bool is_completion = dynamic_cast<const Completion*>(&objective) != nullptr;
  if (options.method == Method::automatic && !options.recipe.empty())
    options.method = Method::blend;
  if (options.method == Method::automatic && (options.rank || !is_completion))
    options.method = Method::cg;
  if (options.method >= Method::shrink && !is_completion) {
    throw InputError(
        "shrink, nuclear, ctv, smooth and blend are for completion only; use cg or a paper solver");
  }
  check_blend(options);
  if (!options.transform && options.method != Method::automatic) {
    options.transform = is_blended(options.method) ? Transform::Kind::dct : Transform::Kind::fft;
  }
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
  if (!options.tolerance) {
    options.tolerance = is_thresholding(options.method)     ? 1e-13
                        : options.method == Method::nuclear ? 1e-6
                                                            : 1e-9;
  }
  if (!options.max_iterations) {
    options.max_iterations = options.method == Method::stoistht ? 100000 : 2000;
  }
  return options;
}

}  // namespace tubal
