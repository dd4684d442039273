#pragma once

#include "tubal/solvers/thresholding/thresholding_solver.hpp"

namespace tubal {

/// Step control for istht and aistht. It repeats an iteration, with no momentum and then with a
/// shorter step, until the step rule accepts it.
class BacktrackingSolver : public ThresholdingSolver {
 public:
  using ThresholdingSolver::ThresholdingSolver;
  Advance advance() final;

 protected:
  /// Sets next_ to X+.
  virtual void iterate(double step) = 0;
  /// z_ = X - step grad F(X). The pass that tested X has usually formed it already.
  void take_gradient_step(double step) {
    if (!z_is_current_) value_ = evaluator_.combine(x_, 1, -step, z_);
  }

  Factored next_{space_};
  double lambda_ = 1;  // Nesterov's, which is 1 with no momentum

 private:
  double safe_step(double curvature) final { return 1 / curvature; }

  bool z_is_current_ = false;
  double value_ = 0;
};

}  // namespace tubal
