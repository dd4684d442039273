#include "tubal/solvers/thresholding/thresholding_solver.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "tubal/core/error.hpp"

namespace tubal {
namespace {

// A larger residual is reported even if it looks like noise.
constexpr double largest_noise_share = 0.2;
// Slow convergence alone can leave this many times the tolerance.
constexpr double residual_per_tolerance = 1e3;
// In Marchenko-Pastur edges. Uneven sampling lifts noise somewhat above one.
constexpr double structured_gradient = 2;

}  // namespace

void resolve_thresholding(const ProblemOutline& problem, SolverOptions& options) {
  if (!options.rank)
    throw InputError("the paper's solvers need a number for `rank`; `method`=auto can find one");
  options.svd.method = choose_svd(sizes_of(problem, options), *options.rank, options.svd);
}

double thresholding_bytes(const ProblemOutline& problem, const SolverOptions& options,
                          int further_tensors) {
  const SpaceSizes sizes = sizes_of(problem, options);
  const Index rank = options.rank.value_or(1);
  return (2 + further_tensors) * sizes.tensor_bytes() + 8 * sizes.factor_bytes(rank) +
         thresholder_bytes(sizes, rank, options.svd);
}

ThresholdingSolver::ThresholdingSolver(Objective& objective, const SolverOptions& options)
    : FactoredSolver(objective, options),
      thresholder_(make_thresholder(space_, options.rank.value_or(0), options.svd, options.seed)),
      step_(options),
      z_(space_) {}

void ThresholdingSolver::threshold(const Spectrum& z, Factored& result) {
  const auto timer = space_.all().profile().time(Phase::threshold);
  thresholder_->apply(z, result);
}

ThresholdingSolver::Start ThresholdingSolver::measure_start() {
  const Factored zero(space_);
  Factored direction(space_);
  const double value = evaluator_.combine(zero, 0, -1, z_);
  threshold(z_, direction);
  const double length = direction.norm();
  const double curvature = length > 0 ? evaluator_.curvature(zero, direction) / length / length : 0;
  return {value, curvature > 0 ? curvature : 1};
}

double ThresholdingSolver::curvature_between(const Factored& a, const Factored& b,
                                             double distance) {
  if (!(distance > 0)) return 0;
  difference_.factors(a, b, move_left_, move_right_);
  return evaluator_.curvature(a, {move_left_, move_right_}) / distance / distance;
}

void ThresholdingSolver::archive(Archive& to) {
  to.scalar("started", started_);
  tubal::archive(to, "x", space_, x_);
  step_.archive(to);
  thresholder_->archive(to, "thresholder");
}

bool ThresholdingSolver::is_poor_fit(double residual) {
  if (residual > largest_noise_share) return true;
  if (residual < std::max(1e-6, residual_per_tolerance * options_.tolerance.value_or(0)))
    return false;
  evaluator_.combine(x_, 0, 1, z_);
  const double squared_gradient = space_.all().sum(dot(z_.values(), z_.values()));
  Factored leading(space_);
  make_thresholder(space_, 1, {SvdMethod::subspace, 0.1}, options_.seed)->apply(z_, leading);
  const double edge = marchenko_pastur_edge(space_, squared_gradient);
  for (Index k = 0; k < space_.slice_count(); ++k) {
    if (leading.rank(k) > 0 && leading.strength(k, 0) > structured_gradient * edge) return true;
  }
  return false;
}

void ThresholdingSolver::report(Result& result) {
  FactoredSolver::report(result);
  if (result.reason == StopReason::diverged) {
    thresholder_ = make_thresholder(space_, options_.rank.value_or(0), options_.svd, options_.seed);
    result.findings.suggested_step = safe_step(measure_start().curvature) / 2;
  }
  if (result.reason == StopReason::converged && result.residual && is_poor_fit(*result.residual)) {
    result.findings.warnings.push_back(fmt::format(
        "the iteration has come to rest at a residual of {:.2g}; if the rank is right, this is a "
        "local minimum, which `method`=cg avoids by growing the rank",
        *result.residual));
  }
  if (result.reason != StopReason::diverged && thresholder_->shortfalls() > 0) {
    result.findings.warnings.push_back(fmt::format(
        "in {} iterations the singular values at the cut were too close for the subspace method to "
        "reach `svd.tolerance`; the rank may be too high, and `svd.method`=lapack is exact",
        thresholder_->shortfalls()));
  }
}

}  // namespace tubal
