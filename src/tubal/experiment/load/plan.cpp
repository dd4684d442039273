#include "tubal/experiment/load/plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "tubal/config/keys.hpp"
#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/io/workspace.hpp"

namespace tubal {
namespace {

/// Of the tensor that is read, made or sought.
ArrayHeader find_tensor(const Communicator& all, const Config& config, const ProblemKind& kind) {
  const bool is_generated = !config.is("generate.tensor", "none");
  ArrayHeader tensor{config.lengths("data.shape"),
                     is_generated ? generated_field(config) : Field::real};
  // A truth is the data itself only where it is to be measured.
  const std::string data =
      config.has("data.input") || is_generated || config.has("sensing.measurements") ? "data.input"
                                                                                     : "data.truth";
  std::string source = "data.shape";
  for (const char* key : {"data.input", "data.truth", "solver.start"}) {
    if (!config.has(key)) continue;
    const auto [found, field, format] = input_header(all, config, key);
    if (!tensor.extents.empty() && !same_extents(found, tensor.extents)) {
      throw InputError(fmt::format("{} is {}, but {} is {}", config.text(key), to_string(found),
                                   source, to_string(tensor.extents)));
    }
    if (tensor.extents.empty()) tensor.extents = found;
    if (key == data) tensor.field = field;
    source = config.text(key);
  }
  if (tensor.extents.empty()) tensor.extents = kind.implied_extents(all, config);
  return tensor;
}

/// The most that reading or writing any one file takes, beside the array itself.
double file_workspace(const Communicator& all, const Config& config, const Axes& axes,
                      const ProblemSize& size) {
  double most = 0;
  for (const Key& key : all_keys()) {
    const std::string name(key.name);
    if (!config.names_file(name) || (name == "sensing.matrix" && sparse_matrix_header(all, config)))
      continue;
    if (key.role == Role::input) most = std::max(most, reading_workspace(all, config.text(name)));
    if (key.role != Role::ending) continue;
    const Extents& extents = name == "output.given" ? size.given_extents : axes.extents();
    most = std::max(most, writing_workspace(all, config.text(name), {extents, size.outline.field}));
  }
  return most;
}

MemoryNeed planned_memory(const Config& config, const Axes& axes, const ProblemSize& size) {
  SolverOptions options = solver_options(config, axes);
  options.tube_segments = size.segments;
  options = resolve_options(size.outline, options);
  MemoryNeed need = describe(size.outline, options).memory(size.outline, options);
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
  forbid(config.is("generate.field", "complex") && !config.is("generate.tensor", "lowrank"),
         "generate.field=complex is for generate.tensor=lowrank");
  const ProblemKind& kind = kind_of(config);
  kind.check_keys(config);
  const ArrayHeader tensor = find_tensor(grid.all(), config, kind);
  const Axes axes(tensor.extents, config.integer("solver.tube_axis").value_or(3));
  const ProblemSize size =
      kind.size(grid_for(grid, config, axes.shape()), config, axes, tensor.field);
  return {kind, axes, size, planned_memory(config, axes, size)};
}

}  // namespace tubal
