#pragma once

#include "tubal/priors/filler.hpp"

// What the shape around an entry says of it, along one or two axes of a tile. Like a filler, this
// runs on one thread and knows of no process. No block here has gaps.

namespace tubal {

/// How far from an entry these functions look.
inline constexpr Index shape_reach = 4;

/// 1 at spikes, whose entries may bear one another out in a prediction, and else 0. A spike
/// is at most three entries wide in every direction, so that lines and edges are none, and stands
/// far above or below all that surrounds it. It may last through any number of frames.
Block find_spikes(const Block& x, const std::vector<int>& axes, float sensitivity);

/// 1 at the entries of peaks, such as stars and spectral lines, and else 0. A peak has a flagged
/// top, from which it falls away gradually on every side, as a fault of a sensor does not. Chance
/// makes a few such shapes among many outliers, so they count only where they are common.
Block find_peaks(const Block& x, const Block& flagged, const std::vector<int>& axes);

}  // namespace tubal
