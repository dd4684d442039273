#include "tubal/solvers/thresholding/step_size.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/solvers/method/solver.hpp"

namespace tubal {

void StepSize::start(double step, double objective) {
  step_ = step;
  initial_ = objective;
  recent_.assign(1, objective);
}

double StepSize::proposal(double curvature) const {
  if (rule_ == StepRule::line_search) return 1.25 * step_;
  if (rule_ == StepRule::barzilai_borwein && curvature > 0) {
    return std::min(1 / curvature, 100 * step_);
  }
  return step_;
}

// The step bounds the move, so it stands for the region's radius. The ratio is 1/2 at a line's
// minimum, and 0 at twice as far.
double StepSize::trusted(double objective, double bend) const {
  const double fall = recent_.back() - objective;
  if (std::abs(fall) <= rounding_slack(recent_.back(), initial_)) return step_;
  const double ratio = fall > 0 ? fall / (fall + std::max(bend, 0.0)) : 0;
  return step_ * (ratio > 0.6 ? 1.5 : ratio < 0.25 ? 0.6 : 1);
}

bool StepSize::accepts(double objective, double distance) const {
  if (is_fixed()) return true;
  const double reference = std::ranges::max(recent_);
  // Armijo's test: the fall must be in proportion to the move, which rules out a slow zigzag.
  const double demanded = (needs_curvature() ? 1e-4 : 0.1) * distance * distance / step_;
  return objective <= reference - demanded + rounding_slack(reference, initial_);
}

void StepSize::succeed(double objective, double next_step) {
  step_ = next_step;
  if (recent_.size() >= (may_rise() ? 8U : 1U)) recent_.erase(recent_.begin());
  recent_.push_back(objective);
}

void StepSize::archive(Archive& to) {
  to.scalar("step", step_);
  to.scalar("step.initial", initial_);
  to.list("step.recent", recent_);
}

}  // namespace tubal
