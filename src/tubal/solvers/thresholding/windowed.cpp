#include "tubal/solvers/thresholding/windowed.hpp"

#include <cmath>

namespace tubal {

WindowedSolver::WindowedSolver(Objective& objective, const SolverOptions& options)
    : ThresholdingSolver(objective, options),
      sampler_(objective, options),
      window_(std::clamp<Index>(objective.terms() / options.batch_size.value_or(1), 10, 200)),
      anchor_(space_) {}

double WindowedSolver::safe_step(double curvature) {
  if (!noise_) {
    // H_r passes only the part of a term that lies along the manifold: on average the degrees of
    // freedom's share of the entries, and about three times that at worst. A coherent term can
    // lie wholly along it.
    const Shape shape = space_.shape();
    const Index rank = options_.rank.value_or(0);
    const double share = static_cast<double>(rank * (shape.n1 + shape.n2 - rank)) /
                         static_cast<double>(shape.n1 * shape.n2);
    const double passed = objective_.is_coherent() ? 1 : std::min(1.0, 3 * share);
    noise_ = passed * sampler_.term_curvature(objective_.term_curvatures()) /
             static_cast<double>(options_.batch_size.value_or(1));
  }
  return 1 / (curvature + *noise_);
}

void WindowedSolver::start() {
  started_ = true;
  if (step_.is_fixed()) {
    initial_objective_ = true_objective();
  } else {
    const Start first = measure_start();
    initial_objective_ = first.objective;
    step_.start(safe_step(first.curvature), first.objective);
  }
  anchor_ = x_;
  anchor_objective_ = x_.rank() > 0 ? true_objective() : initial_objective_;
}

Advance WindowedSolver::advance() {
  if (!started_) start();
  const double step = step_.value();
  double estimate = iterate(step, sampler_.draw(round_));
  // An alarming estimate may be one odd term, so it is checked at once.
  const bool alarming = !(estimate <= 100 * std::abs(initial_objective_));
  if (++round_ % window_ == 0 || (alarming && !step_.is_fixed())) return close_window();
  if (alarming) estimate = true_objective();
  return {estimate, change_, step, x_.rank(), Advance::Outlook::unsettled};
}

Advance WindowedSolver::close_window() {
  const double step = step_.value();
  const double value = true_objective();
  // Batches make F jitter, so only a clear rise takes the window back.
  const double ceiling = anchor_objective_ + std::abs(anchor_objective_) / 2 +
                         rounding_slack(anchor_objective_, initial_objective_);
  if (!step_.is_fixed() && !(value <= ceiling)) {
    x_ = anchor_;
    step_.shorten();
    return {anchor_objective_, change_, step, x_.rank(), Advance::Outlook::unsettled};
  }
  const double distance = difference_.measure(space_, anchor_, x_);
  if (step_.needs_curvature()) {
    const double curvature = curvature_between(anchor_, x_, distance);
    if (options_.step_rule == StepRule::trust_region) {
      step_.succeed(value, step_.trusted(value, curvature * distance * distance / 2));
    } else if (curvature > 0) {
      step_.succeed(value, std::min(safe_step(curvature), 2 * step));
    }
  } else if (options_.step_rule == StepRule::line_search) {
    value < anchor_objective_ ? step_.succeed(value, step_.proposal(0)) : step_.shorten();
  }
  // An iterate that stays at zero may only have drawn terms that are zero.
  if (x_.norm() > 0 || value == 0 || std::isnan(distance)) {
    change_ = relative_change(distance, anchor_.norm());
  }
  anchor_ = x_;
  anchor_objective_ = value;
  return {value, change_, step, x_.rank()};
}

void WindowedSolver::archive(Archive& to) {
  ThresholdingSolver::archive(to);
  to.scalar("round", round_);
  tubal::archive(to, "anchor", space_, anchor_);
  to.scalar("anchor.objective", anchor_objective_);
  to.scalar("anchor.initial_objective", initial_objective_);
  to.scalar("anchor.change", change_);
}

}  // namespace tubal
