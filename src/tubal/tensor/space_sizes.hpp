#pragma once

#include <algorithm>

#include "tubal/tensor/tiled.hpp"
#include "tubal/tensor/transform.hpp"

namespace tubal {

/// What a Space would measure on this process. It makes no plan and allocates nothing, so it serves
/// to choose methods and to estimate memory, even for a tensor that is far too large.
struct SpaceSizes {
  SpaceSizes(Grid on, Shape of, const Transform& transform, Field over = Field::real);

  [[nodiscard]] int processes() const { return grid.all().size(); }
  /// The largest rank that a slice can have.
  [[nodiscard]] Index full_rank() const { return std::min(shape.n1, shape.n2); }
  /// Of this process's part of one tensor, with its padding.
  [[nodiscard]] double tensor_bytes() const;
  /// Of the rows of U and V that meet this process's block.
  [[nodiscard]] double factor_bytes(Index rank) const;

  Grid grid;
  Shape shape;
  Field field;
  Tiling tiling;
  Index slice_count;  ///< of distinct transformed slices
};

}  // namespace tubal
