#include "tubal/solvers/method/descriptor.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "tubal/algebra/thresholder.hpp"
#include "tubal/core/error.hpp"
#include "tubal/priors/filler.hpp"
#include "tubal/priors/prior.hpp"
#include "tubal/problems/sensing.hpp"

namespace tubal {
namespace {

void require_form(const MethodDescriptor& method, const ProblemOutline& problem) {
  if (method.needs_operator && !problem.has_operator)
    throw InputError(fmt::format("{} is for sensing only; use auto or cg", method.name));
  if (problem.form >= method.needs) return;
  throw InputError(
      method.needs == ProblemForm::entries
          ? fmt::format("{} is for completion only; use cg or a paper solver", method.name)
          : fmt::format("{} needs an objective that is a sum of terms", method.name));
}

void require_complex(const MethodDescriptor& method, const SolverOptions& options) {
  if (options.separates)
    throw InputError("outliers cannot be separated from complex data; take its magnitude first");
  if (!method.takes_complex) {
    throw InputError(fmt::format(
        "{} cannot take complex data; auto, cg, pnp, the paper's four and the fillers can",
        method.name));
  }
  if (options.bounds && (std::isfinite(options.bounds->low) || std::isfinite(options.bounds->high)))
    throw InputError("`bounds` cannot hold for complex data, which has no order");
}

void check_recipe(const SolverOptions& options) {
  if (options.method != Method::automatic && options.method != Method::blend &&
      filler_of(options.method) == nullptr)
    throw InputError("`recipe` needs `method`=blend");
  double total = 0;
  for (const Ingredient& part : options.recipe) {
    const auto is_same = [&](const Ingredient& other) {
      return other.method == part.method && other.axis == part.axis;
    };
    if (filler_of(part.method) == nullptr || std::ranges::count_if(options.recipe, is_same) > 1) {
      std::vector<std::string_view> names;
      for (const Filler& filler : all_fillers()) names.push_back(filler.name);
      throw InputError(
          fmt::format("`recipe` must name each part once, from {}", fmt::join(names, ", ")));
    }
    const Filler::Axis axis = filler_of(part.method)->axis;
    if (axis == (part.axis ? Filler::Axis::none : Filler::Axis::required))
      throw InputError(fmt::format("in `recipe`, {} {} axis", filler_of(part.method)->name,
                                   part.axis ? "takes no" : "needs an"));
    if (part.steps < 1 || !(part.weight >= 0))
      throw InputError("`recipe` needs steps from 1 and weights from 0");
    total += part.weight;
  }
  if (std::abs(total - 1) > 1e-9)
    throw InputError(fmt::format("the weights in `recipe` sum to {:.3g}, not 1", total));
}

void check_patches(const ProblemOutline& problem, Method method, std::span<const Shape> patches) {
  if (method != Method::automatic && method != Method::pnp)
    throw InputError("`patches` is for `method`=pnp, and takes no `rank`");
  const Shape shape = problem.shape;
  for (const Shape patch : patches) {
    if (has_groups_of({shape.n1, shape.n2, shape.n3, 1}, patch)) continue;
    throw InputError(fmt::format("`patches` has {}, but a {} tensor has too few such patches",
                                 to_string(patch), to_string(shape)));
  }
}

}  // namespace

ProblemOutline outline_of(const Objective& objective) {
  const ProblemForm form = objective.observed_entries() != nullptr ? ProblemForm::entries
                           : objective.terms() > 0                 ? ProblemForm::terms
                                                                   : ProblemForm::function;
  return {
      objective.grid(),  objective.shape(), form,
      objective.terms(), objective.field(), dynamic_cast<const Sensing*>(&objective) != nullptr};
}

SpaceSizes sizes_of(const ProblemOutline& problem, const SolverOptions& options) {
  return {problem.grid, problem.shape, transform_of(options), problem.field};
}

void check_options(const ProblemOutline& problem, const SolverOptions& options) {
  if (options.rank) require_possible_rank(problem.shape, *options.rank);
  if (options.step_rule == StepRule::fixed && !(options.step > 0 && std::isfinite(options.step)))
    throw InputError(fmt::format("`step` is {}, but must be positive", options.step));
  const Index axes = std::ssize(with_parts(extents_of(problem.shape, options), problem.field));
  const auto require_axis = [&](std::optional<int> axis, const char* option) {
    if (axis && (*axis < 0 || *axis >= axes))
      throw InputError(fmt::format("{} must lie among the array's {} axes", option, axes));
  };
  for (const int axis : options.smooth_axes.value_or(std::vector<int>()))
    require_axis(axis, "`smooth_axes`");
  for (const Ingredient& part : options.recipe) require_axis(part.axis, "an axis in `recipe`");
  require_axis(options.variable_axis, "`variable_axis`");
  require_axis(options.column_axis, "the axis of the columns");
  require_axis(options.background_axis, "`background_axis`");
  if (!(options.sensitivity > 0 && std::isfinite(options.sensitivity)))
    throw InputError("`sensitivity` must be positive");
  if (options.bounds && !(options.bounds->low <= options.bounds->high))
    throw InputError("`bounds` must have the lower one first");
  if (!options.recipe.empty()) check_recipe(options);
  if (options.patches) check_patches(problem, options.method, *options.patches);
}

SolverOptions resolve_for(const MethodDescriptor& method, const ProblemOutline& problem,
                          SolverOptions options) {
  require_form(method, problem);
  if (problem.field == Field::complex) require_complex(method, options);
  check_options(problem, options);
  const Method asked = options.method;
  if (!options.transform) options.transform = method.transform;
  if (method.resolve != nullptr) method.resolve(problem, options);
  if (options.method != asked) return options;
  if (!options.tolerance) options.tolerance = method.tolerance;
  if (!options.max_iterations) options.max_iterations = method.max_iterations;
  return options;
}

}  // namespace tubal
