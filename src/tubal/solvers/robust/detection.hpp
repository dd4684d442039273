#pragma once

#include "tubal/solvers/ensemble/recipe_run.hpp"
#include "tubal/solvers/ensemble/recipe_search.hpp"
#include "tubal/solvers/robust/shape_maps.hpp"

namespace tubal {

/// Judges every known entry by a prediction that was made without it. In each round, a recipe fills
/// each of three folds from the sound entries of the other two, and then all entries are judged
/// anew. The folds form a lattice, so that an entry is never hidden with its next neighbours. Every
/// call is collective.
class CrossValidatedDetection {
 public:
  /// `presumed` has the entries of the completion that count as sound at first.
  CrossValidatedDetection(const Objective& completion, const Objective& presumed, const Bulk& bulk,
                          const SolverOptions& options);

  void step();
  [[nodiscard]] bool is_done() const { return round_ == rounds; }
  [[nodiscard]] double share_done() const;
  /// With the axes of the tensor.
  [[nodiscard]] const Choice& choice() const { return choice_; }
  /// The data, with NaN for what is now judged an outlier and is no part of a peak.
  [[nodiscard]] Tensor inliers() const;
  [[nodiscard]] Tensor predictions() const;
  [[nodiscard]] Structure structure() const { return shapes_.structure(); }

  void archive(Archive& to);

 private:
  static constexpr Index rounds = 3;

  [[nodiscard]] std::vector<Ingredient> recipe_of_round() const;
  void for_each_in_fold(FunctionRef<void(Index at)> visit) const;
  void begin_fold();
  void update_posterior();

  const Objective& completion_;
  SolverOptions options_;
  FillData presumed_;
  ShapeMaps shapes_;
  Traits fold_traits_;
  Choice choice_;
  FloatArray y_;
  FloatArray posterior_;  // the chance that each known entry is sound
  FloatArray predictions_;
  FloatArray hidden_;  // y, without the fold and the outliers
  Index round_ = 0;
  Index fold_ = 0;
  std::unique_ptr<RecipeRun> run_;
};

}  // namespace tubal
