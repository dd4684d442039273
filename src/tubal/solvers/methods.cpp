#include "tubal/solvers/methods.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/algebra/t_svd.hpp"
#include "tubal/core/error.hpp"
#include "tubal/priors/filler.hpp"
#include "tubal/solvers/ensemble/blend_methods.hpp"
#include "tubal/solvers/ensemble/empty_lines.hpp"
#include "tubal/solvers/plug_and_play/plug_and_play.hpp"
#include "tubal/solvers/riemannian/growing_cg.hpp"
#include "tubal/solvers/robust/outlier_pipeline.hpp"
#include "tubal/solvers/robust/robust_cg.hpp"
#include "tubal/solvers/solve.hpp"

namespace tubal {

// Each is defined in the file of its solver.
extern const MethodDescriptor auto_method, istht_method, aistht_method, stoistht_method,
    bstoistht_method, nuclear_method, rpca_method, robust_auto_method, background_method,
    auto_sensing_method;

namespace {

// Of the largest singular value: above the rounding of a start that was stored in single precision.
constexpr double negligible_in_a_start = 1e-6;

/// The one table of methods; null past the last. The fillers have their rows in priors/fillers.cpp.
const MethodDescriptor* table_row(Method method) {
  static const MethodDescriptor cg_with_empty_lines = [] {
    MethodDescriptor row = cg_method;
    row.finish = mend_low_rank_fill;
    return row;
  }();
  switch (method) {
    // clang-format off
    case Method::automatic: return &auto_method;
    case Method::istht:     return &istht_method;
    case Method::aistht:    return &aistht_method;
    case Method::stoistht:  return &stoistht_method;
    case Method::bstoistht: return &bstoistht_method;
    case Method::cg:        return &cg_with_empty_lines;
    case Method::nuclear:   return &nuclear_method;
    case Method::rpca:      return &rpca_method;
    case Method::pnp:       return &pnp_method;
    case Method::blend:     return &blend_method;
    default:                return filler_method(method);
      // clang-format on
  }
}

}  // namespace

std::span<const Method> all_methods() {
  static const std::vector<Method> methods = [] {
    std::vector<Method> found;
    while (table_row(static_cast<Method>(found.size())) != nullptr)
      found.push_back(static_cast<Method>(found.size()));
    return found;
  }();
  return methods;
}

const MethodDescriptor& describe(Method method) {
  const MethodDescriptor* row = table_row(method);
  if (row == nullptr) throw InputError("`method` is not one of the methods");
  return *row;
}

const MethodDescriptor& describe(const SolverOptions& options) {
  const MethodDescriptor& plain = describe(options.method);
  if (options.background_axis) return background_method;
  if (!options.separates || options.method == Method::rpca) return plain;
  if (options.method == Method::automatic) return robust_auto_method;
  if (options.method == Method::cg) return robust_cg_method;
  if (options.method == Method::blend || filler_of(options.method) != nullptr)
    return robust_blend_method;
  throw InputError(
      fmt::format("{} cannot separate outliers; use `method`=auto, cg, rpca or blend", plain.name));
}

const MethodDescriptor& describe(const ProblemOutline& problem, const SolverOptions& options) {
  const MethodDescriptor& method = describe(options);
  return &method == &auto_method && problem.has_operator ? auto_sensing_method : method;
}

std::optional<Method> method_named(std::string_view name) {
  const auto found =
      std::ranges::find(all_methods(), name, [](Method each) { return describe(each).name; });
  return found == all_methods().end() ? std::nullopt : std::optional(*found);
}

SolverOptions resolve_options(const ProblemOutline& problem, const SolverOptions& options) {
  const SolverOptions resolved = resolve_for(describe(problem, options), problem, options);
  return resolved.method == options.method ? resolved : resolve_options(problem, resolved);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is released
SolverOptions resolve_options(const Objective& objective, SolverOptions options) {
  slices_of(transform_of(options), objective.shape().n3);  // refuses a transform that does not fit
  return resolve_options(outline_of(objective), options);
}

SolverOptions options_for_start(const Objective& objective, SolverOptions options,
                                const Tensor& start) {
  const Shape shape = objective.shape();
  if (start.shape() != shape)
    throw InputError(fmt::format("the start is {}, but the problem is {}", to_string(start.shape()),
                                 to_string(shape)));
  if (start.field() != objective.field())
    throw InputError("the start and the problem must both be real, or both be complex");
  if (!std::isfinite(norm(start))) throw InputError("the start has entries that are not finite");
  if (!describe(options).takes_start && options.method != Method::automatic)
    throw InputError(
        fmt::format("{} cannot start from a given tensor; cg and the paper's four solvers can",
                    describe(options.method).name));
  if (options.method == Method::automatic) options.method = Method::cg;
  if (options.rank) return options;
  const Index rank = tubal_rank(start, transform_of(options), negligible_in_a_start);
  if (rank == 0 || (rank == std::min(shape.n1, shape.n2) && rank > 1))
    throw InputError(fmt::format("the start is {}, so `rank` must be given",
                                 rank == 0 ? "zero" : "of full rank"));
  options.rank = rank;
  return options;
}

}  // namespace tubal
