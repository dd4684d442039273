#pragma once

#include <span>

#include "tubal/core/buffer.hpp"
#include "tubal/core/field.hpp"

namespace tubal {

/// A borrowed block of a column-major matrix. Complex entries are (real, imaginary) pairs.
template <class Number>
struct BasicView {
  Field field;
  Index rows;
  Index columns;
  Index stride;  ///< entries from one column to the next
  Number* data;

  [[nodiscard]] Number* at(Index i, Index j) const {
    return data + parts(field) * (i + stride * j);
  }
  [[nodiscard]] std::span<Number> column(Index j) const {
    return {at(0, j), static_cast<std::size_t>(parts(field) * rows)};
  }
  [[nodiscard]] BasicView block(Range down, Range across) const {
    return {field, down.size(), across.size(), stride, at(down.begin, across.begin)};
  }
  [[nodiscard]] BasicView rows_of(Range down) const { return block(down, {0, columns}); }
  operator BasicView<const double>() const {  // NOLINT(google-explicit-constructor): adds const
    return {field, rows, columns, stride, data};
  }
};

using View = BasicView<double>;
using ConstView = BasicView<const double>;

/// A local, packed, column-major matrix. It keeps its storage when it shrinks.
class Matrix {
 public:
  Matrix() = default;
  /// All zeros.
  Matrix(Field field, Index rows, Index columns) { resize(field, rows, columns); }

  /// The leading columns survive if the field and the rows stay the same; the rest is unspecified.
  void resize(Field field, Index rows, Index columns);
  void set_columns(Index columns) { resize(field_, rows_, columns); }
  void assign(ConstView source);
  void set_zero();

  [[nodiscard]] Field field() const { return field_; }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index columns() const { return columns_; }
  [[nodiscard]] std::span<double> values() { return {storage_.data(), count()}; }
  [[nodiscard]] std::span<const double> values() const { return {storage_.data(), count()}; }

  [[nodiscard]] View view() { return {field_, rows_, columns_, rows_, storage_.data()}; }
  [[nodiscard]] ConstView view() const { return {field_, rows_, columns_, rows_, storage_.data()}; }
  [[nodiscard]] View columns(Range across) { return view().block({0, rows_}, across); }
  [[nodiscard]] ConstView columns(Range across) const { return view().block({0, rows_}, across); }
  operator View() { return view(); }             // NOLINT(google-explicit-constructor)
  operator ConstView() const { return view(); }  // NOLINT(google-explicit-constructor)

 private:
  [[nodiscard]] std::size_t count() const { return parts(field_) * rows_ * columns_; }

  Field field_ = Field::real;
  Index rows_ = 0;
  Index columns_ = 0;
  Buffer storage_;
};

void copy(ConstView source, View target);
void copy_adjoint(ConstView source, View target);
/// c = [a b], resizing c.
void join(Matrix& c, ConstView a, ConstView b);
/// Multiplies column j by factors[j].
void scale_columns(View matrix, std::span<const double> factors);

/// Lists of real numbers, which serve complex matrices too: Re <a, b>, and y = a x + b y.
double dot(std::span<const double> a, std::span<const double> b);
void combine(double a, std::span<const double> x, double b, std::span<double> y);
/// The squared norm of x - factor y.
double squared_distance(std::span<const double> x, double factor, std::span<const double> y);

}  // namespace tubal
