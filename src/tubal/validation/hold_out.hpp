#pragma once

#include "tubal/core/random.hpp"
#include "tubal/validation/survey.hpp"

namespace tubal {

/// Chooses known entries of a window to hold out, so that they make gaps like the true ones and
/// beside them: the true gaps are shifted, and thinned to about a tenth of what is known. Each
/// `copy` shifts them another way.
///
/// Returns a weight for each entry, which is 0 for those that stay. The weights are equal, and sum
/// to 1.
Block hold_out(const Block& y, const Survey& found, Index copy, const Random& random);

}  // namespace tubal
