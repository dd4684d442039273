#pragma once

#include "tubal/experiment/load/problem.hpp"

namespace tubal {

/// Collective. Looks for gross outliers in data that is in the solver's order of axes. Certain
/// markers become gaps. It warns of those, and of the other outliers unless they are to be
/// separated.
void screen(Tensor& data, const Config& config, Problem& problem);

}  // namespace tubal
