#pragma once

#include "tubal/problems/completion.hpp"
#include "tubal/solvers/variables/scaling.hpp"

// Every function here is collective.

namespace tubal {

/// The completion of `kept`, on the domain of another.
std::unique_ptr<Completion> restricted(const Objective& completion, const Tensor& kept);

/// The data, with NaN for a first guess at its outliers: the entries far from their median,
/// those far from a fit that they sway little, and spikes. Testing each entry against its
/// neighbours alone would start badly, since outliers side by side bear one another out.
Tensor initial_inliers(const Objective& completion, const Scaling& scaling,
                       const SolverOptions& options);

}  // namespace tubal
