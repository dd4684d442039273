#pragma once

#include <vector>

#include "tubal/core/archive.hpp"
#include "tubal/solvers/method/options.hpp"

namespace tubal {

/// The step of a thresholding method. A fixed one never changes. The other rules take a trial step
/// back when it raises the objective, and differ in what they try after a success: the same again
/// (automatic), a longer one (line search), the inverse of the last curvature (Barzilai-Borwein),
/// or one that follows how far F's linear model could be trusted (trust region).
class StepSize {
 public:
  explicit StepSize(const SolverOptions& options) : rule_(options.step_rule), step_(options.step) {}

  [[nodiscard]] double value() const { return step_; }
  [[nodiscard]] bool is_fixed() const { return rule_ == StepRule::fixed; }
  [[nodiscard]] bool needs_curvature() const {
    return may_rise() || rule_ == StepRule::trust_region;
  }

  void start(double step, double objective);
  /// The step that would follow a success. `curvature` is per unit length of the move.
  [[nodiscard]] double proposal(double curvature) const;
  /// Whether the objective after the trial is low enough, given the move's length.
  [[nodiscard]] bool accepts(double objective, double distance) const;
  void succeed(double objective, double next_step);
  /// The step that follows a success under the trust-region rule. F fell to `objective`, and would
  /// have fallen by `bend` more if it were linear along the move.
  [[nodiscard]] double trusted(double objective, double bend) const;
  void shorten() { step_ *= rule_ == StepRule::automatic ? 0.7 : 0.5; }

  void archive(Archive& to);

 private:
  /// Barzilai-Borwein steps owe their speed to an occasional rise.
  [[nodiscard]] bool may_rise() const { return rule_ == StepRule::barzilai_borwein; }

  StepRule rule_;
  double step_;
  double initial_ = 0;
  std::vector<double> recent_;  // objectives that a trial must beat the worst of
};

}  // namespace tubal
