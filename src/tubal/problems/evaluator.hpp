#pragma once

#include <memory>

#include "tubal/algebra/pass.hpp"
#include "tubal/problems/objective.hpp"
#include "tubal/problems/observed_entries.hpp"

namespace tubal {

/// An objective as the solvers need it: at a factored X, with gradients in the transformed domain.
/// Completion is fused into a single pass; other objectives see full tensors. All is collective.
class Evaluator {
 public:
  Evaluator(const Space& space, Objective& objective);

  [[nodiscard]] bool is_entrywise() const { return fused_ != nullptr; }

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
  void expand(const Factored& x, Tensor& result) { pass_.expand(x, result); }
  /// For other passes, which then need no tables of their own.
  [[nodiscard]] Pass& pass() { return pass_; }

 private:
  Tensor& made(std::unique_ptr<Tensor>& slot) const;
  double combine_in_full(const Factored& x, double keep, double along, Spectrum& result,
                         FunctionRef<double(const Tensor&, Tensor&)> evaluate);
  /// Turns a transformed strip of X into that of the gradient; returns its part of 2F.
  double fused_gradient(Index strip, std::span<double> values);

  const Space& space_;
  Objective& objective_;
  const ObservedEntries* fused_;
  Pass pass_;
  StripScratch scratch_;
  std::unique_ptr<Tensor> point_;
  std::unique_ptr<Tensor> gradient_;
};

}  // namespace tubal
