#pragma once

#include "tubal/algebra/subspace.hpp"
#include "tubal/solvers/riemannian/direction.hpp"
#include "tubal/solvers/solver.hpp"

namespace tubal {

/// Conjugate gradients on the manifold of fixed slice ranks, with the moves that change those
/// ranks. When to make which move is for a derived class to say.
class ConjugateGradients : public FactoredSolver {
 public:
  ConjugateGradients(Objective& objective, const SolverOptions& options);
  void archive(Archive& to) override;

 protected:
  /// Takes stock after x_ or the objective has changed from outside.
  void restart();
  /// One step along the conjugate direction.
  Advance descend();
  /// One step out of the manifold, along the gradient's leading singular triplets, to slice ranks
  /// of at most `limit`. Stuck if none is stronger than `floor`.
  Advance grow(Index limit, double floor);

  [[nodiscard]] double squared_tangent_gradient() const { return direction_.squared_gradient(); }
  /// Frees the one full tensor that growing needs.
  void stop_growing() { full_gradient_.reset(); }

  Evaluator::Slope slope_{};
  double initial_value_ = 0;

 private:
  /// Leaves the gradient in gradient_.
  Evaluator::Slope evaluate(const Factored& x);
  /// Evaluates next_, and takes its slope if the objective has not risen.
  bool is_next_lower();
  /// Moves to next_, which is `distance` away along the manifold.
  Advance go_on(double step, double distance, Direction::Step kind);
  /// Tries next_ = place(t), halving t until the objective falls. Returns t, or 0 on failure.
  double search(double t, FunctionRef<void(double)> place);
  /// The minimum of F's parabola along a direction.
  double line_minimum(Product direction, double derivative, double length);
  Factored leading_normal_gradient(Index limit, double floor);

  Manifold manifold_;
  Subspace subspace_;
  std::unique_ptr<Spectrum> full_gradient_;
  Factored next_;
  Tangent gradient_;
  Direction direction_;
};

}  // namespace tubal
