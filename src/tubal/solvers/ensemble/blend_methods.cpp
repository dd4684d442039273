#include "tubal/solvers/ensemble/blend_methods.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "tubal/core/error.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/solvers/ensemble/blend.hpp"
#include "tubal/solvers/variables/bounds.hpp"
#include "tubal/validation/sample.hpp"

namespace tubal {
namespace {

MemoryNeed blend_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const double share = sizes_of(problem, options).tensor_bytes();
  const auto size = static_cast<double>(problem.shape.size());
  // In floats: y, the membrane, the start, the plate and the sum, and three more to denoise. At the
  // end the result, in doubles and twice more while it is permuted, replaces all but two.
  const double arrays = options.denoises ? 4.5 : 4;
  // The largest tile is one of low rank, with six arrays of its size; a trial has one for each
  // variant of each filler, and a few more, and fetches them all again to weigh them.
  const double tile = std::min(size, options.method == Method::shrink ? 0x1p24 : 0x1p21);
  const Index sample = options.recipe.empty() ? most_sample_entries(problem.shape.size()) : 0;
  const double tiles =
      TaskScheduler::bytes(2 * tile, 2 * size / problem.grid.all().size()) +
      6 * sizeof(float) * tile * thread_count() +
      (options.method == Method::blend ? 48 : 24) * sizeof(float) * static_cast<double>(sample);
  const double basis =
      options.transform == Transform::Kind::dct ? 0 : 12 * std::pow(problem.shape.n3, 2);
  MemoryNeed need(arrays * share + basis);
  need.peak += tiles;
  return need;
}

constexpr MethodDescriptor fill_method(std::string_view name, std::string_view summary) {
  return {.name = name,
          .summary = summary,
          .needs = ProblemForm::entries,
          .transform = Transform::Kind::dct,
          .keeps_bounds = true,
          .memory = blend_memory,
          .make = make_solver<Blend>,
          .finish = keep_within_bounds};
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
      for (const Filler& filler : all_fillers()) names.push_back(describe(filler.method).name);
      throw InputError(
          fmt::format("`recipe` must name each part once, from {}", fmt::join(names, ", ")));
    }
    const bool takes_axis = part.method == Method::lines || part.method == Method::means ||
                            part.method == Method::patches;
    if (part.axis ? !takes_axis : part.method == Method::lines)
      throw InputError(
          "in `recipe`, lines needs an axis, means and patches may have one, and no other part "
          "does");
    if (part.steps < 1 || !(part.weight >= 0))
      throw InputError("`recipe` needs steps from 1 and weights from 0");
    total += part.weight;
  }
  if (std::abs(total - 1) > 1e-9)
    throw InputError(fmt::format("the weights in `recipe` sum to {:.3g}, not 1", total));
}

}  // namespace

const MethodDescriptor blend_method =
    fill_method("blend", "the mix of the fillers below that predicts held-out entries best");
const MethodDescriptor membrane_method = fill_method("membrane", "a taut surface through the data");
const MethodDescriptor plate_method =
    fill_method("plate", "a thin plate through the data, which keeps slopes");
const MethodDescriptor lines_method = fill_method("lines", "straight lines along an axis");
const MethodDescriptor means_method = fill_method("means", "means along an axis, or additive ones");
const MethodDescriptor smooth_method =
    fill_method("smooth", "smooths along edges, with the membrane and the plate");
const MethodDescriptor ctv_method =
    fill_method("ctv", "correlated total variation: low rank of the differences");
const MethodDescriptor shrink_method =
    fill_method("shrink", "shrinks the singular values of the slices");
const MethodDescriptor unfoldings_method = fill_method("unfoldings", "low rank along every axis");
const MethodDescriptor patches_method =
    fill_method("patches", "predicts each patch from similar ones");

void check_fill_options(const Shape& shape, const SolverOptions& options) {
  const Index axes = std::ssize(extents_of(shape, options));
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
}

}  // namespace tubal
