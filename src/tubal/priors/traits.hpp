#pragma once

#include <optional>

#include "tubal/priors/block.hpp"

namespace tubal {

/// A real orthogonal transform of whole tubes, with the planes of each of its slices: two for a
/// complex one.
struct TubeBasis {
  Floats matrix;
  std::vector<Range> slices;
};

/// What is known of the whole array.
struct Traits {
  [[nodiscard]] bool is_smooth(int axis) const { return smoothness[axis] > 0; }

  /// For each axis, how alike neighbours are: 1 for the smoothest, and 0 where order means nothing.
  std::vector<double> smoothness;
  /// The same, but 0 along the axes that a spline should leave alone.
  std::vector<double> spline_weights = {};
  /// For each axis, the length of the gap that a missing entry lies in, on average.
  std::vector<double> gap_widths = {};
  double known_share = 1;
  /// For shrink and ctv. With no basis they take the DCT, which suits a part of a tube too.
  std::optional<TubeBasis> basis = {};
  std::optional<Index> rank = {};
  /// Whether a filler of low rank is the method itself, and so may take larger tiles.
  bool wants_whole_slices = false;
};

/// An axis this short holds colours or components, whatever its smoothness.
inline constexpr Index most_channels = 4;

/// Of an array whose last axis holds copies.
inline int count_long_axes(const Extents& extents) {
  return static_cast<int>(
      std::count_if(extents.begin(), extents.end() - 1, [](Index length) { return length > 1; }));
}

/// Whether the first two axes are like a picture's.
inline bool has_plane(const Extents& extents, const Traits& traits) {
  return traits.is_smooth(0) && traits.is_smooth(1) &&
         std::min(extents[0], extents[1]) > most_channels;
}

}  // namespace tubal
