#pragma once

#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

/// Collective. Iterates a method until a stopping rule holds. The options must be resolved for it.
/// The solver lives only here, so that its memory is free again for the method's `finish`.
Result run_method(const MethodDescriptor& method, Objective& objective,
                  const SolverOptions& resolved, const Tensor* start = nullptr,
                  Observer* observer = nullptr);

}  // namespace tubal
