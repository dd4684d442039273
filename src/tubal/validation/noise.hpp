#pragma once

#include "tubal/tiles/float_array.hpp"

namespace tubal {

/// Collective. Sets x, where y is known, to y drawn towards a prediction that was made without it,
/// by the share of the residuals that looks like noise.
/// Returns the standard deviation of the noise.
double denoise(const FloatArray& y, const FloatArray& predictions, FloatArray& x);

}  // namespace tubal
