#pragma once

#include "tubal/solvers/ensemble/catalogue.hpp"
#include "tubal/tiles/scheduler.hpp"

namespace tubal {

/// In a trial, scores every step of a filler against the held-out entries. Each tile then stops
/// when its error no longer falls, and gives its best step.
struct ValidationLoss {
  const FloatArray& truth;
  const FloatArray& weights;
  /// Each tile's error by step; zeros for those of other processes.
  std::vector<std::vector<double>> curves = {};

  /// Collective. The error after each step, over all the tiles.
  [[nodiscard]] std::vector<double> errors() const;
};

/// Collective. The tasks that run an ingredient on each tile that has a wanted gap. They add their
/// changes of `start` to `result`, and refer to all the arguments but the ingredient.
std::vector<Task> filler_tasks(const Ingredient& ingredient, const Traits& traits,
                               const FloatArray& y, const FloatArray& start, FloatArray& result,
                               ValidationLoss* loss = nullptr);

}  // namespace tubal
