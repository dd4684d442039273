#pragma once

#include "tubal/solvers/robust/inlier_density.hpp"

namespace tubal {

/// The probability that each entry is an inlier rather than an outlier of any value; 1 in the gaps.
Block inlier_posterior(const Evidence& evidence);

}  // namespace tubal
