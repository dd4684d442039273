#pragma once

// SolverOptions, and the types of its fields.
#include "tubal/solvers/method/options.hpp"
