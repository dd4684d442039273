#pragma once

#include "tubal/priors/filler.hpp"
#include "tubal/solvers/method/options.hpp"
#include "tubal/validation/early_stopping.hpp"

namespace tubal {

/// Collective. The tasks that run an ingredient on each tile that has a wanted gap. They add their
/// changes of `start` to `result`, and refer to all the arguments but the ingredient.
std::vector<Task> filler_tasks(const Ingredient& ingredient, const Traits& traits,
                               const FloatArray& y, const FloatArray& start, FloatArray& result,
                               ValidationLoss* loss = nullptr);

}  // namespace tubal
