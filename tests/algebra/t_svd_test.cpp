#include "tubal/algebra/t_svd.hpp"

#include <cmath>

#include "support/tensors.hpp"
#include "tubal/algebra/t_product.hpp"
#include "tubal/problems/generators.hpp"

namespace tubal::test {
namespace {

constexpr std::array every_svd{SvdMethod::lapack, SvdMethod::scalapack, SvdMethod::subspace};

void check_t_svd(const TSvd& f, const Tensor& x, const Transform& t = {}) {
  CHECK(relative_error(t_product(t_product(f.u, f.s, t), transpose(f.v, t), t), x) < 1e-13);
  for (const Tensor* q : {&f.u, &f.v}) {
    const Tensor unit = identity(world(), q->shape().n2, x.shape().n3, t);
    CHECK(relative_error(t_product(transpose(*q, t), *q, t), unit) < 1e-13);
  }
  double beside_diagonal = 0;
  f.s.for_each(
      [&](Index i, Index j, Index k) { beside_diagonal += i == j ? 0 : std::abs(f.s(i, j, k)); });
  CHECK(beside_diagonal == 0);
}

}  // namespace

TEST_CASE("the full and economy t-SVDs reconstruct, with orthogonal real factors", "[algebra]") {
  for (const Shape shape : awkward_shapes()) {
    CAPTURE(to_string(shape));
    const Tensor x = gaussian(shape, 4);
    const TSvd full = full_t_svd(x);
    CHECK(full.u.shape() == Shape{shape.n1, shape.n1, shape.n3});
    CHECK(full.s.shape() == shape);
    check_t_svd(full, x);
    for (const SvdMethod method : every_svd) {
      CAPTURE(method);
      check_t_svd(economy_t_svd(x, {}, method), x);
    }
  }
}

TEST_CASE("the t-SVD holds under every transform", "[algebra]") {
  const Tensor x = gaussian({6, 5, 12}, 5);
  for (const Transform& transform : every_transform(12))
    check_t_svd(economy_t_svd(x, transform), x, transform);
  const Transform four_way{Transform::Kind::fft, {3, 4}};
  check_t_svd(economy_t_svd(x, four_way), x, four_way);
}

TEST_CASE("zero tensors and repeated singular values have a t-SVD", "[algebra]") {
  const SvdMethod method = GENERATE(from_range(every_svd));
  CAPTURE(method);
  const Tensor zero(world(), {12, 9, 4});
  check_t_svd(truncated_t_svd(zero, 2, {}, method), zero);
  CHECK(tubal_rank(zero) == 0);

  const Tensor flat = random_low_rank(world(), {24, 20, 3}, 4, 1, 1);
  check_t_svd(truncated_t_svd(flat, 6, {}, method), flat);
  // Any two of four equal tubes are best, and leave half the energy.
  CHECK(std::abs(relative_error(hard_threshold(flat, 2, {}, method), flat) - std::sqrt(0.5)) <
        1e-13);
}

TEST_CASE("the three ways to threshold agree, and leave the trailing tubes' energy", "[algebra]") {
  const Shape shape = GENERATE(Shape{75, 40, 3}, Shape{21, 34, 4}, Shape{30, 30, 1});
  Tensor x = random_low_rank(world(), shape, 6, 2, 100);
  add_scaled(x, 1e-3, gaussian(shape, 6));
  const Tensor reference = hard_threshold(x, 3, {}, SvdMethod::lapack);
  CHECK(relative_error(hard_threshold(x, 3, {}, SvdMethod::scalapack), reference) < 1e-13);
  CHECK(relative_error(hard_threshold(x, 3, {}, SvdMethod::subspace), reference) < 1e-13);
  CHECK(tubal_rank(reference) == 3);

  double kept = 0;
  for (const double size : singular_tube_norms(x, 3)) kept += size * size;
  CHECK(std::abs(std::hypot(std::sqrt(kept), distance(reference, x)) / norm(x) - 1) < 1e-10);
  CHECK(relative_error(hard_threshold(reference, 3), reference) < 1e-13);
  CHECK(relative_error(hard_threshold(scaled(x, -1e12), 3), scaled(reference, -1e12)) < 1e-13);
}

TEST_CASE("the multi-rank counts each Fourier slice", "[algebra]") {
  // A tensor that is constant along tubes lives in slice 0 alone.
  Tensor x(world(), {5, 6, 4});
  x.fill(
      [](Index i, Index j, Index k) { return static_cast<double>(i + j + (k % 2 == 0 ? 1 : -1)); });
  CHECK(multi_rank(x) == std::vector<Index>{2, 0, 1, 0});
  CHECK(multi_rank(random_low_rank(world(), {7, 6, 5}, 3, 1)) == std::vector<Index>(5, 3));
  CHECK(refuses([&] { hard_threshold(x, 6); }, "from 1 to 5"));
}

}  // namespace tubal::test
