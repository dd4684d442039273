#include "tubal/solvers/riemannian/manifold.hpp"

#include <algorithm>
#include <cmath>

namespace tubal {
namespace {

constexpr Index least_rank_for_shortcut = 4;

}  // namespace

double dot(const Tangent& x, const Tangent& y) { return dot(x.a, y.a) + dot(x.b, y.b); }

void combine(double alpha, const Tangent& x, double beta, Tangent& y) {
  combine(alpha, x.a, beta, y.a);
  combine(alpha, x.b, beta, y.b);
}

Manifold::Manifold(const Space& space) : space_(space) {}

void Manifold::make_small(const Side& side, const Factored& x, Index rows_a_rank,
                          Stacks stacks) const {
  for (Stack* stack : stacks) {
    stack->resize(space_.slice_count());
    for (const Index k : side.slices)
      (*stack)[k].resize(space_.slices()[k].field, rows_a_rank * x.rank(k), x.rank(k));
  }
}

void Manifold::project(const Factored& x, Tangent& g) {
  Stack& middle = middles_[0];
  multiply_adjoint(space_.left(), middle, x.u, g.b);
  sum_over_team(space_.left(), {&middle});
  multiply_add(space_.left(), g.b, -1, x.u, middle);
}

Product Manifold::aim(const Factored& x, const Tangent& direction) {
  const auto aim_half = [&](const Side& side, Half& half, const Stack& first, const Stack& second) {
    reshape(space_, side, half.basis, [&](Index k) { return 2 * x.rank(k); });
    half.triangle.resize(space_.slice_count());
    for_each_of(side.slices, [&](Index k) {
      join(half.basis[k], first[k], second[k]);
      inner_gram(half.triangle[k], half.basis[k]);
    });
    sum_to_owners(side, {&half.triangle});
  };
  aim_half(space_.left(), left_, x.u, direction.b);
  aim_half(space_.right(), right_, direction.a, x.v);
  for_each_of(space_.owned(), [&](Index k) {
    std::vector<double>& independence = scratch_.mine().independence;
    independence.resize(2 * x.rank(k));
    factor_gram(left_.triangle[k], independence);
    factor_gram(right_.triangle[k], independence);
  });
  return {left_.basis, right_.basis};
}

bool Manifold::is_short(double distance, double least_singular_value) {
  return distance < 0.05 * least_singular_value;
}

bool Manifold::is_short_move(Index k, const Factored& x, double t) const {
  const Index r = x.rank(k);
  if (r < least_rank_for_shortcut) return false;
  double square = 0;
  for (Index j = 0; j < r; ++j) {
    for (const auto column :
         {left_.triangle[k].view().column(r + j), right_.triangle[k].view().column(j)})
      square += dot(column, column);
  }
  return is_short(std::abs(t) * std::sqrt(square), x.s[k].back());
}

// The core C is then so near to rank r that two half steps of subspace iteration from the old U
// find its leading triplets: C^H U = W R1 and C W = Q R2 leave only the r x r SVD of R2. The point
// differs from H_r's by the cube of the move.
void Manifold::decompose_nearby(Index r) {
  Scratch& mine = scratch_.mine();
  const auto orthonormalise = [&](Matrix& basis) {
    inner_gram(mine.small, basis);
    factor_gram(mine.small, mine.independence);
    divide_right(basis, mine.small);
  };
  mine.independence.resize(r);
  Matrix& w = mine.tall;
  w.resize(mine.core.field(), 2 * r, r);
  copy_adjoint(mine.core.view().rows_of({0, r}), w);
  orthonormalise(w);
  multiply(mine.image, mine.core, w);
  orthonormalise(mine.image);
  svd(mine.small, mine.svd);
  multiply(mine.small, mine.image, mine.svd.u);
  mine.svd.u.assign(mine.small);
  multiply(mine.small, mine.svd.vh, adjoint(w));
  mine.svd.vh.assign(mine.small);
}

// x + t direction = [U B] [tI S; 0 tI] [A V]^H. With each outer factor written as Q R, only the
// core between the two Qs needs an SVD, and the Qs are never formed.
void Manifold::decompose_core(Index k, const Factored& x, double t, Factored& result) {
  const Index r = x.rank(k);
  Scratch& mine = scratch_.mine();
  mine.small.assign(left_.triangle[k]);
  for (double& value : mine.small.values()) value *= t;
  for (Index j = 0; j < r; ++j)
    combine(x.s[k][j], left_.triangle[k].view().column(j), 1, mine.small.view().column(r + j));
  multiply(mine.core, mine.small, adjoint(right_.triangle[k]));
  is_short_move(k, x, t) ? decompose_nearby(r) : svd(mine.core, mine.svd);
  std::copy_n(mine.svd.s.begin(), r, result.s[k].begin());
  copy(mine.svd.u.columns({0, r}), left_.mix[k]);
  copy_adjoint(mine.svd.vh.view().rows_of({0, r}), right_.mix[k]);
  multiply(left_.turn[k], adjoint(left_.triangle[k].columns({0, r})), left_.mix[k]);
  multiply(right_.turn[k], adjoint(right_.triangle[k].columns({r, 2 * r})), right_.mix[k]);
  divide_left(left_.triangle[k], left_.mix[k]);
  divide_left(right_.triangle[k], right_.mix[k]);
}

void Manifold::retract(const Factored& x, double t, Factored& result) {
  make_small(space_.left(), x, 2, {&left_.mix});
  make_small(space_.right(), x, 2, {&right_.mix});
  // In transport, each side is turned by the other's matrix.
  make_small(space_.left(), x, 1, {&right_.turn});
  make_small(space_.right(), x, 1, {&left_.turn});
  result.s = x.s;
  for_each_of(space_.owned(), [&](Index k) { decompose_core(k, x, t, result); });
  send_from_owners(space_.left(), {&left_.mix, &right_.turn});
  send_from_owners(space_.right(), {&right_.mix, &left_.turn});
  share_from_owners(space_, result.s);
  const auto rebuild = [&](const Side& side, const Half& half, Stack& factor) {
    reshape(space_, side, factor, [&](Index k) { return x.rank(k); });
    for_each_of(side.slices, [&](Index k) { multiply(factor[k], half.basis[k], half.mix[k]); });
  };
  rebuild(space_.left(), left_, result.u);
  rebuild(space_.right(), right_, result.v);
}

void Manifold::turn_half(Matrix& half, const Matrix& by) {
  Matrix& before = scratch_.mine().tall;
  before.assign(half);
  multiply(half, before, by);
}

void Manifold::turn(Tangent& direction) {
  for_each_of(space_.left().slices, [&](Index k) { turn_half(direction.b[k], right_.turn[k]); });
  for_each_of(space_.right().slices, [&](Index k) { turn_half(direction.a[k], left_.turn[k]); });
}

// For T = U A^H + B V^H: A' = T^H U', and B' = T V' - U' (U'^H T V').
void Manifold::transport(const Factored& x, const Factored& result, Tangent& first,
                         Tangent& second) {
  const Side& left = space_.left();
  const Side& right = space_.right();
  const std::array directions{&first, &second};
  const Stacks bu{&left_.overlaps.front(), &left_.overlaps.back()};
  const Stacks av{&right_.overlaps.front(), &right_.overlaps.back()};
  const Stacks for_left{av.begin()[0], av.begin()[1], &middles_.front(), &middles_.back()};
  make_small(left, x, 1, for_left);
  make_small(right, x, 1, bu);
  const auto for_both = [&](const std::vector<Index>& slices, auto work) {
    for_each_of(slices, [&](Index k) {
      for (std::size_t which = 0; which < 2; ++which) work(k, which, *directions[which]);
    });
  };
  for_both(left.slices, [&](Index k, std::size_t which, const Tangent& t) {
    multiply(left_.overlaps[which][k], adjoint(t.b[k]), result.u[k]);
  });
  for_both(right.slices, [&](Index k, std::size_t which, const Tangent& t) {
    multiply(right_.overlaps[which][k], adjoint(t.a[k]), result.v[k]);
  });
  sum_to_owners(left, bu);
  sum_to_owners(right, av);
  for_both(space_.owned(), [&](Index k, std::size_t which, const Tangent& /*t*/) {
    multiply(middles_[which][k], adjoint(left_.turn[k]), right_.overlaps[which][k]);
    multiply_add(middles_[which][k], 1, adjoint(left_.overlaps[which][k]), right_.turn[k]);
  });
  send_from_owners(left, for_left);
  send_from_owners(right, bu);
  for_both(left.slices, [&](Index k, std::size_t which, Tangent& t) {
    turn_half(t.b[k], right_.turn[k]);
    multiply_add(t.b[k], 1, x.u[k], right_.overlaps[which][k]);
    multiply_add(t.b[k], -1, result.u[k], middles_[which][k]);
  });
  for_both(right.slices, [&](Index k, std::size_t which, Tangent& t) {
    turn_half(t.a[k], left_.turn[k]);
    multiply_add(t.a[k], 1, x.v[k], left_.overlaps[which][k]);
  });
}

}  // namespace tubal
