#pragma once

#include "tubal/solvers/thresholding/sampler.hpp"
#include "tubal/solvers/thresholding/thresholding_solver.hpp"

namespace tubal {

/// Step control for stoistht and bstoistht. One of their steps says little, so the change, the true
/// objective and the step rules go by windows of steps.
class WindowedSolver : public ThresholdingSolver {
 public:
  WindowedSolver(Objective& objective, const SolverOptions& options);

  Advance advance() override;
  void archive(Archive& to) override;

 protected:
  /// Moves x_ to X+, and returns the batch's estimate of F(X).
  virtual double iterate(double step, std::span<const Draw> batch) = 0;

 private:
  double safe_step(double curvature) override;
  void start();
  double true_objective() { return evaluator_.combine(x_, 1, 0, z_); }
  Advance close_window();

  Sampler sampler_;
  Index window_;
  Index round_ = 0;
  Factored anchor_;  // the iterate when the window opened
  double anchor_objective_ = 0;
  double initial_objective_ = 0;
  double change_ = std::numeric_limits<double>::infinity();
  std::optional<double> noise_;  // the curvature that a batch's variance adds
};

}  // namespace tubal
