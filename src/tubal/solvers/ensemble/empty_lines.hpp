#pragma once

#include "tubal/solvers/method/result.hpp"

namespace tubal {

/// Collective. Makes a low-rank completion fit for use; other objectives are left alone. Low rank
/// says nothing of a row, column or slice with no observed entry, and would leave it at zero, so a
/// blend fills those from the rest of the result; and, if auto chose the rank, also those with too
/// few entries for it. Bounds are then kept, unless the fit is exact and they would only be
/// assumed.
void mend_low_rank_fill(Objective& objective, Result& result);

}  // namespace tubal
