#pragma once

#include <memory>

#include "tubal/algebra/thresholder.hpp"
#include "tubal/solvers/method/descriptor.hpp"
#include "tubal/solvers/thresholding/step_size.hpp"

namespace tubal {

/// The paper's methods creep, so that a small change still means a much larger error.
inline constexpr double thresholding_tolerance = 1e-13;

void resolve_thresholding(const ProblemOutline& problem, SolverOptions& options);
/// For a solver that holds so many full tensors beside its gradient step and its result.
double thresholding_bytes(const ProblemOutline& problem, const SolverOptions& options,
                          int further_tensors);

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
  Start measure_start();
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
  /// Whether a relative residual is too large or too structured to be noise. Overwrites z_.
  bool is_poor_fit(double residual);

  Stack move_left_;
  Stack move_right_;
};

}  // namespace tubal
