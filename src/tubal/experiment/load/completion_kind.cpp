#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/experiment/load/masks.hpp"
#include "tubal/experiment/load/problem_kind.hpp"
#include "tubal/experiment/load/screen.hpp"
#include "tubal/problems/completion.hpp"
#include "tubal/problems/generators.hpp"

namespace tubal {
namespace {

/// Whether the run spoils its data itself, and so knows the truth.
bool is_synthetic(const Config& config) {
  return !config.is("generate.tensor", "none") || !config.is("generate.mask", "none") ||
         !config.is("generate.noise", "0") || !config.is("generate.outliers", "0");
}

/// Makes `data` the truth, unless there is one. Both are cut to data.truth_rank, where they can be.
void adopt_as_truth(Loader& loader, Tensor& data) {
  Problem& problem = loader.problem;
  if (problem.truth) return;
  if (take_census(data).observed == data.shape().size()) {
    problem.truth = loader.truncated(loader.axes().to_working(std::move(data)));
    data = loader.axes().to_user(*problem.truth);
    return;
  }
  problem.truth = loader.axes().to_working(data);
  if (loader.config().has("data.truth_rank")) {
    problem.warnings.emplace_back(
        "data.truth_rank had no effect: the input has gaps, so it cannot be cut to a rank");
  }
}

/// A made tensor is true everywhere, even where the config marks gaps in it.
Array generate_data(Loader& loader) {
  Array array{loader.axes().extents(), loader.axes().to_user(loader.generate())};
  adopt_as_truth(loader, array.values);
  mark_gaps(array, loader.inputs, loader.problem.warnings);
  return array;
}

/// A file is true only where it has no gaps: markers, and what lies under a mask, are not data.
Array read_data(Loader& loader) {
  Problem& problem = loader.problem;
  Array array = loader.inputs.read("data.input");
  mark_gaps(array, loader.inputs, problem.warnings);
  if (loader.config().has("output.dir"))
    problem.former_hashes["data.input"] = hash_entries(array.values);
  if (is_synthetic(loader.config())) adopt_as_truth(loader, array.values);
  return array;
}

/// Moves the values outside data.domain to the problem, and returns the domain in the solver's
/// order.
Tensor set_aside_outside(Loader& loader, Array& array) {
  Tensor domain = read_domain(array, loader.inputs, loader.problem.warnings);
  const std::span<double> values = array.values.local();
  for (Index at = 0; at < std::ssize(values); ++at) {
    if (domain.local()[at % domain.local().size()] == 0 && !std::isnan(values[at]))
      loader.problem.outside.emplace_back(at, std::exchange(values[at], std::nan("")));
  }
  return loader.axes().to_working(std::move(domain));
}

/// A picture's samples keep to their type's range, and its colours share a unit.
void assume_range_of_type(const std::string& type, SolverOptions& options) {
  if (type != "uint8" && type != "uint16" && type != "bool") return;
  if (!options.bounds) options.bounds = {0, type == "bool" ? 1.0 : type == "uint8" ? 255 : 65535};
  if (type == "uint8") options.finds_variable_axis = false;
}

/// Of where the gaps are, whatever the values.
std::string hash_gaps(Tensor data) {
  for (double& value : data.local()) value = std::isnan(value) ? value : 0;
  return hash_entries(data);
}

void spoil(const Loader& loader, Tensor& data) {
  const Config& config = loader.config();
  const double rate = config.number("generate.rate").value_or(1);
  if (config.is("generate.mask", "entries")) keep_random_entries(data, rate, loader.seed());
  if (config.is("generate.mask", "tubes")) keep_random_tubes(data, rate, loader.seed());
  if (config.is("generate.mask", "hole")) {
    const Extents hole = config.lengths("generate.hole");
    if (hole.size() > 2 || hole.front() > data.shape().n1 || hole.back() > data.shape().n2) {
      throw InputError(fmt::format("generate.hole is {}, which is no rectangle within {}",
                                   to_string(hole), to_string(data.shape())));
    }
    cut_hole(data, hole.front(), hole.back());
  }
  if (loader.noise() > 0) add_noise(data, loader.noise(), loader.seed());
  if (const double share = config.number("generate.outliers").value_or(0); share > 0)
    add_outliers(data, share, config.number("generate.outlier_size").value_or(1), loader.seed());
}

void check_observed(const Tensor& data, const Config& config, Warnings& warnings) {
  const std::string name = config.has("data.input") ? config.text("data.input") : "the tensor";
  const Census census = take_census(data);
  if (census.observed == 0) {
    throw InputError(fmt::format("{}: no entry is observed{}", name,
                                 config.has("data.mask") ? "; is data.mask_marks right?" : ""));
  }
  require_moderate(census, name);
  if (census.observed == data.shape().size() && !separates_outliers(config)) {
    warnings.emplace_back(
        "nothing is missing; if a value such as 0 marks the gaps, give data.missing or a mask");
  }
}

class CompletionKind final : public ProblemKind {
 public:
  [[nodiscard]] std::string_view name() const override { return "completion"; }

