#include "tubal/solvers/methods.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/algebra/thresholder.hpp"
#include "tubal/core/error.hpp"
#include "tubal/solvers/automatic/auto_completion.hpp"
#include "tubal/solvers/automatic/auto_separation.hpp"
#include "tubal/solvers/convex/nuclear.hpp"
#include "tubal/solvers/convex/rpca.hpp"
#include "tubal/solvers/ensemble/blend_methods.hpp"
#include "tubal/solvers/riemannian/growing_cg.hpp"
#include "tubal/solvers/robust/background.hpp"
#include "tubal/solvers/thresholding/istht.hpp"
#include "tubal/solvers/thresholding/stoistht.hpp"

namespace tubal {
namespace {

/// The one table of methods; null past the last. It is a switch so that an enumerator with no row
/// fails the build.
const MethodDescriptor* table_row(Method method) {
  switch (method) {
    // clang-format off
    case Method::automatic: return &auto_method;
    case Method::istht:     return &istht_method;
    case Method::aistht:    return &aistht_method;
    case Method::stoistht:  return &stoistht_method;
    case Method::bstoistht: return &bstoistht_method;
    case Method::cg:        return &cg_method;
    case Method::shrink:    return &shrink_method;
    case Method::nuclear:   return &nuclear_method;
    case Method::ctv:       return &ctv_method;
    case Method::smooth:    return &smooth_method;
    case Method::blend:     return &blend_method;
    case Method::membrane:  return &membrane_method;
    case Method::plate:     return &plate_method;
    case Method::lines:     return &lines_method;
    case Method::means:     return &means_method;
    case Method::unfoldings: return &unfoldings_method;
    case Method::patches:   return &patches_method;
    case Method::rpca:      return &rpca_method;
      // clang-format on
  }
  return nullptr;
}

void require_form(const MethodDescriptor& method, ProblemForm form) {
  if (form >= method.needs) return;
  throw InputError(
      method.needs == ProblemForm::entries
          ? fmt::format("{} is for completion only; use cg or a paper solver", method.name)
          : fmt::format("{} needs an objective that is a sum of terms", method.name));
}

/// Those that are wrong whichever method ignores them.
void check_common_options(const ProblemOutline& problem, const SolverOptions& options) {
  if (options.rank) require_possible_rank(problem.shape, *options.rank);
  if (options.step_rule == StepRule::fixed && !(options.step > 0 && std::isfinite(options.step)))
    throw InputError(fmt::format("`step` is {}, but must be positive", options.step));
  check_fill_options(problem.shape, options);
}

}  // namespace

ProblemOutline outline_of(const Objective& objective) {
  const ProblemForm form = objective.observed_entries() != nullptr ? ProblemForm::entries
                           : objective.terms() > 0                 ? ProblemForm::terms
                                                                   : ProblemForm::function;
  return {objective.grid(), objective.shape(), form, objective.terms()};
}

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

std::optional<Method> method_named(std::string_view name) {
  const auto found =
      std::ranges::find(all_methods(), name, [](Method each) { return describe(each).name; });
  return found == all_methods().end() ? std::nullopt : std::optional(*found);
}

SpaceSizes sizes_of(const ProblemOutline& problem, const SolverOptions& options) {
  return {problem.grid, problem.shape, transform_of(options)};
}

SolverOptions resolve_options(const ProblemOutline& problem, SolverOptions options) {
  const Method asked = options.method;
  const MethodDescriptor& method = describe(options);
  require_form(method, problem.form);
  check_common_options(problem, options);
  if (!options.transform) options.transform = method.transform;
  if (method.resolve != nullptr) method.resolve(problem, options);
  if (options.method != asked) return resolve_options(problem, std::move(options));
  if (!options.tolerance) options.tolerance = method.tolerance;
  if (!options.max_iterations) options.max_iterations = method.max_iterations;
  return options;
}

SolverOptions resolve_options(const Objective& objective, SolverOptions options) {
  slices_of(transform_of(options), objective.shape().n3);  // refuses a transform that does not fit
  return resolve_options(outline_of(objective), std::move(options));
}

}  // namespace tubal
