#include "tubal/linalg/blas.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "tubal/linalg/fortran.hpp"
#include "tubal/linalg/overlaps.hpp"
#include "tubal/linalg/small_product.hpp"

namespace tubal {
namespace {

using Scalar = std::array<double, 2>;  // read as a real or a complex number

// Up to this width, OpenBLAS spends longer on copying complex factors than it gains by it.
constexpr Index widest_thin = 96;
// So many rows of a thin matrix stay in the second cache.
constexpr Index thin_rows_at_once = 240;

bool is_thin(ConstView matrix) {
  return matrix.field == Field::complex && matrix.columns <= widest_thin;
}

void multiply_thin(View c, double alpha, ConstView a, Operand b, bool accumulate) {
  const Index far = 2 * b.view.stride;
  for (Index first = 0; first < c.rows; first += thin_rows_at_once) {
    compute(PairedProduct{.real_parts = {.height = 2 * std::min(thin_rows_at_once, c.rows - first),
                                         .width = c.columns,
                                         .depth = a.columns,
                                         .a = {a.at(first, 0), 2 * a.stride},
                                         .b = {.data = b.view.data,
                                               .down = b.is_adjoint ? far : 2,
                                               .across = b.is_adjoint ? 2 : far},
                                         .c = {c.at(first, 0), 2 * c.stride},
                                         .accumulate = accumulate},
                          .to_imaginary = 1,
                          .conjugates_b = b.is_adjoint,
                          .weight = alpha});
  }
}

const char* operation(const Operand& matrix) { return matrix.is_adjoint ? "C" : "N"; }

void divide(const char* side, ConstView triangle, View y) {
  if (y.rows == 0 || y.columns == 0) return;
  const int m = fortran_int(y.rows);
  const int n = fortran_int(y.columns);
  const int ldr = leading_dimension(triangle);
  const int ldy = leading_dimension(y);
  const Scalar one{1, 0};
  (y.field == Field::real ? dtrsm_ : ztrsm_)(side, "U", "N", "N", &m, &n, one.data(), triangle.data,
                                             &ldr, y.data, &ldy, 1, 1, 1, 1);
}

}  // namespace

int leading_dimension(ConstView matrix) { return fortran_int(std::max<Index>(matrix.stride, 1)); }

void multiply(Matrix& c, Operand a, Operand b) {
  c.resize(a.view.field, a.rows(), b.columns());
  multiply_add(c, 1, a, b, 0);
}

void multiply_add(View c, double alpha, Operand a, Operand b, double beta) {
  if (a.columns() != b.rows() || c.rows != a.rows() || c.columns != b.columns()) {
    throw std::logic_error("the factors of a matrix product do not fit together");
  }
  if (c.rows == 0 || c.columns == 0) return;
  if (is_thin(a.view) && is_thin(c)) {
    if (!a.is_adjoint && (beta == 0 || beta == 1))
      return multiply_thin(c, alpha, a.view, b, beta == 1);
    if (a.is_adjoint && !b.is_adjoint && alpha == 1 && beta == 0)
      return compute_overlaps(c, a.view, b.view);
  }
  const int m = fortran_int(c.rows);
  const int n = fortran_int(c.columns);
  const int k = fortran_int(a.columns());
  const int lda = leading_dimension(a.view);
  const int ldb = leading_dimension(b.view);
  const int ldc = leading_dimension(c);
  const Scalar scale{alpha, 0};
  const Scalar keep{beta, 0};
  (c.field == Field::real ? dgemm_ : zgemm_)(operation(a), operation(b), &m, &n, &k, scale.data(),
                                             a.view.data, &lda, b.view.data, &ldb, keep.data(),
                                             c.data, &ldc, 1, 1);
}

void outer_gram(Matrix& c, Operand a) {
  c.resize(a.view.field, a.rows(), a.rows());
  const int n = fortran_int(a.rows());
  const int k = fortran_int(a.columns());
  const int lda = leading_dimension(a.view);
  const int ldc = leading_dimension(c);
  const double one = 1;
  const double zero = 0;
  (c.field() == Field::real ? dsyrk_ : zherk_)("U", operation(a), &n, &k, &one, a.view.data, &lda,
                                               &zero, c.values().data(), &ldc, 1, 1);
}

void inner_gram(Matrix& c, ConstView a) {
  if (!is_thin(a)) return multiply(c, adjoint(a), a);
  c.resize(a.field, a.columns, a.columns);
  compute_overlaps(c, a, a, Triangle::upper);
}

void divide_right(View y, ConstView triangle) { divide("R", triangle, y); }

void divide_left(ConstView triangle, View y) { divide("L", triangle, y); }

}  // namespace tubal
