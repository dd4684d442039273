#pragma once

#include <memory>

#include "tubal/priors/block.hpp"

// Priors for plug-and-play recovery. Their arrays are n1 x n2 x n3 x parts, where complex data has
// two parts.

namespace tubal {

/// A share of the work of denoising an array.
struct PriorTile {
  /// What it answers for, in the prior's own terms.
  Box core;
  Box read;
  /// With one part more than the array has, if the prior gives weights.
  Box written;
  /// In multiply-adds, roughly.
  double cost;
};

/// A denoiser for arrays of one shape. It works tile by tile, on any thread.
///
/// A tile gives sums of corrections, and perhaps how many there are in each sum, as a last part.
/// The denoised array is the given one plus the mean of all the corrections to each entry.
class Prior {
 public:
  virtual ~Prior() = default;

  /// They depend on nothing but the shape and the step, and so neither does the result.
  [[nodiscard]] virtual std::vector<PriorTile> tiles(Index step) const = 0;
  /// Takes the tile's `read` box, and gives its `written` one. `noise` is a standard deviation.
  [[nodiscard]] virtual Block denoise(Block x, const PriorTile& tile, Index step,
                                      float noise) const = 0;
};

/// Which differences share one norm, and so one set of edges.
enum class Edges { of_each_slice, shared_by_slices };

/// Total variation within the slices, plus `tube_weight` times that along the tubes.
std::unique_ptr<Prior> total_variation(const Extents& extents, float tube_weight, Edges edges);

/// Whether an array has enough patches of this shape to make groups of them.
bool has_groups_of(const Extents& extents, Shape patch);
/// How far a patch's likes are sought. A near search saves a third of the time.
enum class Search { far, near };
/// Groups of similar patches are of low rank.
std::unique_ptr<Prior> low_rank_groups(const Extents& extents, Shape patch,
                                       Search search = Search::far);

/// Cuts a box into even parts whose sides are at most the given ones.
std::vector<Box> cut_evenly(const Extents& extents, const Extents& longest);

}  // namespace tubal
