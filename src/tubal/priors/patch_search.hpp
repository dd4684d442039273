#pragma once

#include <cstdint>

#include "tubal/priors/block.hpp"

namespace tubal {

/// The floats that the widest vector instruction takes.
inline constexpr Index lane_count = 16;

/// The same block, with room to read and write a whole vector at its last entry.
Block with_spare_vector(Block x);

/// Where a patch's entries lie in a block, counted from its corner.
std::vector<Index> patch_offsets(const Extents& extents, const Extents& sides);

/// The corners of the reference patches along an axis, `spacing` apart. They include the first and
/// the last, and the others move from step to step.
Extents reference_corners(Index corners, Index spacing, int axis, Index step);

/// The `reach` corners along an axis that are searched for a reference.
inline Range search_window(Index reference, Index reach, Index corners) {
  const Index first = std::clamp<Index>(reference - reach / 2, 0, corners - reach);
  return {first, first + reach};
}

/// Block matching: finds the patches of a block that are nearest to a reference.
class PatchSearch {
 public:
  /// `reaches` has the corners to search along each axis. Distances take in about one entry in
  /// `thinning`.
  PatchSearch(const Extents& extents, const Extents& sides, Extents reaches, Index thinning = 1);

  /// The positions of up to `count` patches, the reference first and then the nearest. x needs a
  /// spare vector.
  std::span<const Index> nearest(const Block& x, const Extents& corner, Index count);

 private:
  void measure(const float* origin, const float* reference);
  /// Puts the places of the least distances in places_, in order, and returns how many it has put.
  Index rank_nearest(Index count);

  Extents strides_;
  Extents corners_;
  Extents reaches_;
  /// Whether candidates next to each other along axis 1 share their loads.
  bool is_paired_;
  std::vector<Index> offsets_;  // of a patch's entries; if paired, those of every other column
  std::vector<Index> firsts_;   // of each vector of candidates, from the window's corner
  Floats penalties_;            // infinite for a lane outside the window; empty if there is none
  Floats distances_;
  // Work space of rank_nearest.
  Floats minima_;
  Floats near_;
  std::vector<Index> places_;
  std::vector<Index> keys_;  // a distance, and then its place
  std::vector<Index> ranks_;
  std::vector<Index> members_;
};

}  // namespace tubal
