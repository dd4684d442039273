#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/experiment/load/problem_kind.hpp"
#include "tubal/problems/dense_operator.hpp"
#include "tubal/problems/fast_operator.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/problems/measurements.hpp"
#include "tubal/problems/sensing.hpp"

namespace tubal {
namespace {

bool has_tensor_to_measure(const Config& config) {
  return !config.is("generate.tensor", "none") || config.has("data.input") ||
         config.has("data.truth");
}

Index count_measurements(const Communicator& all, const Config& config, Index size) {
  Index count = 0;
  if (config.has("sensing.measurements")) {
    const Extents extents = input_extents(all, config, "sensing.measurements");
    count = count_entries(extents);
    if (!extents.empty() && std::ranges::max(extents) != count) {
      throw InputError(fmt::format("{}: the measurements must be a vector, but are {}",
                                   config.text("sensing.measurements"), to_string(extents)));
    }
  }
  if (!config.has("sensing.matrix")) {
    const double wanted = config.number("sensing.rate").value_or(0) * static_cast<double>(size);
    return count > 0 ? count : std::llround(std::clamp(wanted, 1.0, 0x1p59));
  }
  const Extents extents = input_extents(all, config, "sensing.matrix");
  const Index rows = count > 0 ? count : fold(extents).n1;
  if (!same_extents(extents, {rows, size})) {
    throw InputError(
        fmt::format("{}: the sensing matrix is {}, but {} measurements of {} entries need {}x{}",
                    config.text("sensing.matrix"), to_string(extents), rows, size, rows, size));
  }
  return rows;
}

std::unique_ptr<SensingOperator> make_operator(Loader& loader, const ProblemOutline& outline) {
  const Config& config = loader.config();
  const auto& [grid, shape, form, count] = outline;
  if (config.is("sensing.operator", "fast"))
    return std::make_unique<FastOperator>(grid, shape, count, loader.seed());
  if (!config.has("sensing.matrix")) {
    const auto kind =
        config.is("sensing.operator", "gaussian") ? Ensemble::gaussian : Ensemble::rademacher;
    const double variance =
        config.number("sensing.variance").value_or(1 / static_cast<double>(count));
    return std::make_unique<DenseOperator>(
        grid, shape, count, random_rows(grid.all(), shape, count, kind, variance, loader.seed()));
  }
  MatrixRows matrix = loader.inputs.read_sensing_matrix();
  try {
    return std::make_unique<DenseOperator>(grid, shape, count, std::move(matrix.values));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", config.text("sensing.matrix"), error.what()));
  }
}

class SensingKind final : public ProblemKind {
 public:
  [[nodiscard]] std::string_view name() const override { return "sensing"; }

  void check_keys(const Config& config) const override {
    forbid(config.has("sensing.matrix") == !config.is("sensing.operator", "none"),
           "sensing needs exactly one of sensing.matrix and sensing.operator");
    forbid(!has_tensor_to_measure(config) && !config.has("sensing.measurements"),
           "sensing needs sensing.measurements, or a tensor to measure");
    forbid(!has_tensor_to_measure(config) && !config.has("data.shape"), "sensing needs data.shape");
    forbid(separates_outliers(config) || !config.is("generate.outliers", "0"),
           "outliers are separated from entries, not from measurements");
    forbid(config.has("data.domain"), "data.domain is for completion, not sensing");
    forbid(config.has("data.mask") || config.has("data.missing") ||
               !config.is("generate.mask", "none"),
           "data.mask, data.missing and generate.mask are for completion, not sensing");
    forbid(
        config.has("sensing.matrix") && !config.is("solver.tube_axis", "3"),
        "solver.tube_axis must be 3 with sensing.matrix, whose columns fix the order of the axes");
  }

  [[nodiscard]] ProblemSize size(const Grid& grid, const Config& config,
                                 const Axes& axes) const override {
    const Shape shape = axes.shape();
    const Index count = count_measurements(grid.all(), config, shape.size());
    const bool is_fast = config.is("sensing.operator", "fast");
    // Measurements that are read or written are copied a few times on their way.
    const bool has_file = config.has("sensing.measurements") || config.has("output.given");
    const double bytes =
        (is_fast ? fast_operator_bytes : dense_operator_bytes)(grid.all(), shape, count) +
        (has_tensor_to_measure(config) ? 2 * SpaceSizes(grid, shape, {}).tensor_bytes() : 0) +
        (has_file ? 48 * static_cast<double>(count) / grid.all().size() : 0);
    return {{grid, shape, ProblemForm::terms, count},
            {count},
            bytes,
            is_fast ? "use more nodes"
                    : fmt::format("the dense sensing matrix is {}x{}: use sensing.operator=fast, "
                                  "which stores none, or more nodes",
                                  count, shape.size())};
  }

  void load(Loader& loader, const ProblemSize& size) const override {
    const Config& config = loader.config();
    const Grid& grid = size.outline.grid;
    Problem& problem = loader.problem;
    if (config.has("data.input")) problem.truth = loader.truncated(loader.read_truth("data.input"));
    if (!config.is("generate.tensor", "none")) problem.truth = loader.truncated(loader.generate());
    std::unique_ptr<SensingOperator> map = make_operator(loader, size.outline);
    std::vector<double> y(map->owned().size());
    if (config.has("sensing.measurements")) {
      y = owned_part(*map, loader.inputs.read_vector("sensing.measurements"));
    } else {
      map->apply(problem.truth.value(), y);
    }
    if (loader.noise() > 0) add_noise(grid.all(), y, map->owned(), loader.noise(), loader.seed());
    if (config.has("output.given"))
      problem.given = Array{{map->measurements()}, as_column(grid, *map, y)};
    problem.objective =
        std::make_unique<Sensing>(grid, size.outline.shape, std::move(map), std::move(y));
  }

  [[nodiscard]] std::string introduce(const Extents& extents,
                                      const Problem& problem) const override {
    return fmt::format("sensing a {} tensor, {} measurements", to_string(extents),
                       problem.objective->terms());
  }
};

}  // namespace

const ProblemKind& sensing_kind() {
  static const SensingKind kind;
  return kind;
}

}  // namespace tubal
