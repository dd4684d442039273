#include "tubal/solvers/method/run.hpp"

#include <cmath>

#include "tubal/parallel/memory.hpp"

namespace tubal {
namespace {

/// A solver with the record of its progress, and the rules for stopping.
class Run final : public SolverState {
 public:
  Run(Solver& solver, const SolverOptions& options, double initial_objective)
      : solver_(solver),
        tolerance_(options.tolerance.value_or(0)),
        limit_(options.max_iterations.value_or(0)),
        initial_(initial_objective),
        scale_(std::abs(initial_objective)) {}

  [[nodiscard]] const Iteration& last() const { return last_; }

  void advance() {
    const Advance step = solver_.advance();
    last_ = {last_.number + 1, step.objective, step.change, step.step, step.rank, step.share_done};
    outlook_ = step.outlook;
    if (scale_ == 0) scale_ = std::abs(step.objective);
  }

  [[nodiscard]] std::optional<StopReason> stop_reason() const {
    // No converging run climbs a thousandfold above its start.
    if (!std::isfinite(last_.objective) || std::isnan(last_.change) ||
        (last_.number > 0 && last_.objective - initial_ > 1e3 * scale_)) {
      return StopReason::diverged;
    }
    if (outlook_ == Advance::Outlook::complete && solver_.is_done() && tolerance_ > 0)
      return StopReason::converged;
    if (outlook_ == Advance::Outlook::open && last_.change < tolerance_)
      return StopReason::converged;
    if (outlook_ == Advance::Outlook::stuck && tolerance_ > 0) return StopReason::stalled;
    if (last_.number >= limit_) return StopReason::max_iterations;
    return std::nullopt;
  }

  void estimate(Tensor& x) override { solver_.estimate(x); }

  void archive(Archive& to) override {
    to.scalar("run.iteration", last_.number);
    to.scalar("run.objective", last_.objective);
    to.scalar("run.change", last_.change);
    to.scalar("run.step", last_.step);
    to.scalar("run.rank", last_.rank);
    to.scalar("run.outlook", outlook_);
    to.scalar("run.scale", scale_);
    solver_.archive(to);
  }

 private:
  Solver& solver_;
  double tolerance_;
  Index limit_;
  double initial_;
  double scale_;  // of the objective
  Iteration last_;
  Advance::Outlook outlook_ = Advance::Outlook::unsettled;
};

}  // namespace

Result run_method(const MethodDescriptor& method, Objective& objective,
                  const SolverOptions& resolved, const Tensor* start, Observer* observer) {
  require_memory(objective.grid().all(), method.memory(outline_of(objective), resolved).least,
                 "solving for a " + to_string(objective.shape()) + " tensor",
                 "use more nodes, or `method`=cg with a low rank, which needs the least");
  Observer silent;
  Observer& watcher = observer != nullptr ? *observer : silent;
  const double initial = objective.value_at_zero();
  const std::unique_ptr<Solver> solver = method.make(objective, resolved);
  if (start != nullptr) solver->start_from(*start);

  Run run(*solver, resolved, initial);
  watcher.started(run);
  std::optional<StopReason> reason = run.stop_reason();
  while (!reason) {
    run.advance();
    const bool go_on = watcher.iterated(run.last(), run);
    reason = run.stop_reason();
    if (!reason && !go_on) reason = StopReason::interrupted;
  }
  watcher.finished(*reason, run);

  Result result{Tensor(objective.grid(), objective.shape(), objective.field()),
                *reason,
                run.last(),
                {},
                resolved,
                {}};
  solver->estimate(result.x);
  if (result.last.number == 0 || method.estimates_objective) {
    Tensor gradient(objective.grid(), objective.shape(), objective.field());
    result.last.objective = objective.evaluate(result.x, gradient);  // rather than an estimate
  }
  if (objective.is_least_squares()) {
    result.residual = initial > 0 ? std::sqrt(result.last.objective / initial) : 0;
  }
  solver->report(result);
  return result;
}

}  // namespace tubal
