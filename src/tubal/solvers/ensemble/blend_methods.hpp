#pragma once

#include "tubal/solvers/methods.hpp"

namespace tubal {

extern const MethodDescriptor blend_method;
extern const MethodDescriptor membrane_method;
extern const MethodDescriptor plate_method;
extern const MethodDescriptor lines_method;
extern const MethodDescriptor means_method;
extern const MethodDescriptor smooth_method;
extern const MethodDescriptor ctv_method;
extern const MethodDescriptor shrink_method;
extern const MethodDescriptor unfoldings_method;
extern const MethodDescriptor patches_method;

/// Throws InputError for axes, bounds or a recipe that make no sense.
void check_fill_options(const Shape& shape, const SolverOptions& options);

}  // namespace tubal
