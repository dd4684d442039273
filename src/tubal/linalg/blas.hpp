#pragma once

#include "tubal/linalg/matrix.hpp"

namespace tubal {

/// A factor of a product: a matrix or its conjugate transpose.
struct Operand {
  // NOLINTBEGIN(google-explicit-constructor): a plain matrix is an operand
  Operand(ConstView plain) : view(plain) {}
  Operand(View plain) : view(plain) {}
  Operand(const Matrix& plain) : view(plain) {}
  // NOLINTEND(google-explicit-constructor)

  [[nodiscard]] Index rows() const { return is_adjoint ? view.columns : view.rows; }
  [[nodiscard]] Index columns() const { return is_adjoint ? view.rows : view.columns; }

  ConstView view;
  bool is_adjoint = false;
};

inline Operand adjoint(Operand matrix) {
  matrix.is_adjoint = !matrix.is_adjoint;
  return matrix;
}

/// c = a b, resizing c.
void multiply(Matrix& c, Operand a, Operand b);
/// c = alpha a b + beta c.
void multiply_add(View c, double alpha, Operand a, Operand b, double beta = 1);
/// The upper triangle of c = a a^H, resizing c.
void outer_gram(Matrix& c, Operand a);

/// c = a^H a, resizing c. Only its upper triangle is to be used.
void inner_gram(Matrix& c, ConstView a);

/// y = y R^-1, and y = R^-1 y, for upper triangular R.
void divide_right(View y, ConstView triangle);
void divide_left(ConstView triangle, View y);

/// The leading dimension as Fortran wants it: at least 1.
int leading_dimension(ConstView matrix);

}  // namespace tubal
