#pragma once

#include "tubal/solvers/ensemble/fill_data.hpp"

// The last part of denoising a picture: low-rank groups of patches, which see the noisy entries
// that the fillers leave out when they predict them.

namespace tubal {

inline constexpr Index group_denoising_steps = 3;

/// Collective. Whether the data is a picture in one unit, with no part that is not to be filled.
bool suits_group_denoising(const FillData& data);

/// Collective. Moves x towards what the groups make of it, once the known entries are put back.
/// `noise` is their standard deviation.
void denoise_by_groups(FillData& data, Index step, double noise, FloatArray& x);

}  // namespace tubal
