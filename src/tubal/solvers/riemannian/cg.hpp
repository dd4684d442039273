#pragma once

#include "tubal/algebra/subspace.hpp"
#include "tubal/solvers/method/solver.hpp"
#include "tubal/solvers/riemannian/direction.hpp"

namespace tubal {

/// A tube that shrinks to this share of its peak was only standing in for others.
inline constexpr double faded_share = 0.3;
/// Tubes this many times the strongest that noise can make stand clear of it.
inline constexpr double clear_of_noise = 3;

/// Conjugate gradients on the manifold of fixed slice ranks, with the moves that change those
/// ranks. When to make which move is for a derived class to say.
class ConjugateGradients : public FactoredSolver {
 public:
  ConjugateGradients(Objective& objective, const SolverOptions& options);
  void start_from(const Tensor& start) override;
  void archive(Archive& to) override;

 protected:
  /// Takes stock after x_ or the objective has changed from outside.
  void restart();
  /// One step along the conjugate direction.
  Advance descend();
  /// One step out of the manifold, along the gradient's leading singular triplets, to slice ranks
  /// of at most `limit`. Stuck if none is stronger than `floor`.
  Advance grow(Index limit, double floor);

  /// Whether the gradient has a singular value above `floor` off the manifold, whatever the limit.
  bool shows_tube_above(double floor) {
    return leading_normal_gradient(space_.full_rank(), floor).rank() > 0;
  }
  /// Keeps each slice's triplets up to the last that passes.
  void keep_while(FunctionRef<bool(Index slice, Index triplet)> passes);
  /// Drops those that have shrunk to this share of their peak.
  void drop_faded_tubes(double share);
  [[nodiscard]] bool has_room(Index limit) const;

  /// The largest singular value that the gradient would have if it were white noise, and one that
  /// such noise all but never passes.
  [[nodiscard]] double gradient_edge() const;
  [[nodiscard]] double noise_ceiling() const;
  [[nodiscard]] double squared_tangent_gradient() const { return direction_.squared_gradient(); }
  /// Frees the one full tensor that growing needs.
  void stop_growing() { full_gradient_.reset(); }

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
