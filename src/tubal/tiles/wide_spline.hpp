#pragma once

#include "tubal/tiles/scheduler.hpp"

namespace tubal {

/// Collective. y with every gap filled by fill_spline, tile by tile. Where a gap is wider than the
/// tiles' margins, their rims are held to the same fill of a coarser copy of y, so the result is
/// right at any width and has no seams. With no weight on any axis, it gives the additive means.
FloatArray wide_spline(TaskScheduler& scheduler, const FloatArray& y,
                       const std::vector<double>& weights, double tension);

}  // namespace tubal
