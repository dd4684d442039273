#include "tubal/experiment/load/plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "tubal/config/keys.hpp"
#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/io/workspace.hpp"

namespace tubal {
namespace {

Extents find_extents(const Communicator& all, const Config& config) {
  Extents extents = config.lengths("data.shape");
  std::string source = "data.shape";
  for (const char* key : {"data.input", "data.truth", "solver.start"}) {
    if (!config.has(key)) continue;
    const Extents found = input_extents(all, config, key);
    if (!extents.empty() && !same_extents(found, extents)) {
      throw InputError(fmt::format("{} is {}, but {} is {}", config.text(key), to_string(found),
                                   source, to_string(extents)));
    }
    if (extents.empty()) extents = found;
    source = config.text(key);
  }
  return extents;
}

/// The most that reading or writing any one file takes, beside the array itself.
double file_workspace(const Communicator& all, const Config& config, const Axes& axes,
                      const ProblemSize& size) {
  double most = 0;
  for (const Key& key : all_keys()) {
    const std::string name(key.name);
    if (!config.names_file(name)) continue;
    if (key.role == Role::input) most = std::max(most, reading_workspace(all, config.text(name)));
    if (key.role != Role::ending) continue;
    const Extents& extents = name == "output.given" ? size.given_extents : axes.extents();
    most = std::max(most, writing_workspace(all, config.text(name), extents));
  }
  return most;
}

MemoryNeed planned_memory(const Config& config, const Axes& axes, const ProblemSize& size) {
  const SolverOptions options = resolve_options(size.outline, solver_options(config, axes));
  MemoryNeed need = describe(options).memory(size.outline, options);
  // While files are read and written there is no solver, but there are a few copies of the array:
  // itself, and three while its axes are permuted or a mask is laid on it.
  const double files = (axes.is_permuted() || config.has("data.mask") ? 4 : 2) *
                           sizes_of(size.outline, options).tensor_bytes() +
                       file_workspace(size.outline.grid.all(), config, axes, size);
  const double start =
      config.has("solver.start") ? 3 * sizes_of(size.outline, options).tensor_bytes() : 0;
  for (double* bytes : {&need.least, &need.peak})
    *bytes = size.bytes + start + std::max(*bytes, files);
  return need;
}

Grid grid_for(const Grid& grid, const Config& config, const Shape& shape) {
  // A dry run may have fewer processes than the run that it plans.
  if (config.is("run.grid", "auto") || !fits_grid(grid, config)) return grid.fitted_to(shape);
  return grid.with_height(static_cast<int>(config.lengths("run.grid")[0]));
}

}  // namespace

bool fits_grid(const Grid& grid, const Config& config) {
  if (config.is("run.grid", "auto")) return true;
  const Extents sides = config.lengths("run.grid");
  forbid(sides.size() != 2, "run.grid must have two lengths, as in 4x8");
  return grid.all().size() % sides[0] == 0 && grid.all().size() / sides[0] == sides[1];
}

RunPlan plan_run(const Grid& grid, const Config& config) {
  const bool is_generated = !config.is("generate.tensor", "none");
  forbid(is_generated && config.has("data.input"), "give data.input or generate.tensor, not both");
  forbid(is_generated && !config.has("data.shape"), "generate.tensor needs data.shape");
  const ProblemKind& kind = kind_of(config);
  kind.check_keys(config);
  const Axes axes(find_extents(grid.all(), config), config.integer("solver.tube_axis").value_or(3));
  const ProblemSize size = kind.size(grid_for(grid, config, axes.shape()), config, axes);
  return {kind, axes, size, planned_memory(config, axes, size)};
}

}  // namespace tubal
