#pragma once

#include <memory>

#include "tubal/solvers/ensemble/recipe_run.hpp"

namespace tubal {

/// Takes noise out of the known entries, with any recipe. Each is predicted without itself, a
/// quarter of them at a time, and is then drawn towards its prediction by the share of the misfit
/// that looks like noise. Every call is collective.
class Denoiser {
 public:
  /// It refers to all the arguments.
  Denoiser(TaskScheduler& scheduler, const FloatArray& y, const Traits& traits,
           const std::vector<Ingredient>& recipe, std::uint64_t seed);

  static constexpr Index folds = 4;

  void step();
  [[nodiscard]] bool is_done() const { return fold_ == folds; }
  [[nodiscard]] double share_done() const;
  /// Sets the entries of x where y is known.
  void apply(FloatArray& x) const;

  void archive(Archive& to);

 private:
  void begin_fold();

  TaskScheduler& scheduler_;
  const FloatArray& y_;
  const Traits& traits_;
  const std::vector<Ingredient>& recipe_;
  std::uint64_t key_;
  Index fold_ = 0;
  FloatArray hidden_;  // y, with this fold as its wanted gaps
  FloatArray predictions_;
  std::unique_ptr<RecipeRun> run_;
};

}  // namespace tubal
