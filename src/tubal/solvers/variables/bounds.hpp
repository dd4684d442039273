#pragma once

#include "tubal/solvers/method/result.hpp"

namespace tubal {

/// Collective. Clamps a completion's result to the options' bounds. With none given, a variable
/// that is never below zero in the data stays so. Observed entries that came back as given are left
/// alone.
void keep_within_bounds(Objective& completion, Result& result);

}  // namespace tubal
