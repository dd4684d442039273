#pragma once

#include "tubal/priors/filler.hpp"

namespace tubal {

/// What a tile's verdicts rest on. Like a filler, this runs on one thread and knows of no process.
struct Evidence {
  const Block& y;            ///< not finite in the gaps
  const Block& predictions;  ///< each made without its own entry
  const Block& posterior;    ///< the chance so far that each known entry is sound
  const Traits& traits;
  /// Other data has no fine detail to be spared here, since its tails are reviewed later.
  bool is_picture;
  float sensitivity;
};

/// How likely each value is, if it is sound. It misses its prediction by a Student's t, whose width
/// is learnt from the misses and the slopes around it, with the entries weighed by `soundness`.
Block inlier_densities(const Evidence& evidence, const Block& posterior);

}  // namespace tubal
