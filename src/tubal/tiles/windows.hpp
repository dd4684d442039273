#pragma once

#include "tubal/tiles/scheduler.hpp"

// The parts of an array that stand for all of it, so that surveying and choosing cost little on
// large data.

namespace tubal {

/// The whole array if it is small, or else the array with its longest axes halved until it is.
Extents window_extents(const Extents& extents, bool keeps_tubes);

/// Collective. `count` windows, drawn evenly with chances in proportion to their gaps and their
/// known entries. They repeat if the array has too few.
std::vector<Box> choose_windows(const FloatArray& y, const Extents& window, Index count);

/// Collective. Every second entry along the given axes.
FloatArray every_second(TaskScheduler& scheduler, const FloatArray& y,
                        const std::vector<int>& axes);

}  // namespace tubal
