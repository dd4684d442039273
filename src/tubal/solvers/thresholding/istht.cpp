// Iterative singular tube hard thresholding, and its accelerated form. H_r keeps the r leading
// singular tubes. The choice of the step is in backtracking.cpp.
#include <cmath>

#include "tubal/core/threads.hpp"
#include "tubal/solvers/thresholding/backtracking.hpp"

namespace tubal {
namespace {

class Istht final : public BacktrackingSolver {
  void iterate(double step) override {
    // Z = X - step grad F(X)
    take_gradient_step(step);
    // X+ = H_r(Z)
    threshold(z_, next_);
  }

 public:
  using BacktrackingSolver::BacktrackingSolver;
};

class Aistht final : public BacktrackingSolver {
  void iterate(double step) override {
    // lambda+ = (1 + sqrt(1 + 4 lambda^2)) / 2
    const double lambda = std::exchange(lambda_, (1 + std::sqrt(1 + 4 * lambda_ * lambda_)) / 2);
    // w = (1 - lambda) / lambda+
    const double w = (1 - lambda) / lambda_;
    // W+ = X - step grad F(X)
    take_gradient_step(step);
    // X+ = H_r((1 - w) W+ + w W)
    parallel_for(space_.tiling().strips(),
                 [&](Index strip) { combine(1 - w, z_.strip(strip), w, previous_.strip(strip)); });
    threshold(previous_, next_);
    std::swap(z_, previous_);
  }

  Spectrum previous_{space_};  // W, which starts at 0 as lambda does at 1

 public:
  using BacktrackingSolver::BacktrackingSolver;

  void archive(Archive& to) override {
    ThresholdingSolver::archive(to);
    to.scalar("lambda", lambda_);
    tubal::archive(to, "previous", space_, previous_);
  }
};

MemoryNeed istht_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const int momentum = options.method == Method::aistht ? 2 : 0;  // W, and its copy in a checkpoint
  const int unfused = problem.form == ProblemForm::entries ? 0 : 2;
  return MemoryNeed(thresholding_bytes(problem, options, momentum + unfused));
}

}  // namespace

extern const MethodDescriptor istht_method{
    .name = "istht",
    .summary = "the paper's iteration: a gradient step, then hard thresholding",
    .tolerance = thresholding_tolerance,
    .takes_complex = true,
    .takes_start = true,
    .takes_step = true,
    .resolve = resolve_thresholding,
    .memory = istht_memory,
    .make = make_solver<Istht>};

extern const MethodDescriptor aistht_method{.name = "aistht",
                                            .summary = "istht with Nesterov's momentum",
                                            .tolerance = thresholding_tolerance,
                                            .takes_complex = true,
                                            .takes_start = true,
                                            .takes_step = true,
                                            .resolve = resolve_thresholding,
                                            .memory = istht_memory,
                                            .make = make_solver<Aistht>};

}  // namespace tubal
