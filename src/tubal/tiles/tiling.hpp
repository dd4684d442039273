#pragma once

#include "tubal/core/function_ref.hpp"
#include "tubal/priors/tile_rule.hpp"

namespace tubal {

/// Cores cut the array without overlap. A tile sees a margin around its core, and its result fades
/// out across the middle of the overlap, so that the weights sum to 1 and leave no seam.
struct Tile {
  /// Whether it has a neighbour before it, or after it, along an axis.
  [[nodiscard]] bool is_cut_before(int axis) const { return seen[axis].begin < core[axis].begin; }
  [[nodiscard]] bool is_cut_after(int axis) const { return seen[axis].end > core[axis].end; }
  /// A box of the array, as one of the tile's own block.
  [[nodiscard]] Box within(Box box) const;

  /// The written part of a block of the seen size, times the weights.
  [[nodiscard]] Block faded(const Block& x) const;

  Box core;
  Box written;
  Box seen;
};

/// Cores begin at multiples of this, wherever they are long enough.
inline constexpr Index tile_alignment = 8;

/// How many tiles there are along each axis.
Extents count_tiles(const Extents& extents, const TileRule& rule);
std::vector<Tile> cut_tiles(const Extents& extents, const TileRule& rule);

/// Calls visit(position) for each entry of a box of a block.
template <class Visit>
void for_each_in(const Block& x, const Box& box, Visit visit) {
  const Extents strides = column_major_strides(x.extents);
  Index corner = 0;
  for (std::size_t axis = 0; axis < box.size(); ++axis) corner += box[axis].begin * strides[axis];
  for_each_run(box, strides, [&](const Extents& /*place*/, Index offset) {
    for (Index at = corner + offset; at < corner + offset + box[0].size(); ++at) visit(at);
  });
}

/// Calls visit(position) for the entries of the outermost layers, on the sides that have
/// neighbours.
void for_each_on_rim(const Tile& tile, const Block& x, Index layers,
                     FunctionRef<void(Index)> visit);

}  // namespace tubal
