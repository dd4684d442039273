#pragma once

#include <memory>

#include "tubal/algebra/pass.hpp"
#include "tubal/problems/objective.hpp"
#include "tubal/problems/observed_entries.hpp"

namespace tubal {

/// Takes the place of a completion's sum of squares.
class Loss {
 public:
  virtual ~Loss() = default;
  /// Turns a strip's residuals, which are 0 in the gaps, into its gradient. Returns its part of 2F.
  /// It is called on any thread.
  virtual double to_gradient(Index strip, std::span<double> residuals) = 0;
  /// Both are of the last gradient, and the first is collective. The curvature is over that of the
  /// squares, on average.
  virtual double squared_gradient() = 0;
  [[nodiscard]] virtual double relative_curvature() const = 0;
};

/// An objective as the solvers need it: at a factored X, with gradients in the transformed domain.
/// Completion is fused into a single pass; other objectives see full tensors. All is collective.
class Evaluator {
 public:
  Evaluator(const Space& space, Objective& objective);

  /// For a completion. It refers to the loss.
  void use(Loss& loss) { loss_ = &loss; }

  /// result = keep X + along grad F(X). Returns F(X).
  double combine(const Factored& x, double keep, double along, Spectrum& result);
  /// result = X + along (a batch's estimate of the gradient). Returns its estimate of F(X).
  double combine(const Factored& x, std::span<const Draw> batch, double along, Spectrum& result);

  struct Slope {
    double value;
    double squared_gradient;
  };
  /// G V and G^H U for the gradient G at X = U S V^H.
  Slope project(const Factored& x, Stack& g_v, Stack& gh_u);

  double curvature(const Factored& x, Product direction);
  double held_out_error(const Factored& x);
  /// For a completion: shows `visit` the residuals of each strip, which are 0 in the gaps.
  void visit_residuals(const Factored& x, FunctionRef<void(Index, std::span<const double>)> visit);
  void expand(const Factored& x, Tensor& result) { pass_.expand(x, result); }
  /// For other passes, which then need no tables of their own.
  [[nodiscard]] Pass& pass() { return pass_; }

 private:
  Tensor& made(std::unique_ptr<Tensor>& slot) const;
  double combine_in_full(const Factored& x, double keep, double along, Spectrum& result,
                         FunctionRef<double(const Tensor&, Tensor&)> evaluate);
  /// Sums `visit` over this process's strips of x, transformed back.
  double sum_over_tubes(Product x, Pass::Visit visit);
  /// Turns a transformed strip of X into that of the gradient; returns its part of 2F.
  double fused_gradient(Index strip, std::span<double> values);

  const Space& space_;
  Objective& objective_;
  const ObservedEntries* fused_;
  Loss* loss_ = nullptr;
  Pass pass_;
  StripScratch scratch_;
  std::unique_ptr<Tensor> point_;
  std::unique_ptr<Tensor> gradient_;
};

}  // namespace tubal
