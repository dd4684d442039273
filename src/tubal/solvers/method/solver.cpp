#include "tubal/solvers/method/solver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/algebra/t_svd.hpp"
#include "tubal/algebra/thresholder.hpp"
#include "tubal/core/error.hpp"
#include "tubal/solvers/methods.hpp"

namespace tubal {
namespace {

// Of the largest singular value: above the rounding of a start that was stored in single precision.
constexpr double negligible_in_a_start = 1e-6;

}  // namespace

Transform transform_of(const SolverOptions& options) {
  return {options.transform.value_or(Transform::Kind::fft), options.tube_axes,
          options.transform_matrix};
}

SolverOptions options_for_start(const Objective& objective, SolverOptions options,
                                const Tensor& start) {
  const Shape shape = objective.shape();
  if (start.shape() != shape)
    throw InputError(fmt::format("the start is {}, but the problem is {}", to_string(start.shape()),
                                 to_string(shape)));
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

double rounding_slack(double value, double initial) {
  // A sum of squares carries residuals that are each wrong by about 1e-15 of the data.
  return 1e-13 * std::abs(value) +
         1e-15 * std::sqrt(std::abs(value)) * std::sqrt(std::abs(initial)) +
         1e-28 * std::abs(initial);
}

double relative_change(double distance, double size) { return distance == 0 ? 0 : distance / size; }

double marchenko_pastur_edge(const Shape& shape, double squared_norm) {
  return std::sqrt(squared_norm / static_cast<double>(shape.size())) *
         (std::sqrt(shape.n1) + std::sqrt(shape.n2));
}

FactoredSolver::FactoredSolver(Objective& objective, const SolverOptions& options)
    : objective_(objective),
      options_(options),
      space_(objective.grid(), objective.shape(), transform_of(options)),
      evaluator_(space_, objective),
      x_(space_) {}

void FactoredSolver::start_from(const Tensor& start) {
  x_ = leading_triplets(space_, start, options_.rank.value(), {SvdMethod::automatic, 0});
}

void FactoredSolver::report(Result& result) {
  Findings& findings = result.findings;
  findings.slice_ranks = x_.significant_ranks(1e-13);
  const Index freedom = x_.degrees_of_freedom(space_.shape());
  if (objective_.terms() > 0 && objective_.terms() < freedom) {
    findings.warnings.push_back(fmt::format(
        "{} measurements are fewer than the {} degrees of freedom at rank {}, so other tensors fit "
        "them equally well",
        objective_.terms(), freedom, x_.rank()));
  }
}

}  // namespace tubal
