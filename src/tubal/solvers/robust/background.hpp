#pragma once

#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

/// The separation that SolverOptions::background_axis asks for.
extern const MethodDescriptor background_method;

}  // namespace tubal
