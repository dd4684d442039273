#pragma once

#include "tubal/solvers/riemannian/growing_cg.hpp"

namespace tubal {

/// Whether a search for the rank has shown the data to be exactly of low rank.
bool has_found_exact_rank(const GrowingCg& search, const Objective& completion);
/// Whether it would be slow and in vain to go on: few measurements per degree of freedom do not
/// determine a tensor.
bool is_starved(const GrowingCg& search, const Objective& completion);

/// Collective. Whether some of the tensor's rows and columns are exactly of a rank up to `highest`.
/// It takes as few as could show that, so its cost does not grow with the tensor.
bool pilot_finds_low_rank(Objective& completion, const SolverOptions& cg_options, Index highest);

}  // namespace tubal
