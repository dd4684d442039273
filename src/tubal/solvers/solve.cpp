#include "tubal/solvers/solve.hpp"

#include <cmath>

#include "tubal/solvers/method/run.hpp"
#include "tubal/solvers/methods.hpp"

namespace tubal {
namespace {

Result solve_from(const Tensor* start, Objective& objective, const SolverOptions& options,
                  Observer* observer) {
  const SolverOptions resolved = resolve_options(objective, options);
  const MethodDescriptor& method = describe(outline_of(objective), resolved);
  Result result = run_method(method, objective, resolved, start, observer);
  const auto finish = describe(result.options).finish;
  const bool has_ended =
      result.reason != StopReason::diverged && result.reason != StopReason::interrupted;
  if (finish != nullptr && has_ended && result.last.number > 0) finish(objective, result);
  if (const ObservedEntries* entries = objective.observed_entries())
    entries->set_outside(result.x, std::nan(""));

  if (options.step_rule != StepRule::automatic && !method.takes_step) {
    result.findings.warnings.emplace_back(
        "`step` had no effect: only the paper's four solvers take a step");
  }
  if (options.sensitivity != 1 && (!resolved.separates || resolved.method == Method::rpca)) {
    result.findings.warnings.emplace_back(
        "`sensitivity` had no effect: it is for separations, other than by rpca");
  }
  if (options.rank && resolved.method == Method::pnp)
    result.findings.warnings.emplace_back("`rank` had no effect: pnp does not look for a low rank");
  if (options.batch_size && options.batch_size != 1 && !method.takes_batch_size) {
    result.findings.warnings.emplace_back("`batch_size` had no effect: only bstoistht takes one");
  }
  return result;
}

}  // namespace

Result solve(Objective& objective, const SolverOptions& options, Observer* observer) {
  return solve_from(nullptr, objective, options, observer);
}

Result solve(Objective& objective, const SolverOptions& options, const Tensor& start,
             Observer* observer) {
  return solve_from(&start, objective, options_for_start(objective, options, start), observer);
}

}  // namespace tubal
