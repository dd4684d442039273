#pragma once

#include <memory>

#include "tubal/algebra/thresholder.hpp"
#include "tubal/solvers/solver.hpp"
#include "tubal/solvers/step_size.hpp"

namespace tubal {

/// What the paper's four methods share: a gradient step Z, then X+ = H_r(Z).
class ThresholdingSolver : public FactoredSolver {
 public:
  ThresholdingSolver(Objective& objective, const SolverOptions& options);

  void archive(Archive& to) override;
  void report(Result& result) override;

 protected:
  void threshold(const Spectrum& z, Factored& result);

  struct Start {
    double objective;
    double curvature;
  };
  /// F(0), and F's curvature along H_r of the gradient there, per unit length. Overwrites z_.
  Start probe_start();
  /// F's curvature along b - a, per unit length, once difference_ has measured it.
  double curvature_between(const Factored& a, const Factored& b, double distance);

  /// A step that should converge, given the curvature of F.
  virtual double safe_step(double curvature) = 0;

  std::unique_ptr<Thresholder> thresholder_;
  StepSize step_;
  Spectrum z_;
  Difference difference_;
  bool started_ = false;

 private:
  Stack move_left_;
  Stack move_right_;
};

}  // namespace tubal
