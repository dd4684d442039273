#pragma once

#include "tubal/solvers/robust/inlier_density.hpp"

namespace tubal {

/// The chance that each entry is sound rather than an outlier of any value; 1 in the gaps.
Block inlier_posterior(const Evidence& evidence);

}  // namespace tubal
