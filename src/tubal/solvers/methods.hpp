#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

/// In the order of the enumeration.
std::span<const Method> all_methods();
const MethodDescriptor& describe(Method method);
/// The options' method, in its robust form if they ask to separate outliers.
const MethodDescriptor& describe(const SolverOptions& options);
/// The same, in its form for this kind of problem.
const MethodDescriptor& describe(const ProblemOutline& problem, const SolverOptions& options);
std::optional<Method> method_named(std::string_view name);

/// resolve_options, for a problem that need not have been read yet.
SolverOptions resolve_options(const ProblemOutline& problem, const SolverOptions& options);

/// Collective. The options, with the rank of a start if they have none. Throws InputError if the
/// start does not suit the objective.
SolverOptions options_for_start(const Objective& objective, SolverOptions options,
                                const Tensor& start);

}  // namespace tubal
