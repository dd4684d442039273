#pragma once

#include "tubal/solvers/ensemble/cross_prediction.hpp"
#include "tubal/solvers/ensemble/recipe_search.hpp"
#include "tubal/solvers/method/solver.hpp"

namespace tubal {

void report_score(const ValidationScore& score, Findings& findings);

/// Completion by a mix of fillers. Outline:
///   1. choose a recipe by validation on a sample, unless one is given;
///   2. follow it on all the data, an iteration being a batch of tiles;
///   3. denoise the known entries, if that is asked for: by cross-validated prediction, and then,
///      in a picture, by groups of patches.
/// A method that is one filler is a blend in whose validation only that filler may win.
class Blend final : public Solver {
 public:
  Blend(const Objective& completion, SolverOptions options);

  Advance advance() override;
  void estimate(Tensor& x) override;
  void archive(Archive& to) override;
  void report(Result& result) override;

  [[nodiscard]] bool is_done() const override;
  [[nodiscard]] const FillData& data() const { return data_; }
  /// Its recipe is empty until the first iteration.
  [[nodiscard]] const Choice& choice() const { return choice_; }

 private:
  enum class Stage { choosing, filling, filled, denoising, denoised, grouping };

  [[nodiscard]] double share_done() const;
  void begin();
  void step();
  void end_denoising();
  /// Whether a restored fill is of the data as it is now standardised.
  [[nodiscard]] bool matches_data() const;
  void enter(Stage stage);
  bool take_over_former_blend(Archive& from);

  const Objective& completion_;
  SolverOptions options_;
  FillData data_;
  Stage stage_ = Stage::choosing;
  Choice choice_;
  std::unique_ptr<RecipeRun> run_;
  std::unique_ptr<CrossPrediction> denoiser_;
  /// Once filled, or as an unfinished checkpoint of release 0.1 had it.
  std::optional<FloatArray> x_;
  double noise_ = 0;  // of the known entries, standardised
  Index group_steps_ = 0;
  double misfit_ = 0;  // F, which is 0 while the known entries are kept
};

}  // namespace tubal
