#include "tubal/solvers/robust/robust_cg.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/solvers/fill/empty_lines.hpp"
#include "tubal/solvers/riemannian/growing_cg.hpp"
#include "tubal/solvers/robust/separation.hpp"

namespace tubal {
namespace {

// Descent has stalled when a step gains less than this share of the squared gradient.
constexpr double least_gain = 0.06;
// The thresholds move when the squared gradient has fallen to this share, and have fallen if they
// come to the second.
constexpr double worth_adapting = 1e-3;
constexpr double fallen_share = 0.9;
// Thresholds that are low enough to start with would take the tails of the noise for outliers.
constexpr double final_widening = 2.6;
// Scales, over a typical entry: the least that rounding allows, and that of a fit.
constexpr double rounding_scale = 1e-12;
constexpr double fitted_scale = 1e-6;
// A fit that is not exact ends when a step moves an entry by this share of the scale.
constexpr double negligible_move = 1e-3;
// Absolute residuals can be brought to zero on as many entries as there are degrees of freedom.
constexpr double entries_a_freedom = 1.4;
constexpr double least_sound_share = 0.5;

void finish_robust_cg(Objective& completion, Result& result) {
  mend_low_rank_fill(completion, result);
  record_outliers(completion, result);
}

}  // namespace

const MethodDescriptor robust_cg_method{
    .name = "cg",
    .summary = "",
    .needs = ProblemForm::entries,
    .memory = [](const ProblemOutline& problem,
                 const SolverOptions& options) { return cg_method.memory(problem, options); },
    .make = make_solver<RobustCg>,
    .finish = finish_robust_cg};

RobustCg::RobustCg(Objective& completion, const SolverOptions& options)
    : ConjugateGradients(completion, options),
      limit_(options.rank.value_or(space_.full_rank())),
      loss_(space_, completion.terms()) {
  evaluator_.use(loss_);
}

double RobustCg::typical_entry() const {
  return x_.norm() / std::sqrt(static_cast<double>(space_.shape().size()));
}

bool RobustCg::is_fitted() const { return loss_.scale() <= fitted_scale * typical_entry(); }

bool RobustCg::is_overdetermined() const {
  return loss_.pulling() >=
         entries_a_freedom * static_cast<double>(x_.degrees_of_freedom(space_.shape()));
}

bool RobustCg::is_exact() const {
  return x_.rank() > 0 && is_fitted() && is_overdetermined() &&
         loss_.pulling() >= least_sound_share * static_cast<double>(objective_.terms());
}

bool RobustCg::has_met_noise() const {
  const double share = loss_.relative_curvature() * static_cast<double>(objective_.terms()) /
                       static_cast<double>(space_.shape().size());
  return found_no_tube_ && x_.rank() > 0 && is_overdetermined() &&
         x_.weakest() * share > clear_of_noise * white_edge();
}

void RobustCg::start() {
  stage_ = Stage::growing;
  // Huge outliers inflate the first scales, but less each time.
  while (loss_.adapt(evaluator_, x_, 0) < 0.5) {
  }
  restart();
  initial_value_ = slope_.value;
  adapted_at_ = slope_.squared_gradient;
}

bool RobustCg::adapt() {
  const double factor = loss_.adapt(evaluator_, x_, rounding_scale * typical_entry());
  restart();
  initial_value_ = std::max(initial_value_, x_.norm() * x_.norm());
  adapted_at_ = slope_.squared_gradient;
  return factor < fallen_share;
}

std::optional<Advance> RobustCg::grow_or_settle() {
  if (has_room(limit_) && !is_fitted() && (options_.rank || is_overdetermined())) {
    Advance grown = grow(limit_, options_.rank ? 0 : white_ceiling());
    found_no_tube_ = grown.outlook == Advance::Outlook::stuck;
    grown.outlook = Advance::Outlook::unsettled;
    if (!found_no_tube_) return grown;
  }
  stage_ = Stage::settled;
  stop_growing();
  loss_.widen(final_widening);
  restart();
  return std::nullopt;
}

Advance RobustCg::advance() {
  if (stage_ == Stage::unstarted) {
    start();
  } else if (stage_ == Stage::growing &&
             (stalled_ || slope_.squared_gradient < worth_adapting * adapted_at_)) {
    if (adapt()) stalled_ = false;
  }
  if (stage_ == Stage::growing && std::exchange(stalled_, false)) {
    if (const std::optional<Advance> grown = grow_or_settle()) return *grown;
  }
  const Evaluator::Slope before = slope_;
  Advance advance = descend();
  stalled_ = before.value - slope_.value <= least_gain * before.squared_gradient / 2;
  drop_faded_tubes(stage_ == Stage::settled ? 0 : faded_share);
  advance.objective = slope_.value;
  advance.rank = x_.rank();
  const double move = advance.change * typical_entry();
  if (is_fitted()) {
    advance.outlook = Advance::Outlook::open;
  } else if (stage_ == Stage::growing) {
    advance.outlook = Advance::Outlook::unsettled;
  } else if (!(move > negligible_move * loss_.scale())) {
    advance.outlook = Advance::Outlook::complete;
  }
  return advance;
}

void RobustCg::archive(Archive& to) {
  to.scalar("robust.stage", stage_);
  to.scalar("robust.stalled", stalled_);
  to.scalar("robust.found_no_tube", found_no_tube_);
  to.scalar("robust.adapted_at", adapted_at_);
  loss_.archive(to);
  ConjugateGradients::archive(to);
}

void RobustCg::report(Result& result) {
  FactoredSolver::report(result);
  const double least = fitted_scale * typical_entry();
  if (is_fitted()) result.findings.slice_ranks = x_.significant_ranks(fitted_scale);
  conclude_separation(objective_, result, [&](Index i, Index j, Index k, double residual) {
    return std::abs(residual) > least && std::abs(residual) > loss_.outlier_threshold(i, j, k);
  });
  if (stage_ != Stage::unstarted && !is_overdetermined()) {
    result.findings.warnings.push_back(fmt::format(
        "the sound entries are too few for rank {}, so other splits fit them as well", x_.rank()));
  }
}

}  // namespace tubal
