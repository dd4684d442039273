#pragma once

#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

extern const MethodDescriptor blend_method;

/// That of a filler as a method by itself; null if the method is no filler.
const MethodDescriptor* filler_method(Method method);

/// Collective. Completes by the blend at Effort::quick, for a solver that has left some gaps.
Result fill_quickly(Objective& completion, SolverOptions options);

}  // namespace tubal
