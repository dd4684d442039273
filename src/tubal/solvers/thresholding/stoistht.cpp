// Stochastic iterative singular tube hard thresholding, on one term or on a batch. The draws are in
// sampler.cpp, and the choice of the step is in windowed.cpp.

#include <fmt/format.h>

#include "tubal/core/error.hpp"
#include "tubal/solvers/thresholding/windowed.hpp"

namespace tubal {
namespace {

class Stoistht final : public WindowedSolver {
  /// The batch has b terms j, drawn with probabilities p_j from the M; in stoistht b = 1.
  double iterate(double step, std::span<const Draw> batch) override {
    // Z = X - step sum_j grad f_j(X) / (b M p_j)
    const double estimate = evaluator_.combine(x_, batch, -step, z_);
    // X+ = H_r(Z)
    threshold(z_, x_);
    return estimate;
  }

 public:
  using WindowedSolver::WindowedSolver;
};

void resolve_single_terms(const ProblemOutline& problem, SolverOptions& options) {
  resolve_thresholding(problem, options);
  options.batch_size = 1;
}

void resolve_batches(const ProblemOutline& problem, SolverOptions& options) {
  resolve_thresholding(problem, options);
  const Index size = options.batch_size.value_or(divide_up(problem.terms, 5));
  if (size < 1 || size > problem.terms) {
    throw InputError(fmt::format("`batch_size` is {}, but must be from 1 to the {} measurements",
                                 size, problem.terms));
  }
  options.batch_size = size;
}

MemoryNeed stoistht_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const auto terms = static_cast<double>(problem.terms);
  const double own = terms / problem.grid.all().size();
  // For each of its terms a process has a turn, perhaps a draw, and in completion three words more.
  // Probabilities come whole, in three copies of the options.
  const double share = static_cast<double>(options.batch_size.value_or(1)) / terms;
  const double words = 1 + 4 * share + (problem.form == ProblemForm::entries ? 3 : 0);
  const double probabilities = options.sampling == Sampling::uniform ? 0 : 24 * terms + 32 * own;
  return MemoryNeed(thresholding_bytes(problem, options, 3) + 8 * words * own + probabilities);
}

}  // namespace

extern const MethodDescriptor stoistht_method{.name = "stoistht",
                                              .summary = "istht on one random measurement a step",
                                              .needs = ProblemForm::terms,
                                              .tolerance = thresholding_tolerance,
                                              .max_iterations = 100000,
                                              .takes_complex = true,
                                              .takes_start = true,
                                              .takes_step = true,
                                              .estimates_objective = true,
                                              .resolve = resolve_single_terms,
                                              .memory = stoistht_memory,
                                              .make = make_solver<Stoistht>};

extern const MethodDescriptor bstoistht_method{
    .name = "bstoistht",
    .summary = "istht on a random batch of measurements a step",
    .needs = ProblemForm::terms,
    .tolerance = thresholding_tolerance,
    .takes_complex = true,
    .takes_start = true,
    .takes_step = true,
    .takes_batch_size = true,
    .estimates_objective = true,
    .resolve = resolve_batches,
    .memory = stoistht_memory,
    .make = make_solver<Stoistht>};

}  // namespace tubal
