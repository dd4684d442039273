#include "tubal/solvers/robust/robust_cg.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "tubal/solvers/ensemble/empty_lines.hpp"
#include "tubal/solvers/method/separation.hpp"
#include "tubal/solvers/riemannian/growing_cg.hpp"

namespace tubal {
namespace {

// Descent has stalled when a step gains less than this share of the squared gradient.
constexpr double least_gain = 0.06;
constexpr double least_retry_gain = 0.002;
// The thresholds move when the squared gradient has fallen to this share, and have fallen if they
// come to the second.
constexpr double worth_adapting = 1e-3;
constexpr double fallen_share = 0.9;
// Thresholds that are low enough to start with would take the tails of the noise for outliers.
constexpr double final_widening = 2.6;
constexpr double rounding_scale = 1e-12;  // the least, over a typical entry
// A fit that is not exact ends when a step moves an entry by this share of the scale.
constexpr double negligible_move = 1e-3;
// Absolute residuals can be brought to zero on as many entries as there are degrees of freedom.
constexpr double entries_a_freedom = 1.3;
// With less to spare than this, a fit takes up so much that any rest looks small and white.
constexpr double margin_for_noise = 1.7;
constexpr double least_inlier_share = 0.5;

}  // namespace

void finish_robust_cg(Objective& completion, Result& result) {
  mend_low_rank_fill(completion, result);
  record_outliers(completion, result);
}

const MethodDescriptor robust_cg_method{
    .name = "cg",
    .summary = "",
    .needs = ProblemForm::entries,
    .takes_start = true,
    .keeps_bounds = true,
    .memory = [](const ProblemOutline& problem,
                 const SolverOptions& options) { return cg_method.memory(problem, options); },
    .make = make_solver<RobustCg>,
    .finish = finish_robust_cg};

RobustCg::RobustCg(Objective& completion, const SolverOptions& options)
    : ConjugateGradients(completion, options),
      loss_(space_, completion.terms()),
      first_fit_(space_) {
  evaluator_.use(loss_);
}

double RobustCg::typical_entry() const {
  return x_.norm() / std::sqrt(static_cast<double>(space_.shape().size()));
}

bool RobustCg::is_fitted() const { return loss_.scale() <= fitted_scale * typical_entry(); }

double RobustCg::entries_needed() const {
  return entries_a_freedom * static_cast<double>(x_.degrees_of_freedom(space_.shape()));
}

bool RobustCg::is_exact() const {
  return x_.rank() > 0 && has_final_fit() && is_overdetermined() &&
         loss_.influential() >= least_inlier_share * static_cast<double>(objective_.terms());
}

bool RobustCg::has_met_noise() const {
  return found_no_tube_ && x_.rank() > 0 &&
         loss_.influential() >= margin_for_noise * entries_needed();
}

void RobustCg::start() {
  stage_ = Stage::growing;
  // Huge outliers inflate the first scales, but less each time.
  while (loss_.adapt(evaluator_, x_, rounding_scale * typical_entry()) < 0.5) {
  }
  restart();
  stalled_ = x_.rank() == 0;
  first_scale_ = loss_.scale();
  initial_value_ = slope_.value + x_.norm() * x_.norm();
  adapted_at_ = slope_.squared_gradient;
}

bool RobustCg::adapt() {
  const double factor = loss_.adapt(evaluator_, x_, rounding_scale * typical_entry());
  restart();
  initial_value_ = std::max(initial_value_, x_.norm() * x_.norm());
  adapted_at_ = slope_.squared_gradient;
  return factor < fallen_share;
}

std::optional<Advance> RobustCg::grow_or_go_on() {
  const bool has_entries = static_cast<double>(objective_.terms()) >= entries_needed();
  if (has_room(limit_) && !is_fitted() && (options_.rank || has_entries)) {
    // Where the entries are few, true tubes may lie below the noise that the others leave.
    const double curvature = loss_.relative_curvature() * static_cast<double>(objective_.terms()) /
                             static_cast<double>(space_.shape().size());
    const std::optional<Advance> grown = grow(limit_, growth_floor(curvature));
    found_no_tube_ = !grown;
    if (grown) return grown;
  }
  enter(options_.rank && !is_fitted() ? Stage::recovering : Stage::settled);
  return std::nullopt;
}

void RobustCg::enter(Stage stage) {
  stage_ = stage;
  stop_growing();
  loss_.set_reach(stage == Stage::settled ? ClippedLoss::Reach::near : ClippedLoss::Reach::far);
  if (stage == Stage::settled) loss_.widen(final_widening);
  restart();
}

bool RobustCg::is_due_to_adapt() const {
  return stalled_ || slope_.squared_gradient <= worth_adapting * adapted_at_;
}

Advance RobustCg::advance() {
  if (stage_ == Stage::unstarted) {
    start();
  } else if (stage_ == Stage::growing && is_due_to_adapt()) {
    if (adapt()) stalled_ = false;
  }
  if (!is_reviewed_ && x_.rank() > 0 && is_fitted()) review_fit();
  if (stage_ == Stage::retrying) {
    if (const std::optional<Advance> grown = go_on_retrying()) return *grown;
  }
  if (stage_ == Stage::growing && std::exchange(stalled_, false)) {
    if (const std::optional<Advance> grown = grow_or_go_on()) return *grown;
  }
  const Evaluator::Slope before = slope_;
  Advance advance = descend();
  const double gain = stage_ == Stage::retrying ? least_retry_gain : least_gain;
  stalled_ = before.value - slope_.value <= gain * before.squared_gradient / 2;
  drop_faded_tubes(stage_ == Stage::growing || stage_ == Stage::retrying, advance);
  advance.outlook = has_final_fit() ? Advance::Outlook::open : Advance::Outlook::unsettled;
  const double move = advance.change * typical_entry();
  if (stage_ == Stage::recovering && !(move > 10 * negligible_move * loss_.scale())) {
    enter(Stage::settled);
  } else if (stage_ == Stage::settled && (is_reviewed_ || !is_fitted() || x_.rank() == 0) &&
             !(move > negligible_move * loss_.scale())) {
    advance.outlook = Advance::Outlook::complete;
  }
  return advance;
}

void RobustCg::archive(Archive& to) {
  to.scalar("robust.stage", stage_);
  to.scalar("robust.stalled", stalled_);
  to.scalar("robust.found_no_tube", found_no_tube_);
  to.scalar("robust.adapted_at", adapted_at_);
  to.scalar("robust.first_scale", first_scale_);
  to.scalar("robust.is_reviewed", is_reviewed_);
  to.scalar("robust.first_numbers", first_length_);
  to.scalar("robust.retry_limit", retry_limit_);
  to.scalar("robust.retry_steps", retry_steps_);
  tubal::archive(to, "robust.first_fit", space_, first_fit_);
  loss_.archive(to);
  ConjugateGradients::archive(to);
}

void RobustCg::report(Result& result) {
  FactoredSolver::report(result);
  if (is_fitted()) result.findings.slice_ranks = x_.significant_ranks(fitted_scale);
  conclude_separation(objective_, result, outlier_test());
  if (stage_ != Stage::unstarted && !is_overdetermined()) {
    result.findings.warnings.push_back(fmt::format(
        "the inliers are too few for rank {}, so other splits fit them as well", x_.rank()));
  } else if (is_settled() && !options_.rank && !is_exact() && !has_met_noise() &&
             initial_value_ > 0) {
    result.findings.warnings.emplace_back(
        "the data shows no clear low rank; give `rank`, or leave `method` at auto");
  }
}

}  // namespace tubal
