#pragma once

#include "tubal/solvers/ensemble/cross_prediction.hpp"
#include "tubal/solvers/ensemble/recipe_search.hpp"
#include "tubal/solvers/robust/shape_maps.hpp"

namespace tubal {

/// Finds outliers by predictions that were made without them. In each round, a recipe fills each of
/// three folds from the inliers of the other two, and then each entry's inlier posterior is
/// updated. Every call is collective.
class CrossValidatedDetection {
 public:
  /// `presumed` has the entries of the completion that count as inliers at first.
  CrossValidatedDetection(const Objective& completion, const Objective& presumed,
                          const Scaling& scaling, const SolverOptions& options);

  void step();
  [[nodiscard]] bool is_done() const { return round_ == rounds; }
  [[nodiscard]] double share_done() const;
  /// With the axes of the tensor.
  [[nodiscard]] const Choice& choice() const { return choice_; }
  /// The data, with NaN for what now counts as an outlier and is no part of a peak.
  [[nodiscard]] Tensor inliers() const;
  [[nodiscard]] Tensor predictions() const;
  [[nodiscard]] Structure structure() const { return shapes_.structure(); }

  void archive(Archive& to);

 private:
  static constexpr Index rounds = 3;

  void begin_round();
  void update_posterior();

  const Objective& completion_;
  SolverOptions options_;
  FillData presumed_;
  ShapeMaps shapes_;
  Traits fold_traits_;
  Choice choice_;
  FloatArray y_;
  FloatArray posterior_;  // that each known entry is an inlier
  Index round_ = 0;
  std::optional<CrossPrediction> predictor_;
};

}  // namespace tubal
