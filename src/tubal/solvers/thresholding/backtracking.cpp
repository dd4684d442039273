#include "tubal/solvers/thresholding/backtracking.hpp"

namespace tubal {

Advance BacktrackingSolver::advance() {
  if (!started_ && !step_.is_fixed()) {
    const Start start = measure_start();
    step_.start(safe_step(start.curvature), start.objective);
  }
  started_ = true;

  constexpr int most_trials = 40;
  for (int trial = 0; trial < most_trials; ++trial) {
    const double step = step_.value();
    const bool has_momentum = lambda_ > 1;
    iterate(step);
    const double distance = difference_.measure(space_, x_, next_);

    // The pass that tests this trial also takes the next iteration's gradient step.
    const double curvature = step_.needs_curvature() ? curvature_between(x_, next_, distance) : 0;
    const double expected_step = step_.proposal(curvature);
    const double next_value = evaluator_.combine(next_, 1, -expected_step, z_);
    z_is_current_ = false;
    if (step_.accepts(next_value, has_momentum ? 0 : distance)) {
      const double next_step = options_.step_rule == StepRule::trust_region
                                   ? step_.trusted(next_value, curvature * distance * distance / 2)
                                   : expected_step;
      z_is_current_ = next_step == expected_step;
      step_.succeed(next_value, next_step);
      std::swap(x_, next_);
      return {next_value, relative_change(distance, next_.norm()), step, x_.rank()};
    }
    if (lambda_ < 3) step_.shorten();  // after four steps or more, momentum is to blame
    lambda_ = 1;
  }
  return {value_, 0, step_.value(), x_.rank(), Advance::Outlook::stuck};
}

}  // namespace tubal
