#pragma once

#include "tubal/priors/traits.hpp"

namespace tubal {

/// What a tile's inlier posterior rests on. Like a filler, this runs on one thread and knows of no
/// process.
struct Evidence {
  const Block& y;            ///< not finite in the gaps
  const Block& predictions;  ///< each made without its own entry
  const Block& posterior;    ///< the chance so far that each known entry is an inlier
  const Traits& traits;
  /// Other data has no fine detail to be spared here, since its tails are reviewed later.
  bool is_picture;
  float sensitivity;
};

/// The density of each value as an inlier. Its residual follows Student's t, whose width
/// is learnt from the residuals and the slopes around it, with the entries weighed by `posterior`.
Block inlier_densities(const Evidence& evidence, const Block& posterior);

/// The probability that each entry is an inlier rather than an outlier of any value; 1 in the gaps.
Block inlier_posterior(const Evidence& evidence);

}  // namespace tubal
