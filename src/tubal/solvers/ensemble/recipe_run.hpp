#pragma once

#include "tubal/solvers/ensemble/filler_tasks.hpp"

namespace tubal {

/// Fills an array's wanted gaps by a recipe, a few tiles at a time: first the membrane, then the
/// ingredients in waves. Those of a wave start from the same guess, so their tiles are scheduled
/// together. Every call is collective.
class RecipeRun {
 public:
  /// It refers to all the arguments but the recipe.
  RecipeRun(TaskScheduler& scheduler, const FloatArray& y, const Traits& traits,
            std::vector<Ingredient> recipe);
  RecipeRun(const RecipeRun&) = delete;
  RecipeRun& operator=(const RecipeRun&) = delete;

  void step();
  [[nodiscard]] bool is_done() const { return sum_ && next_ == std::ssize(recipe_); }
  /// Of the work.
  [[nodiscard]] double share_done() const;
  /// The mix, in which the membrane stands for what is still to run; empty before the first step.
  [[nodiscard]] std::optional<FloatArray>& estimate() { return sum_; }

  void archive(Archive& to);

 private:
  [[nodiscard]] Index wave_end() const;
  [[nodiscard]] const FloatArray& wave_start() const;
  /// Puts x in the place of the membrane, for that share of the mix.
  void mix_in(double weight, const FloatArray& x);
  void begin_wave();
  void make_tasks();
  void end_wave();

  TaskScheduler& scheduler_;
  const FloatArray& y_;
  const Traits& traits_;
  std::vector<Ingredient> recipe_;
  Index next_ = 0;  // the wave's first ingredient
  Index tasks_done_ = 0;
  std::vector<Task> tasks_;
  std::optional<FloatArray> membrane_;
  std::optional<FloatArray> start_;  // the warm start, and later the first mix
  std::optional<FloatArray> sum_;
};

/// Saves or restores an array like `model`, or that there is none.
void archive(Archive& to, const std::string& name, const FloatArray& model,
             std::optional<FloatArray>& x);

}  // namespace tubal
