#pragma once

#include "tubal/priors/traits.hpp"

namespace tubal {

/// How to cut an array. Its last axis always holds copies, which are never in one tile.
struct TileRule {
  Extents longest;  ///< core, along each axis
  Extents margins;
  Index most_entries;  ///< of a core
  /// Whether tubes must stay whole.
  bool keeps_tubes = false;
};

// Local fillers lose nothing on tiles of this side, and their margins cost a quarter more.
inline constexpr Index local_side = 128;
inline constexpr Index local_margin = 8;
inline constexpr Index local_entries = 340000;
/// Six arrays of this size take 50 MB.
inline constexpr Index most_tile_entries = Index{1} << 21;

/// Sides for the first two axes and for those of the tubes, with margins along the smooth ones.
TileRule tile_rule(const Traits& traits, Index side, Index tube, Index margin, Index entries);

/// For a filler that looks only nearby. Its tubes stay short enough for a matrix along them.
TileRule local_tiles(const Extents& extents, const Traits& traits);

}  // namespace tubal
