#include "tubal/algebra/t_product.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/tensors.hpp"
#include "tubal/algebra/t_svd.hpp"
#include "tubal/core/random.hpp"
#include "tubal/linalg/blas.hpp"
#include "tubal/linalg/lapack.hpp"

namespace tubal::test {

TEST_CASE("the t-product is the block-circulant product", "[algebra]") {
  for (const Shape shape : awkward_shapes()) {
    CAPTURE(to_string(shape));
    const Tensor a = gaussian(shape, 1);
    const Tensor b = gaussian({shape.n2, 3, shape.n3}, 2);
    const std::vector<double> left = replicate(a);
    const std::vector<double> right = replicate(b);
    Tensor expected(world(), {shape.n1, 3, shape.n3});
    expected.fill([&](Index i, Index j, Index k) {
      double sum = 0;
      for (Index block = 0; block < shape.n3; ++block) {
        for (Index l = 0; l < shape.n2; ++l) {
          sum += left[a.position(i, l, (k - block + shape.n3) % shape.n3)] *
                 right[b.position(l, j, block)];
        }
      }
      return sum;
    });
    CHECK(relative_error(t_product(a, b), expected) < 1e-14);
  }
}

TEST_CASE("the transpose keeps the first slice and reverses the rest", "[algebra]") {
  const Tensor x = gaussian({3, 4, GENERATE(1, 2, 5, 6)}, 3);
  const Index n3 = x.shape().n3;
  const std::vector<double> whole = replicate(x);
  Tensor expected(world(), {4, 3, n3});
  expected.fill([&](Index i, Index j, Index k) { return whole[x.position(j, i, (n3 - k) % n3)]; });
  CHECK(distance(transpose(x), expected) == 0);
}

TEST_CASE("the identity is the unit matrix, then zeros", "[algebra]") {
  Tensor expected(world(), {4, 4, 5});
  expected.fill([](Index i, Index j, Index k) { return i == j && k == 0 ? 1.0 : 0.0; });
  CHECK(distance(identity(world(), 4, 5), expected) < 1e-15);
}

TEST_CASE("the algebra's laws hold on random shapes", "[algebra]") {
  const std::uint64_t seed = GENERATE(range(1, 7));
  const auto length = [&](Index which, double most) {
    return 1 + static_cast<Index>(most * Random(seed, Stream::mask).uniform(which));
  };
  const Index n3 = length(0, 20);
  const Tensor a = gaussian({length(1, 8), length(2, 8), n3}, seed);
  const Tensor b = gaussian({length(2, 8), length(3, 8), n3}, seed + 100);
  const Tensor c = gaussian({length(3, 8), length(4, 8), n3}, seed + 200);
  const Tensor d = gaussian(b.shape(), seed + 300);
  const Transform t = every_transform(n3)[seed % 3];
  const auto times = [&](const Tensor& x, const Tensor& y) { return t_product(x, y, t); };
  const Tensor ab = times(a, b);

  CHECK(relative_error(times(ab, c), times(a, times(b, c))) < 1e-13);
  CHECK(relative_error(times(transpose(b, t), transpose(a, t)), transpose(ab, t)) < 1e-13);
  CHECK(relative_error(times(identity(world(), a.shape().n1, n3, t), a), a) < 1e-13);
  Tensor sum = b;
  add_scaled(sum, -2, d);
  Tensor expanded = ab;
  add_scaled(expanded, -2, times(a, d));
  CHECK(relative_error(times(a, sum), expanded) < 1e-13);
  const Tensor e = gaussian(ab.shape(), seed + 400);
  CHECK(std::abs(inner_product(ab, e) - inner_product(b, times(transpose(a, t), e))) <
        1e-13 * norm(ab) * norm(e));
}

TEST_CASE("the inverse and the t-QR meet their definitions under every transform", "[algebra]") {
  for (const Shape shape : awkward_shapes()) {
    for (const Transform& t : every_transform(shape.n3)) {
      CAPTURE(to_string(shape), t.kind);
      const Tensor x = gaussian(shape, 5);
      const TQr f = t_qr(x, t);
      const Tensor unit = identity(world(), std::min(shape.n1, shape.n2), shape.n3, t);
      CHECK(relative_error(t_product(f.q, f.r, t), x) < 1e-13);
      CHECK(relative_error(t_product(transpose(f.q, t), f.q, t), unit) < 1e-13);
      double below = 0;
      f.r.for_each([&](Index i, Index j, Index k) { below += i > j ? std::abs(f.r(i, j, k)) : 0; });
      CHECK(below == 0);
      const Tensor square = gaussian(unit.shape(), 6);
      CHECK(relative_error(t_product(square, t_inverse(square, t), t), unit) < 1e-9);
    }
  }
}

TEST_CASE("the inverse and the norms are those of the block-circulant matrix", "[algebra]") {
  const Index n3 = GENERATE(1, 4, 5);
  const auto circulant = [&](const Tensor& x) {
    const std::vector<double> whole = replicate(x);
    Matrix blocks(Field::real, 3 * n3, 3 * n3);
    for (Index at = 0; at < 9 * n3 * n3; ++at) {
      const Index i = at % (3 * n3);
      const Index j = at / (3 * n3);
      blocks.values()[at] = whole[x.position(i % 3, j % 3, (i / 3 - j / 3 + n3) % n3)];
    }
    return blocks;
  };
  const Tensor x = gaussian({3, 3, n3}, 7);
  Matrix product;
  multiply(product, circulant(x), circulant(t_inverse(x)));
  for (Index i = 0; i < 3 * n3; ++i) *product.view().at(i, i) -= 1;
  CHECK(dot(product.values(), product.values()) < 1e-24);
  Svd parts;
  svd(circulant(x), parts);
  const double sum = std::reduce(parts.s.begin(), parts.s.end());
  CHECK(std::abs(nuclear_norm(x) * static_cast<double>(n3) / sum - 1) < 1e-13);
  CHECK(std::abs(spectral_norm(x) / parts.s[0] - 1) < 1e-13);
}

TEST_CASE("a singular tensor has no inverse", "[algebra]") {
  for (const Transform& t : every_transform(5)) {
    const Tensor low = t_product(gaussian({4, 3, 5}, 1), gaussian({3, 4, 5}, 2), t);
    CHECK(refuses([&] { t_inverse(low, t); }, "singular"));
  }
  CHECK(refuses([] { t_inverse(Tensor(world(), {2, 2, 3})); }, "singular"));
}

TEST_CASE("a t-product too large for memory is refused", "[algebra]") {
  const Tensor column(world(), {3'000'000, 1, 1});
  CHECK(refuses([&] { t_product(column, Tensor(world(), {1, 3'000'000, 1})); }, "of memory"));
}

TEST_CASE("tensors that do not fit together have no t-product", "[algebra]") {
  CHECK(refuses([] { t_product(gaussian({2, 3, 4}, 1), gaussian({2, 3, 4}, 1)); }, "2x3x4"));
}

}  // namespace tubal::test
