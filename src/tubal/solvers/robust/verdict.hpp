#pragma once

#include "tubal/solvers/fill/fillers/fillers.hpp"

namespace tubal {

/// What a tile's verdicts rest on. Like a filler, this runs on one thread and knows of no process.
struct Evidence {
  const Block& y;            ///< not finite in the gaps
  const Block& predictions;  ///< each made without its own entry
  const Block& soundness;    ///< the chance so far that each known entry is sound
  const Traits& traits;
};

/// That chance anew, and 1 in the gaps. A sound entry misses its prediction by a Student's t, whose
/// width is learnt from the misses and the slopes around it. An outlier is of any value alike.
Block weigh_evidence(const Evidence& evidence);

}  // namespace tubal
