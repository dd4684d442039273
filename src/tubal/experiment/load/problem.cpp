#include "tubal/experiment/load/problem.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "tubal/algebra/t_svd.hpp"
#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/solvers/methods.hpp"
#include "tubal/tensor/complex.hpp"

namespace tubal {

std::optional<double> Problem::error_of(const Tensor& x) const {
  if (!truth) return std::nullopt;
  const double* found = x.local().data();
  const double* right = truth->local().data();
  const Index count = std::ssize(x.local());
  double error = 0;
  double size = 0;
#pragma omp simd reduction(+ : error, size)
  for (Index at = 0; at < count; ++at) {
    error += std::isnan(right[at]) ? 0 : (found[at] - right[at]) * (found[at] - right[at]);
    size += std::isnan(right[at]) ? 0 : right[at] * right[at];
  }
  std::array sums{error, size};
  x.grid().all().sum(sums);
  return std::sqrt(sums[0]) / (sums[1] > 0 ? std::sqrt(sums[1]) : 1);
}

Field generated_field(const Config& config) {
  const bool is_complex = config.is("generate.field", "auto")
                              ? config.is("sensing.operator", "fourier")
                              : config.is("generate.field", "complex");
  return is_complex ? Field::complex : Field::real;
}

Loader::Loader(const Config& config, const Axes& axes, const ProblemSize& size)
    : inputs(size.outline.grid, config),
      axes_(axes),
      size_(size),
      transform_(inputs.read_transform(axes, size.segments)) {
  SolverOptions& options = problem.options = solver_options(config, axes);
  options.transform_matrix = transform_.matrix;
  options.tube_segments = size.segments;
  if (options.sampling == Sampling::given)
    options.probabilities =
        replicate(inputs.read_whole("solver.probabilities", Field::real).values);
  if (config.has("data.truth")) problem.truth = truncated(read_truth("data.truth"));
}

Array Loader::noted(Array array) {
  problem.warnings.insert(problem.warnings.end(), array.warnings.begin(), array.warnings.end());
  return array;
}

Tensor Loader::read_truth(const std::string& key) {
  Array array = noted(inputs.read_whole(key, field()));
  problem.origin = {array.type, array.format, array.source};
  if (const Index marked = config().has("data.missing") ? count_marked(array, config()) : 0) {
    problem.warnings.push_back(fmt::format(
        "{}: {} entries of the truth match data.missing, but count as true values in the errors",
        config().text(key), marked));
  }
  return axes_.to_working(std::move(array.values));
}

void Loader::require_rank(const char* key, Index rank) const {
  const Shape shape = axes_.shape();
  if (rank <= std::min(shape.n1, shape.n2)) return;
  throw InputError(fmt::format("{} is {}, too high for a {} tensor", key, rank, to_string(shape)));
}

Tensor Loader::truncated(Tensor truth) const {
  const std::optional<Index> rank = config().integer("data.truth_rank");
  if (!rank) return truth;
  require_rank("data.truth_rank", *rank);
  return hard_threshold(truth, *rank, transform_);
}

Tensor Loader::generate() const {
  const Grid& grid = inputs.grid();
  const std::string& kind = config().text("generate.tensor");
  if (kind == "facade") return promoted(facade(grid, axes_.shape(), seed()), field());
  if (kind == "discs") return promoted(moving_discs(grid, axes_.shape(), seed()), field());
  if (kind == "phantom") return promoted(beating_phantom(grid, axes_.shape(), seed()), field());
  if (kind != "lowrank") {
    return promoted(
        checkerboard(grid, axes_.shape(), config().integer("generate.square").value_or(1),
                     kind == "checkerboard" ? Squares::black_and_colour : Squares::two_colours),
        field());
  }
  const Index rank = config().integer("generate.rank").value_or(problem.options.rank.value_or(0));
  if (rank == 0) throw InputError("generate.tensor=lowrank needs generate.rank or solver.rank");
  require_rank("generate.rank", rank);
  const double condition = config().number("generate.condition").value_or(0);
  if (condition > 0 && condition < 1)
    throw InputError("generate.condition must be 0, or 1 or more");
  return promoted(random_low_rank(grid, axes_.shape(), rank, seed(), condition, transform_,
                                  generated_field(config())),
                  field());
}

Problem Loader::finish() && {
  if (config().has("solver.start")) {
    Array start = noted(inputs.read_whole("solver.start", field()));
    problem.start = axes_.to_working(std::move(start.values));
    problem.options = options_for_start(*problem.objective, problem.options, *problem.start);
  }
  problem.digests = inputs.digests();
  return std::move(problem);
}

}  // namespace tubal
