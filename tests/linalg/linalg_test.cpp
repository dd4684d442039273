#include <algorithm>
#include <cmath>
#include <complex>

#include "support/catch.hpp"
#include "tubal/core/random.hpp"
#include "tubal/linalg/blas.hpp"
#include "tubal/linalg/lapack.hpp"
#include "tubal/linalg/overlaps.hpp"
#include "tubal/linalg/small_product.hpp"

namespace tubal::test {
namespace {

Matrix random_matrix(Field field, Index rows, Index columns, std::uint64_t seed) {
  Matrix a(field, rows, columns);
  Random(seed, Stream::matrix).fill_normal(a.values());
  return a;
}

double matrix_error(const Matrix& a, const Matrix& b) {
  return std::sqrt(squared_distance(a.values(), 1, b.values()) / dot(b.values(), b.values()));
}

std::complex<double> entry_of(Operand a, Index i, Index j) {
  const double* pair = a.is_adjoint ? a.view.at(j, i) : a.view.at(i, j);
  return {pair[0], a.is_adjoint ? -pair[1] : pair[1]};
}

/// c + weight a b for complex matrices, by the definition.
Matrix plus_product(Matrix c, double weight, Operand a, Operand b) {
  for (Index j = 0; j < c.columns(); ++j) {
    for (Index i = 0; i < c.rows(); ++i) {
      for (Index k = 0; k < a.columns(); ++k) {
        const std::complex<double> term = weight * entry_of(a, i, k) * entry_of(b, k, j);
        c.view().at(i, j)[0] += term.real();
        c.view().at(i, j)[1] += term.imag();
      }
    }
  }
  return c;
}

/// Each column's real parts, and then its imaginary parts.
Matrix split_parts(const Matrix& a) {
  Matrix parts(Field::real, 2 * a.rows(), a.columns());
  for (Index j = 0; j < a.columns(); ++j) {
    for (Index i = 0; i < 2 * a.rows(); ++i)
      *parts.view().at(i, j) = a.view().at(i % a.rows(), j)[i / a.rows()];
  }
  return parts;
}

}  // namespace

TEST_CASE("the small product agrees with BLAS on every vector unit", "[linalg]") {
  const int unit = GENERATE(range(0, static_cast<int>(best_vector_unit()) + 1));
  const Index height = GENERATE(8, 16, 24, 32, 72);
  for (Index width = 1; width <= 13; ++width) {
    const Index depth = width % 5;
    const Matrix a = random_matrix(Field::real, height, depth, 1);
    const Matrix b = random_matrix(Field::real, width, depth, 2);
    Matrix c = random_matrix(Field::real, height, width, 3);
    Matrix expected = c;
    const bool accumulate = width % 2 == 0;
    multiply_add(expected, 1, a, adjoint(b), accumulate ? 1 : 0);
    compute(SmallProduct{.height = height,
                         .width = width,
                         .depth = depth,
                         .a = {a.values().data(), height},
                         .b = {.data = b.values().data(), .down = width, .across = 1},
                         .c = {c.values().data(), height},
                         .accumulate = accumulate},
            static_cast<VectorUnit>(unit));
    CHECK(squared_distance(c.values(), 1, expected.values()) < 1e-26);
  }
}

TEST_CASE("the complex kernels agree with the definition on every vector unit", "[linalg]") {
  const auto unit =
      static_cast<VectorUnit>(GENERATE(range(0, static_cast<int>(best_vector_unit()) + 1)));
  const Index rows = GENERATE(1, 7, 8, 24, 301);
  for (Index width = 1; width <= 13; ++width) {
    const Index depth = 1 + width * 3 % 7;
    const bool conjugates = width % 2 == 0;
    const Matrix a = random_matrix(Field::complex, rows, depth, 1);
    const Matrix c = random_matrix(Field::complex, rows, width, 2);
    const Matrix b =
        random_matrix(Field::complex, conjugates ? width : depth, conjugates ? depth : width, 3);
    const Operand right = conjugates ? adjoint(b) : b;
    const auto product_into = [&](Matrix& sum, const Matrix& left, Index height) {
      return SmallProduct{.height = height,
                          .width = width,
                          .depth = depth,
                          .a = {left.values().data(), 2 * rows},
                          .b = {.data = b.values().data(),
                                .down = conjugates ? 2 * width : 2,
                                .across = conjugates ? 2 : 2 * depth},
                          .c = {sum.values().data(), 2 * rows},
                          .accumulate = true};
    };
    Matrix found = c;
    compute(PairedProduct{product_into(found, a, 2 * rows), 1, conjugates, -0.5}, unit);
    CHECK(matrix_error(found, plus_product(c, -0.5, a, right)) < 1e-14);

    found.resize(Field::complex, depth, width);
    compute_overlaps(found, a, c, Triangle::whole, unit);
    CHECK(matrix_error(found, plus_product({Field::complex, depth, width}, 1, adjoint(a), c)) <
          1e-14);

    if (rows % vector_length != 0) continue;
    found = split_parts(c);
    compute(SplitProduct{product_into(found, split_parts(a), rows), conjugates}, unit);
    CHECK(matrix_error(found, split_parts(plus_product(c, 1, a, right))) < 1e-14);
  }
}

TEST_CASE("the SVD and the eigendecomposition agree with their definitions", "[linalg]") {
  const Field field = GENERATE(Field::real, Field::complex);
  const Matrix a = random_matrix(field, 30, GENERATE(30, 47), 4);
  Svd factors;
  svd(a, factors);
  scale_columns(factors.u, factors.s);
  Matrix product;
  multiply(product, factors.u, factors.vh);
  CHECK(matrix_error(product, a) < 1e-14);

  Matrix gram;
  std::vector<double> squares;
  outer_gram(gram, a);
  eigendecompose(gram, squares);
  for (Index j = 0; j < 30; ++j)
    CHECK(std::abs(squares[29 - j] - factors.s[j] * factors.s[j]) < 1e-11);
}

TEST_CASE("a matrix that is not finite gives NaN singular values", "[linalg]") {
  Matrix a = random_matrix(Field::real, 4, 4, 5);
  a.values()[5] = INFINITY;
  Svd factors;
  svd(a, factors);
  CHECK(std::isnan(factors.s[0]));
}

TEST_CASE("a Gram matrix is factored even if columns are graded, repeated or zero", "[linalg]") {
  Matrix y = random_matrix(GENERATE(Field::real, Field::complex), 20, 5, 6);
  copy(y.columns({0, 1}), y.columns({3, 4}));
  scale_columns(y, std::vector{1e8, 1e-8, 0.0, 1.0, 1.0});
  Matrix gram;
  multiply(gram, adjoint(y), y);
  Matrix r = gram;
  std::vector<double> independence(5);
  factor_gram(r, independence);
  Matrix again;
  multiply(again, adjoint(r), r);
  CHECK(matrix_error(again, gram) < 1e-12);
  CHECK(independence[1] > 0.5);
  CHECK(independence[2] < 1e-5);
  CHECK(independence[3] < 1e-5);
}

}  // namespace tubal::test
