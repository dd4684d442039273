#include <cfenv>
#include <cmath>

#include "support/tensors.hpp"
#include "tubal/algebra/t_svd.hpp"
#include "tubal/algebra/thin_qr.hpp"
#include "tubal/algebra/thresholder.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/solvers/riemannian/manifold.hpp"

namespace tubal::test {
namespace {

Tensor expanded(const Space& space, Product x) {
  Tensor result(world(), space.shape());
  Pass(space).expand(x, result);
  return result;
}

Factored factored(const Space& space, const Tensor& x, Index rank) {
  Factored result(space);
  make_thresholder(space, rank, {SvdMethod::lapack}, 0)->apply(Spectrum(space, x), result);
  return result;
}

Tangent tangent_part(const Space& space, const Factored& x, const Tensor& g) {
  Tangent t{x.v, x.u};
  Pass pass(space);
  pass.multiply(Spectrum(space, g), x.v, t.b);
  pass.multiply_adjoint(Spectrum(space, g), x.u, t.a);
  Manifold(space).project(x, t);
  return t;
}

}  // namespace

TEST_CASE("warm subspace thresholding follows a moving tensor", "[algebra]") {
  const Shape shape{40, 36, 4};
  const Space space(world(), shape, {});
  const auto thresholder = make_thresholder(space, 3, {SvdMethod::subspace, 1e-6}, 1);
  Tensor z = random_low_rank(world(), shape, 3, 1);
  Tensor last(world(), shape);
  Factored result(space);
  for (int step = 0; step < 6; ++step) {
    add_scaled(z, std::pow(0.1, step), gaussian(shape, step));
    thresholder->apply(Spectrum(space, z), result);
    const Tensor exact = hard_threshold(z, 3, {}, SvdMethod::lapack);
    CHECK(distance(expanded(space, result), exact) < 3e-6 * distance(exact, last));
    last = exact;
  }
  CHECK(thresholder->shortfalls() == 0);
}

TEST_CASE("it finds a new direction at right angles to all that it knows", "[algebra]") {
  const Space space(world(), {30, 30, 1}, {});
  const auto thresholder = make_thresholder(space, 2, {SvdMethod::subspace, 1e-8}, 1);
  Factored result(space);
  for (const double corner : {0.0, 0.0, 20.0}) {
    Tensor z(world(), space.shape());
    z.fill([&](Index i, Index j, Index /*k*/) {
      return i != j ? 0 : i == 29 ? corner : i < 4 ? static_cast<double>(8 - 2 * i) : 0;
    });
    thresholder->apply(Spectrum(space, z), result);
    CHECK(relative_error(expanded(space, result), hard_threshold(z, 2, {}, SvdMethod::lapack)) <
          1e-7);
  }
}

TEST_CASE("processes that round differently take the same passes of a thin QR", "[algebra]") {
  const Space space(world(), {14, 2, 1}, {});
  // The sine between the two columns is within rounding of the 0.3 that asks for a second pass.
  for (int nudge = -12; nudge <= 12; ++nudge) {
    const double sine = 0.3 + 5e-17 * nudge;
    Stack y = make_factor(space, space.left(), 2);
    for (Index i = 0; i < y[0].rows(); ++i) {
      const bool is_even = (space.left().held_rows(0).begin + i) % 2 == 0;
      *y[0].view().at(i, 0) = 1;
      *y[0].view().at(i, 1) = std::sqrt(1 - sine * sine) + (is_even ? sine : -sine);
    }
    std::fesetround(world().all().process() % 2 == 0 ? FE_UPWARD : FE_DOWNWARD);
    ThinQr().orthonormalise(space, space.left(), y);
    std::fesetround(FE_TONEAREST);
    CHECK(std::abs(world().all().sum(dot(y[0].view().column(0), y[0].view().column(1)))) < 1e-14);
  }
}

TEST_CASE("slices past LAPACK's limit are refused by every process, not only their holders",
          "[algebra]") {
  const Space space(world(), {40000, 40000, 1}, {});
  CHECK(refuses([&] { make_thresholder(space, 1, {SvdMethod::lapack}, 0); }, "LAPACK's 32-bit"));
}

TEST_CASE("the distance of factored tensors is accurate when it is tiny", "[algebra]") {
  const Space space(world(), {9, 12, 5}, {});
  const Tensor x = random_low_rank(world(), space.shape(), 2, 1);
  Tensor y = x;
  add_scaled(y, GENERATE(1.0, 1e-11), gaussian(space.shape(), 2));
  const Factored a = factored(space, x, 2);
  const Factored b = factored(space, y, 2);
  const double expected = distance(expanded(space, a), expanded(space, b));
  CHECK(std::abs(Difference().measure(space, a, b) / expected - 1) < 1e-3);
}

TEST_CASE("the manifold's moves equal their definitions on full tensors", "[algebra]") {
  const Space space(world(), GENERATE(Shape{14, 11, 4}, Shape{4, 5, 3}, Shape{9, 8, 14}), {});
  const Factored x = factored(space, gaussian(space.shape(), 1), 3);
  const Tensor g = gaussian(space.shape(), 2);
  Manifold manifold(space);
  Tangent direction = tangent_part(space, x, g);
  const Tensor full_direction = expanded(space, manifold.aim(x, direction));
  const double square = world().all().sum(dot(direction, direction));
  CHECK(std::abs(inner_product(full_direction, g) / square - 1) < 1e-13);
  CHECK(std::abs(inner_product(full_direction, full_direction) / square - 1) < 1e-13);

  Factored moved(space);
  manifold.retract(x, 0.3, moved);
  Tensor sum = expanded(space, x);
  add_scaled(sum, 0.3, full_direction);
  CHECK(relative_error(expanded(space, moved), hard_threshold(sum, 3, {}, SvdMethod::lapack)) <
        1e-11);

  Tangent twin = direction;
  manifold.transport(x, moved, direction, twin);
  combine(-1, tangent_part(space, moved, full_direction), 1, direction);
  CHECK(world().all().sum(dot(direction, direction)) < 1e-22 * square);
}

TEST_CASE("a short move's retraction differs from H_r by its cube", "[algebra]") {
  const Space space(world(), {14, 11, 4}, {});
  const Factored x = factored(space, random_low_rank(world(), space.shape(), 5, 1, 100), 5);
  Manifold manifold(space);
  const Tangent direction = tangent_part(space, x, gaussian(space.shape(), 2));
  const Tensor full_direction = expanded(space, manifold.aim(x, direction));
  const double angle = GENERATE(3e-2, 1e-3);
  Factored moved(space);
  const double t = angle * x.weakest() / norm(full_direction);
  manifold.retract(x, t, moved);
  Tensor sum = expanded(space, x);
  add_scaled(sum, t, full_direction);
  const Tensor exact = hard_threshold(sum, 5, {}, SvdMethod::lapack);
  CHECK(distance(expanded(space, moved), exact) < std::pow(angle, 3) * x.weakest());
  CHECK(std::abs(moved.norm() / norm(exact) - 1) < 1e-13);
}

}  // namespace tubal::test
