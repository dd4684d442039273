#pragma once

#include "tubal/solvers/riemannian/manifold.hpp"

namespace tubal {

/// The conjugate direction d, and while the best steps along it stay alike, the next move too.
///
/// Such a planned move needs no line search. It guesses the step t, and the gradient at its end
/// then shows the best one, t*, and by interpolation the gradient there. The method goes on as if
/// it stood at that minimum, and adds the missing (t* - t) d to its next move. On a quadratic these
/// are exactly the iterates of conjugate gradients, at one evaluation each.
class Direction {
 public:
  explicit Direction(const Space& space);

  /// Both are collective, and swap some spare storage for the gradient at the new point.
  /// Starts again, down that gradient.
  void reset(Tangent& gradient);
  /// Follows a step, once `old_gradient` and `direction` have been carried to the new point.
  enum class Step { searched, planned };
  void turn(Tangent& gradient, double step, Step kind);

  [[nodiscard]] Tangent& old_gradient() { return gradient_; }
  [[nodiscard]] Tangent& direction() { return direction_; }
  /// Of F along d, at the point itself.
  [[nodiscard]] double derivative() const { return derivative_; }
  [[nodiscard]] double length() const { return length_; }
  [[nodiscard]] double squared_gradient() const { return squared_gradient_; }

  struct Plan {
    double step = 0;  ///< along d; 0 for no plan
    double length = 0;
  };
  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] const Tangent& planned_move() const { return move_; }

  /// Where a checkpoint has no gradient, the caller supplies it as `old_gradient`.
  void archive(Archive& to);
  [[nodiscard]] static bool has_gradient(const Archive& to) { return to.has("direction.plan"); }

 private:
  struct Products;
  [[nodiscard]] Products inner_products(const Tangent& gradient) const;

  const Space& space_;
  Tangent gradient_;  // at the last line's minimum
  Tangent direction_;
  Tangent move_;
  double derivative_ = 0;
  double length_ = 0;
  double squared_gradient_ = 0;
  double best_step_ = 0;  // on the last line
  Plan plan_;
};

}  // namespace tubal
