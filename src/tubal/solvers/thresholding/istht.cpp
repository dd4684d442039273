#include "tubal/solvers/thresholding/istht.hpp"

#include <cmath>

#include "tubal/core/threads.hpp"

namespace tubal {
namespace {

MemoryNeed istht_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const int momentum = options.method == Method::aistht ? 2 : 0;  // W, and its copy in a checkpoint
  const int unfused = problem.form == ProblemForm::entries ? 0 : 2;
  return MemoryNeed(thresholding_bytes(problem, options, momentum + unfused));
}

}  // namespace

const MethodDescriptor istht_method{
    .name = "istht",
    .summary = "the paper's iteration: a gradient step, then hard thresholding",
    .tolerance = thresholding_tolerance,
    .takes_start = true,
    .takes_step = true,
    .resolve = resolve_thresholding,
    .memory = istht_memory,
    .make = make_solver<Istht>};

const MethodDescriptor aistht_method{.name = "aistht",
                                     .summary = "istht with Nesterov's momentum",
                                     .tolerance = thresholding_tolerance,
                                     .takes_start = true,
                                     .takes_step = true,
                                     .resolve = resolve_thresholding,
                                     .memory = istht_memory,
                                     .make = make_solver<Istht>};

Istht::Istht(Objective& objective, const SolverOptions& options)
    : ThresholdingSolver(objective, options), next_(space_) {
  if (options.method == Method::aistht) previous_ = std::make_unique<Spectrum>(space_);
}

void Istht::threshold_with_momentum() {
  const double next_lambda = (1 + std::sqrt(1 + 4 * lambda_ * lambda_)) / 2;
  const double w = (1 - lambda_) / next_lambda;
  lambda_ = next_lambda;
  parallel_for(space_.tiling().strips(),
               [&](Index strip) { combine(1 - w, z_.strip(strip), w, previous_->strip(strip)); });
  threshold(*previous_, next_);
  std::swap(z_, *previous_);
}

Advance Istht::advance() {
  if (!started_ && !step_.is_fixed()) {
    const Start start = measure_start();
    step_.start(safe_step(start.curvature), start.objective);
  }
  started_ = true;

  constexpr int most_trials = 40;
  double value = 0;
  for (int trial = 0; trial < most_trials; ++trial) {
    const double step = step_.value();
    const bool has_momentum = lambda_ > 1;
    if (!z_is_current_) value = evaluator_.combine(x_, 1, -step, z_);
    previous_ ? threshold_with_momentum() : threshold(z_, next_);
    const double distance = difference_.measure(space_, x_, next_);

    // The pass that judges this trial also takes the next iteration's gradient step.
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
    if (lambda_ < 3) step_.shorten();  // else the momentum is to blame
    lambda_ = 1;
  }
  return {value, 0, step_.value(), x_.rank(), Advance::Outlook::stuck};
}

void Istht::archive(Archive& to) {
  ThresholdingSolver::archive(to);
  if (to.restoring()) z_is_current_ = false;
  if (!previous_) return;
  to.scalar("lambda", lambda_);
  tubal::archive(to, "previous", space_, *previous_);
}

}  // namespace tubal
