#pragma once

#include "tubal/parallel/redistribution.hpp"
#include "tubal/tensor/tensor.hpp"

namespace tubal {

/// A copy of a process's block with a border of one row and one column from its neighbours. Past
/// the tensor's edge, the border mirrors the edge.
class Halo {
 public:
  /// Collective.
  Halo(const Grid& grid, Shape shape);

  /// Collective.
  void fill(const Tensor& x);

  /// A column of a slice, to be indexed from the block's first row, -1 included.
  [[nodiscard]] const double* column(Index j, Index k) const {
    return &values_[offset(rows_.begin, j, k)];
  }
  double operator()(Index i, Index j, Index k) const { return values_[offset(i, j, k)]; }

 private:
  [[nodiscard]] Index offset(Index i, Index j, Index k) const {
    return i - rows_.begin + 1 +
           (rows_.size() + 2) * (j - columns_.begin + 1 + (columns_.size() + 2) * k);
  }

  Shape shape_;
  Range rows_;
  Range columns_;
  Box known_;  // the part of the bordered block that lies within the tensor
  Buffer values_;
  Redistribution move_;
};

}  // namespace tubal
