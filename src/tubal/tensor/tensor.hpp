#pragma once

#include <span>

#include "tubal/core/buffer.hpp"
#include "tubal/core/geometry.hpp"
#include "tubal/parallel/grid.hpp"

namespace tubal {

/// A real n1 x n2 x n3 tensor in tube layout: each process holds the whole tubes of one block of
/// rows and columns, column-major. Indices are global and start at 0.
class Tensor {
 public:
  /// All zeros. Not collective.
  Tensor(Grid grid, Shape shape);

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Range rows() const { return rows_; }
  [[nodiscard]] Range columns() const { return columns_; }
  [[nodiscard]] Box box() const { return {rows_, columns_, {0, shape_.n3}}; }

  /// This process's entries. Tensors of one shape on one grid list them in the same order.
  [[nodiscard]] std::span<double> local() { return values_; }
  [[nodiscard]] std::span<const double> local() const { return values_; }

  /// Gives them up.
  [[nodiscard]] BlankBuffer take_local() && { return std::move(values_); }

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
    for (Index k = 0; k < shape_.n3; ++k) {
      for (Index j = columns_.begin; j < columns_.end; ++j) {
        for (Index i = rows_.begin; i < rows_.end; ++i) visit(i, j, k);
      }
    }
  }

  /// Calls visit(j, k, entries) for this process's part of each column of each slice.
  template <class Visit>
  void for_each_column(Visit visit) const {
    if (values_.empty()) return;
    for (Index k = 0; k < shape_.n3; ++k) {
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
  [[nodiscard]] Index offset(Index i, Index j, Index k) const {
    return i - rows_.begin + rows_.size() * (j - columns_.begin + columns_.size() * k);
  }

  Grid grid_;
  Shape shape_;
  Range rows_;
  Range columns_;
  BlankBuffer values_;
};

/// Collective: the sum of a(i,j,k) b(i,j,k), the Frobenius norm, and the norm of a - b.
double inner_product(const Tensor& a, const Tensor& b);
double norm(const Tensor& a);
double distance(const Tensor& a, const Tensor& b);

/// y += factor x.
void add_scaled(Tensor& y, double factor, const Tensor& x);

/// Collective: vec(X) on every process. For small tensors.
std::vector<double> replicate(const Tensor& x);

/// Collective: sees x as an array of the given extents, and returns the array whose axis a is x's
/// axis order[a], as numpy.transpose does.
Tensor permute_axes(const Tensor& x, const Extents& extents, const std::vector<int>& order);

}  // namespace tubal
