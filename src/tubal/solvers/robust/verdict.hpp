#pragma once

#include "tubal/solvers/robust/sound_law.hpp"

namespace tubal {

/// The chance that each entry is sound rather than an outlier of any value; 1 in the gaps.
Block weigh_evidence(const Evidence& evidence);

}  // namespace tubal
