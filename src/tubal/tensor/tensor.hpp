#pragma once

#include <span>

#include "tubal/core/buffer.hpp"
#include "tubal/core/field.hpp"
#include "tubal/parallel/grid.hpp"

namespace tubal {

/// An n1 x n2 x n3 tensor in tube layout: each process holds the whole tubes of one block of rows
/// and columns, column-major. Indices are global and start at 0.
///
/// It is stored as planes of real numbers, and the index k counts those. A real tensor has a plane
/// for each slice. A complex one has 2 n3: entry (i, j, k) has its real part in plane k, and its
/// imaginary part in plane n3 + k.
class Tensor {
 public:
  /// All zeros. Not collective.
  Tensor(Grid grid, Shape shape, Field field = Field::real);

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Field field() const { return field_; }
  [[nodiscard]] Index planes() const { return parts(field_) * shape_.n3; }
  [[nodiscard]] Range rows() const { return rows_; }
  [[nodiscard]] Range columns() const { return columns_; }
  [[nodiscard]] Box box() const { return {rows_, columns_, {0, planes()}}; }

  /// This process's entries. Tensors of one shape on one grid list them in the same order.
  [[nodiscard]] std::span<double> local() { return values_; }
  [[nodiscard]] std::span<const double> local() const { return values_; }

  /// Their real parts (0), or their imaginary parts (1).
  [[nodiscard]] std::span<double> part(Index which) {
    return local().subspan(which * part_size(), part_size());
  }
  [[nodiscard]] std::span<const double> part(Index which) const {
    return local().subspan(which * part_size(), part_size());
  }

  /// Gives them up.
  [[nodiscard]] BlankBuffer take_local() && { return std::move(values_); }

  /// The same planes as a tensor of another field, without a copy. A complex tensor becomes a real
  /// one of 2 n3 slices, and the reverse.
  [[nodiscard]] Tensor reinterpreted(Field field) &&;

  /// An entry that this process holds.
  double& operator()(Index i, Index j, Index k) { return values_[offset(i, j, k)]; }
  const double& operator()(Index i, Index j, Index k) const { return values_[offset(i, j, k)]; }
  [[nodiscard]] bool holds(Index i, Index j) const {
    return rows_.contains(i) && columns_.contains(j);
  }

  /// An entry's position in vec(X).
  [[nodiscard]] Index position(Index i, Index j, Index k) const {
    return i + shape_.n1 * (j + shape_.n2 * k);
  }

  /// Calls visit(i, j, k) for each local entry, in storage order.
  template <class Visit>
  void for_each(Visit visit) const {
    if (values_.empty()) return;
    for (Index k = 0; k < planes(); ++k) {
      for (Index j = columns_.begin; j < columns_.end; ++j) {
        for (Index i = rows_.begin; i < rows_.end; ++i) visit(i, j, k);
      }
    }
  }

  /// Calls visit(j, k, entries) for this process's part of each column of each slice.
  template <class Visit>
  void for_each_column(Visit visit) const {
    if (values_.empty()) return;
    for (Index k = 0; k < planes(); ++k) {
      for (Index j = columns_.begin; j < columns_.end; ++j)
        visit(j, k, local().subspan(offset(rows_.begin, j, k), rows_.size()));
    }
  }

  /// Sets each local entry to entry(i, j, k).
  template <class Entry>
  void fill(Entry entry) {
    double* next = values_.data();
    for_each([&](Index i, Index j, Index k) { *next++ = entry(i, j, k); });
  }

 private:
  [[nodiscard]] Index part_size() const { return std::ssize(values_) / parts(field_); }
  [[nodiscard]] Index offset(Index i, Index j, Index k) const {
    return i - rows_.begin + rows_.size() * (j - columns_.begin + columns_.size() * k);
  }

  Grid grid_;
  Shape shape_;
  Field field_;
  Range rows_;
  Range columns_;
  BlankBuffer values_;
};

/// Collective: the real part of the sum of conj(a) b, the Frobenius norm, and the norm of a - b.
/// Two tensors must have one shape and one field.
double inner_product(const Tensor& a, const Tensor& b);
double norm(const Tensor& a);
double distance(const Tensor& a, const Tensor& b);

/// y += factor x.
void add_scaled(Tensor& y, double factor, const Tensor& x);

/// Collective: vec(X) on every process, and then its imaginary parts if it has any. For small
/// tensors.
std::vector<double> replicate(const Tensor& x);

/// Collective: sees x as an array of the given extents, and returns the array whose axis a is x's
/// axis order[a], as numpy.transpose does.
Tensor permute_axes(const Tensor& x, const Extents& extents, const std::vector<int>& order);

}  // namespace tubal
