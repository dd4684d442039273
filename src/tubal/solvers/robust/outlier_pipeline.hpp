#pragma once

#include "tubal/solvers/ensemble/blend.hpp"
#include "tubal/solvers/method/descriptor.hpp"
#include "tubal/solvers/robust/detection.hpp"
#include "tubal/solvers/robust/initial_inliers.hpp"
#include "tubal/solvers/robust/review.hpp"

namespace tubal {

/// The robust form of the blend, and of each filler.
extern const MethodDescriptor robust_blend_method;

/// Above what the plan of the largest array takes.
inline constexpr Index most_separation_iterations = 10000;

/// Separation of natural data. Outline:
///   1. set aside a first guess at the outliers;
///   2. choose a recipe, and detect outliers by its cross-validated predictions;
///   3. review its outliers;
///   4. fill the outliers and the gaps from the inliers, by that recipe.
class OutlierPipeline final : public Solver {
 public:
  OutlierPipeline(const Objective& completion, const SolverOptions& options);
  OutlierPipeline(const Objective& completion, Scaling scaling, SolverOptions options);

  Advance advance() override;
  [[nodiscard]] bool is_done() const override { return blend_ && blend_->is_done(); }
  void estimate(Tensor& x) override;
  void archive(Archive& to) override;
  void report(Result& result) override;

 private:
  enum class Stage { initial, detecting, filling };
  void enter(Stage stage, Tensor inliers);
  Tensor reviewed_inliers();

  const Objective& completion_;
  Scaling scaling_;
  SolverOptions options_;  // of the fills
  Stage stage_ = Stage::initial;
  Choice choice_;
  Review review_;
  std::unique_ptr<Completion> inliers_;  // as the last stage found
  std::unique_ptr<CrossValidatedDetection> detection_;
  std::unique_ptr<Blend> blend_;
};

}  // namespace tubal