  void check_keys(const Config& config) const override {
    forbid(config.is("generate.tensor", "none") && !config.has("data.input"),
           "there is no data: give data.input, generate.tensor or sensing.matrix");
    forbid(config.number("generate.outliers") > 1.0,
           "generate.outliers is a share, and must be at most 1");
    forbid(!separates_outliers(config) &&
               (config.has("output.outliers") || config.has("data.background") ||
                config.is("solver.method", "rpca")),
           "output.outliers, data.background and solver.method=rpca need data.outliers=separate");
  }

  [[nodiscard]] ProblemSize size(const Grid& grid, const Config& config, const Axes& axes,
                                 Field field) const override {
    const Shape shape = axes.shape();
    // The objective stores a value and two bits for each entry, if all are observed. A truth
    // comes with the estimate that it is compared with.
    const double tensors = 1.1 + (is_synthetic(config) || config.has("data.truth") ? 2 : 0) +
                           (config.has("output.given") ? 1 : 0) +
                           (config.has("data.domain") ? 2 : 0);
    return {{grid, shape, ProblemForm::entries, shape.size(), field},
            axes.extents(),
            tensors * SpaceSizes(grid, shape, {}, field).tensor_bytes(),
            "use more nodes, or solver.method=cg with a low solver.rank, which needs the least"};
  }

  void load(Loader& loader) const override {
    const Config& config = loader.config();
    Problem& problem = loader.problem;
    Array array = config.has("data.input") ? read_data(loader) : generate_data(loader);
    problem.origin = {array.type, array.format, array.source, std::move(array.opacity)};
    if (is_synthetic(config)) problem.former_hashes["data.mask"] = hash_gaps(array.values);
    std::optional<Tensor> domain;
    if (config.has("data.domain")) domain = set_aside_outside(loader, array);
    assume_range_of_type(array.type, problem.options);
    if (array.format == "table") problem.options.column_axis = loader.axes().working_axis(2);
    spoil(loader, array.values);
    Tensor data = loader.axes().to_working(std::move(array.values));
    if (config.has("data.input") && !config.is("data.outliers", "none") &&
        data.field() == Field::real)
      screen(data, config, problem);
    check_observed(data, config, problem.warnings);
    if (config.has("output.given"))
      problem.given = problem.origin.array_of(loader.axes().extents(), loader.axes().to_user(data));
    problem.objective = std::make_unique<Completion>(data, domain ? &*domain : nullptr);
    const ObservedEntries& entries = *problem.objective->observed_entries();
    if (problem.truth) entries.set_outside(*problem.truth, std::nan(""));
    entries.set_outside(data, 0);  // no gap, so no cause for a warning
    warn_of_blind_spots(data, loader.axes(), problem.warnings);
  }

  [[nodiscard]] std::string introduce(const Extents& extents,
                                      const Problem& problem) const override {
    return fmt::format("{} a {} tensor, {} entries observed",
                       problem.options.separates ? "separating" : "completing",
                       describe_tensor(extents, problem), problem.objective->terms());
  }
};

}  // namespace

const ProblemKind& completion_kind() {
  static const CompletionKind kind;
  return kind;
}

}  // namespace tubal
