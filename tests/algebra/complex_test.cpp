#include "tubal/tensor/complex.hpp"

#include <cmath>
#include <numeric>

#include "support/tensors.hpp"
#include "tubal/algebra/t_product.hpp"
#include "tubal/algebra/t_svd.hpp"
#include "tubal/linalg/blas.hpp"
#include "tubal/linalg/lapack.hpp"
#include "tubal/problems/generators.hpp"

namespace tubal::test {
namespace {

/// Block (a, b) is the slice a - b.
Matrix block_circulant(const Tensor& x) {
  const auto [n1, n2, n3] = x.shape();
  const std::vector<std::complex<double>> entries = complex_entries(x);
  Matrix blocks(Field::complex, n1 * n3, n2 * n3);
  for (Index j = 0; j < n2 * n3; ++j) {
    for (Index i = 0; i < n1 * n3; ++i) {
      const auto entry = entries[x.position(i % n1, j % n2, (i / n1 - j / n2 + n3) % n3)];
      blocks.view().at(i, j)[0] = entry.real();
      blocks.view().at(i, j)[1] = entry.imag();
    }
  }
  return blocks;
}

double matrix_distance(Matrix found, const Matrix& expected) {
  combine(-1, expected.values(), 1, found.values());
  return std::sqrt(dot(found.values(), found.values()) / dot(expected.values(), expected.values()));
}

}  // namespace

TEST_CASE("the complex product and transpose are those of block-circulant matrices", "[algebra]") {
  const Shape shape = GENERATE(Shape{1, 1, 1}, Shape{3, 5, 2}, Shape{9, 4, 3}, Shape{1, 6, 4},
                               Shape{5, 3, 16}, Shape{2, 3, 17}, Shape{2, 2, 45}, Shape{2, 2, 67});
  const Tensor a = complex_gaussian(shape, 1);
  const Tensor b = complex_gaussian({shape.n2, 3, shape.n3}, 2);
  const Tensor real = gaussian(b.shape(), 3);
  Matrix expected;
  for (const Tensor* right : {&b, &real}) {
    multiply(expected, block_circulant(a), block_circulant(*right));
    CHECK(matrix_distance(block_circulant(t_product(a, *right)), expected) < 1e-14);
  }
  multiply(expected, adjoint(block_circulant(a)), block_circulant(a));
  CHECK(matrix_distance(block_circulant(t_product(transpose(a), a)), expected) < 1e-14);
}

TEST_CASE("complex norms, ranks and inverses are those of the block-circulant matrix",
          "[algebra]") {
  const Index n3 = GENERATE(1, 4, 5);
  const Tensor x = complex_gaussian({4, 4, n3}, 7);
  Matrix product;
  multiply(product, block_circulant(x), block_circulant(t_inverse(x)));
  CHECK(matrix_distance(product, block_circulant(identity(world(), 4, n3))) < 1e-12);
  Svd whole;
  svd(block_circulant(x), whole);
  const double sum = std::reduce(whole.s.begin(), whole.s.end());
  CHECK(std::abs(nuclear_norm(x) * static_cast<double>(n3) / sum - 1) < 1e-13);
  CHECK(std::abs(spectral_norm(x) / whole.s[0] - 1) < 1e-13);

  svd(block_circulant(hard_threshold(x, 2)), whole);
  CHECK(whole.s[2 * n3 - 1] > 0.1);
  CHECK(whole.s[2 * n3] < 1e-13);
}

TEST_CASE("complex factorisations meet their definitions under every transform", "[algebra]") {
  const SvdMethod method = GENERATE(SvdMethod::lapack, SvdMethod::scalapack);
  for (const Shape shape : {Shape{5, 3, 1}, Shape{3, 5, 2}, Shape{9, 4, 3}, Shape{7, 6, 16}}) {
    for (const Transform& t : every_transform(shape.n3)) {
      CAPTURE(to_string(shape), t.kind);
      const auto times = [&](const Tensor& a, const Tensor& b) { return t_product(a, b, t); };
      const Tensor x = complex_gaussian(shape, 5);
      const Tensor unit =
          promoted(identity(world(), std::min(shape.n1, shape.n2), shape.n3, t), Field::complex);
      const TSvd f = economy_t_svd(x, t, method);
      CHECK(relative_error(times(times(f.u, f.s), transpose(f.v, t)), x) < 1e-13);
      CHECK(relative_error(times(transpose(f.u, t), f.u), unit) < 1e-13);
      CHECK(relative_error(times(transpose(f.v, t), f.v), unit) < 1e-13);
      const TQr g = t_qr(x, t);
      CHECK(relative_error(times(g.q, g.r), x) < 1e-13);
      CHECK(relative_error(times(transpose(g.q, t), g.q), unit) < 1e-13);
      CHECK(tubal_rank(random_low_rank(world(), shape, 2, 1, 0, t, Field::complex), t) == 2);
    }
  }
}

TEST_CASE("a real tensor is thresholded alike when it is held as a complex one", "[algebra]") {
  const Tensor x = gaussian({6, 7, 48}, 1);
  const Transform t = GENERATE(Transform{}, Transform{.axes = {3, 16}}, Transform{.segments = 3});
  const Tensor kept = hard_threshold(promoted(x, Field::complex), 2, t);
  CHECK(relative_error(real_part(kept), hard_threshold(x, 2, t)) < 1e-13);
  CHECK(norm(imaginary_part(kept)) < 1e-12);
}

TEST_CASE("the segments of a tube are transformed apart", "[algebra]") {
  const Tensor x = gaussian({5, 6, 8}, 1);
  const Tensor together = hard_threshold(x, 2, {.segments = 2});
  for (const Index first : {0, 4}) {
    const auto segment_of = [&](const Tensor& whole) {
      Tensor part(world(), {5, 6, 4});
      part.fill([&](Index i, Index j, Index k) { return whole(i, j, first + k); });
      return part;
    };
    CHECK(relative_error(segment_of(together), hard_threshold(segment_of(x), 2)) < 1e-13);
  }
}

}  // namespace tubal::test
