#pragma once

#include "tubal/algebra/subspace.hpp"
#include "tubal/solvers/method/solver.hpp"
#include "tubal/solvers/riemannian/direction.hpp"

namespace tubal {

/// Conjugate gradients on the manifold of fixed slice ranks, with the moves that change those
/// ranks. When to make which move is for a derived class to say.
class ConjugateGradients : public FactoredSolver {
 public:
  ConjugateGradients(Objective& objective, const SolverOptions& options);
  void start_from(const Tensor& start) override;
  void archive(Archive& to) override;
  [[nodiscard]] const Factored& iterate() const { return x_; }

 protected:
  /// Takes stock after x_ or the objective has changed from outside.
  void restart();
  /// One step along the conjugate direction.
  Advance descend();
  /// One step out of the manifold, along the gradient's leading singular triplets, to slice ranks
  /// of at most `limit`. Empty if none is stronger than `floor`.
  std::optional<Advance> grow(Index limit, double floor);
  /// A tube that does not show above white noise cannot be estimated, so this is that noise's
  /// ceiling, once all present tubes stand clear of it under F's `curvature`; and until then 0.
  [[nodiscard]] double growth_floor(double curvature) const;
  /// Whether the gradient has a singular value above `floor` off the manifold, whatever the limit.
  bool shows_tube_above(double floor) {
    return leading_normal_gradient(space_.full_rank(), floor).rank() > 0;
  }
  /// Keeps each slice's triplets up to the last that passes.
  void keep_while(FunctionRef<bool(Index slice, Index triplet)> passes);
  /// Ends a step of descent: drops empty tubes, and while the rank is open those that have faded.
  void drop_faded_tubes(bool is_rank_open, Advance& step);
  [[nodiscard]] bool has_room(Index limit) const;

  /// A singular value that the gradient all but never passes, if it is white noise.
  [[nodiscard]] double noise_ceiling() const;
  [[nodiscard]] double squared_tangent_gradient() const { return direction_.squared_gradient(); }
  /// Frees the one full tensor that growing needs.
  void stop_growing() { full_gradient_.reset(); }

  Index limit_;  // of the rank
  bool stalled_ = true;
  Evaluator::Slope slope_{};
  double initial_value_ = 0;
  Values peaks_;  // the largest that each singular value has been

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
