#pragma once

#include <optional>

#include "tubal/core/function_ref.hpp"
#include "tubal/priors/block.hpp"

// A filler turns a first guess at one tile into a better one. It runs on one thread and knows
// nothing of processes, so its result depends on the tile alone.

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
  /// Whether shrink is the method itself, and so may take the time and memory for larger tiles.
  bool wants_whole_slices = false;
};

/// An axis this short holds colours or components, whatever its smoothness.
inline constexpr Index most_channels = 4;

struct TileJob {
  const Block& y;  ///< of order 1, and not finite in the gaps
  const Traits& traits;
  std::optional<int> axis;  ///< for the fillers that take one
  Index steps;
  /// Sees the estimate after each step, and returns false to stop.
  FunctionRef<bool(const Block&)> go_on;
};

/// Straight lines along an axis, level beyond their ends. An empty line keeps its guess.
void fill_lines(const TileJob& job, Block& x);
/// With an axis, the mean of each line along it, and an empty line keeps its guess. Else additive.
void fill_means(const TileJob& job, Block& x);
/// A sum of one effect for each index of each axis. It needs no guess.
Block additive_means(const Block& y);

/// Least |second differences|^2 + tension |first differences|^2 along the smooth axes, solved to
/// the end at any width of gap. High tension gives a membrane, and low a thin plate.
void fill_spline(const Block& y, const std::vector<double>& smoothness, double tension, Block& x);

/// Smooths along the edges of the first two axes, and ties the slices together.
void fill_anisotropic(const TileJob& job, Block& x);
/// Shrinks the singular values of the transformed slices; of the unfoldings along every axis; and
/// of the transformed slices of the differences.
void fill_shrunk_slices(const TileJob& job, Block& x);
void fill_shrunk_unfoldings(const TileJob& job, Block& x);
void fill_ctv(const TileJob& job, Block& x);
/// ctv with an absolute misfit, which outliers sway little. It changes the known entries too.
void fit_ctv_through_outliers(const Block& y, const Traits& traits, Block& x);
/// Predicts each patch from a group of similar ones. A patch spans whole tubes, unless the job has
/// an axis: then it is short along the smooth tube axes too.
void fill_patches(const TileJob& job, Block& x);
/// The work of one such step, in multiply-adds an entry; empty if no patch suits such an array.
std::optional<double> patch_work(const Extents& extents, const Traits& traits, bool is_short);

}  // namespace tubal
