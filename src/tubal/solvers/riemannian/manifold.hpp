#pragma once

#include <array>

#include "tubal/algebra/owners.hpp"
#include "tubal/algebra/pass.hpp"
#include "tubal/linalg/lapack.hpp"

namespace tubal {

/// The direction U A^H + B V^H, with U^H B = 0, at a point U S V^H of the fixed-rank manifold.
struct Tangent {
  Stack a;
  Stack b;
};

/// The inner product over what this process holds, and y = alpha x + beta y.
double dot(const Tangent& x, const Tangent& y);
void combine(double alpha, const Tangent& x, double beta, Tangent& y);

/// The geometry of tensors whose slices have fixed ranks. It touches only factors, and never takes
/// more than a 2r x 2r SVD. It is Vandereycken's (SIAM J. Optim. 2013), slice by slice. Every call
/// is collective.
class Manifold {
 public:
  explicit Manifold(const Space& space);

  /// Given a = G^H U and b = G V, makes the pair G's projection on the tangent space at x.
  void project(const Factored& x, Tangent& g);

  /// Fixes the line x + t direction, and returns the direction's factors.
  Product aim(const Factored& x, const Tangent& direction);
  /// H_r(x + t direction), on the line last fixed; for a short move, to second order.
  void retract(const Factored& x, double t, Factored& result);
  /// Projects two directions at x on the tangent space at the result of that retraction.
  void transport(const Factored& x, const Factored& result, Tangent& first, Tangent& second);
  /// Vector transport by rotation with U and V. After a short move that is nearly the same, for a
  /// quarter of the work and no traffic.
  void turn(Tangent& direction);

  /// Whether a move is short beside the manifold's curvature at x.
  [[nodiscard]] static bool is_short(double distance, double least_singular_value);

 private:
  /// The line and its last point, as one side sees them. The new point is primed.
  struct Half {
    Stack basis;                    // [U B], or [A V]
    Stack triangle;                 // R, in basis = Q R
    Stack mix;                      // U' = basis mix
    Stack turn;                     // U^H U', or V^H V'
    std::array<Stack, 2> overlaps;  // each direction's B^H U', or A^H V'
  };
  struct Scratch {
    Matrix small;
    Matrix core;
    Matrix tall;
    Matrix image;
    Svd svd;
    std::vector<double> independence;
  };
  void make_small(const Side& side, const Factored& x, Index rows_a_rank, Stacks stacks) const;
  [[nodiscard]] bool is_short_move(Index k, const Factored& x, double t) const;
  /// Finds the scratch core's leading triplets.
  void decompose_nearby(Index r);
  void turn_half(Matrix& half, const Matrix& by);
  void decompose_core(Index k, const Factored& x, double t, Factored& result);

  const Space& space_;
  Half left_;
  Half right_;
  std::array<Stack, 2> middles_;  // each direction's U'^H T V'
  PerThread<Scratch> scratch_;
};

}  // namespace tubal
