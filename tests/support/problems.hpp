#pragma once

#include <memory>

#include "support/tensors.hpp"
#include "tubal/operators/linear_operator.hpp"
#include "tubal/problems/objective.hpp"

namespace tubal::test {

enum class Kind { completion, gaussian, rademacher, fast };

std::unique_ptr<LinearOperator> operator_for(Kind kind, const Tensor& truth, double rate);

/// A problem of recovering the truth from `rate` times as many measurements as it has entries.
std::unique_ptr<Objective> problem_for(Kind kind, const Tensor& truth, double rate,
                                       double noise = 0);

/// Completion with a central square hole.
std::unique_ptr<Objective> with_hole(Tensor truth, Index side);

}  // namespace tubal::test
