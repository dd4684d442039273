#include "tubal/linalg/matrix.hpp"

#include <algorithm>

#include "tubal/core/vectorised.hpp"

namespace tubal {

void Matrix::resize(Field field, Index rows, Index columns) {
  field_ = field;
  rows_ = rows;
  columns_ = columns;
  // A column to spare, as OpenBLAS's complex gemv reads one entry past the end of a row.
  const std::size_t room = count() + parts(field) * (rows + 1);
  if (storage_.size() < room) storage_.resize(room);
}

void Matrix::assign(ConstView source) {
  resize(source.field, source.rows, source.columns);
  copy(source, view());
}

void Matrix::set_zero() { std::fill_n(storage_.begin(), count(), 0.0); }

void copy(ConstView source, View target) {
  for (Index j = 0; j < source.columns; ++j) {
    std::copy_n(source.at(0, j), source.column(j).size(), target.at(0, j));
  }
}

void copy_adjoint(ConstView source, View target) {
  for (Index j = 0; j < source.columns; ++j) {
    for (Index i = 0; i < source.rows; ++i) {
      target.at(j, i)[0] = source.at(i, j)[0];
      if (source.field == Field::complex) target.at(j, i)[1] = -source.at(i, j)[1];
    }
  }
}

void join(Matrix& c, ConstView a, ConstView b) {
  c.resize(a.field, a.rows, a.columns + b.columns);
  copy(a, c.columns({0, a.columns}));
  copy(b, c.columns({a.columns, c.columns()}));
}

TUBAL_VECTORISED void scale_columns(View matrix, std::span<const double> factors) {
  for (Index j = 0; j < matrix.columns; ++j) {
    const double factor = factors[j];
    for (double& value : matrix.column(j)) value *= factor;
  }
}

TUBAL_VECTORISED double dot(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

TUBAL_VECTORISED void combine(double a, std::span<const double> x, double b, std::span<double> y) {
#pragma omp simd
  for (std::size_t i = 0; i < y.size(); ++i) y[i] = a * x[i] + b * y[i];
}

TUBAL_VECTORISED double squared_distance(std::span<const double> x, double factor,
                                         std::span<const double> y) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < x.size(); ++i) sum += (x[i] - factor * y[i]) * (x[i] - factor * y[i]);
  return sum;
}

}  // namespace tubal
