#include "tubal/solvers/method/solver.hpp"

#include <fmt/format.h>

#include <cmath>

#include "tubal/algebra/thresholder.hpp"

namespace tubal {

Transform transform_of(const SolverOptions& options) {
  return {options.transform.value_or(Transform::Kind::fft), options.tube_axes,
          options.transform_matrix, options.tube_segments};
}

Extents extents_of(const Shape& shape, const SolverOptions& options) {
  Extents extents = options.tube_axes.empty() ? Extents{shape.n3} : options.tube_axes;
  extents.insert(extents.begin(), {shape.n1, shape.n2});
  return extents;
}

double rounding_slack(double value, double initial) {
  // A sum of squares carries residuals that are each wrong by about 1e-15 of the data.
  return 1e-13 * std::abs(value) +
         1e-15 * std::sqrt(std::abs(value)) * std::sqrt(std::abs(initial)) +
         1e-28 * std::abs(initial);
}

double relative_change(double distance, double size) { return distance == 0 ? 0 : distance / size; }

double marchenko_pastur_edge(const Space& space, double squared_norm) {
  const Shape shape = space.shape();
  return std::sqrt(squared_norm / static_cast<double>(parts(space.field()) * shape.size())) *
         (std::sqrt(shape.n1) + std::sqrt(shape.n2));
}

FactoredSolver::FactoredSolver(Objective& objective, const SolverOptions& options)
    : objective_(objective),
      options_(options),
      space_(objective.grid(), objective.shape(), transform_of(options), objective.field()),
      evaluator_(space_, objective),
      x_(space_) {}

void FactoredSolver::start_from(const Tensor& start) {
  x_ = leading_triplets(space_, start, options_.rank.value(), {SvdMethod::automatic, 0});
}

void FactoredSolver::report(Result& result) {
  Findings& findings = result.findings;
  findings.slice_ranks = x_.significant_ranks(1e-13);
  if (x_.rank() == 0 && result.last.number > 0 && result.residual > 0.0 &&
      objective_.observed_entries() == nullptr) {
    findings.warnings.emplace_back(
        "the result is 0, and explains nothing; if the measurements are not mere noise, the "
        "operator is 0 or needs rescaling");
  }
  const Index freedom = x_.degrees_of_freedom(space_.shape()) / parts(space_.field());
  if (objective_.terms() > 0 && objective_.terms() < freedom) {
    findings.warnings.push_back(fmt::format(
        "{} measurements are fewer than the {} degrees of freedom at rank {}, so other tensors fit "
        "them equally well",
        objective_.terms(), freedom, x_.rank()));
  }
}

}  // namespace tubal
