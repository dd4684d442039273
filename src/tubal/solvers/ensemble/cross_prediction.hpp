#pragma once

#include "tubal/solvers/ensemble/recipe_run.hpp"
#include "tubal/validation/folds.hpp"

namespace tubal {

/// Predicts every entry without itself: a recipe fills each fold from the others. Every call is
/// collective.
class CrossPrediction {
 public:
  /// `usable` gives each local entry's value, or a gap. It refers to the scheduler and the traits.
  CrossPrediction(TaskScheduler& scheduler, const FloatArray& model, const Traits& traits,
                  std::vector<Ingredient> recipe, Folds folds, std::function<float(Index)> usable);

  void step();
  [[nodiscard]] bool is_done() const { return fold_ == folds_.count; }
  [[nodiscard]] double share_done() const;
  [[nodiscard]] const FloatArray& predictions() const { return predictions_; }
  void archive(Archive& to, const std::string& name);

 private:
  void begin_fold();

  TaskScheduler& scheduler_;
  const Traits& traits_;
  std::vector<Ingredient> recipe_;
  Folds folds_;
  std::function<float(Index)> usable_;
  Index fold_ = 0;
  FloatArray predictions_;
  FloatArray hidden_;  // the usable entries, with this fold as wanted gaps
  std::optional<RecipeRun> run_;
};

}  // namespace tubal
