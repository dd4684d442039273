#pragma once

#include "tubal/solvers/ensemble/blend.hpp"
#include "tubal/solvers/riemannian/growing_cg.hpp"

namespace tubal {

extern const MethodDescriptor auto_method;

/// Hands over to the method that the options leave no choice about, if there is one.
void resolve_auto(const ProblemOutline& problem, SolverOptions& options);
/// The options, resolved for one of the methods that auto tries.
SolverOptions for_method(const ProblemOutline& problem, SolverOptions options, Method method);

/// Completion with no rank and no method given. Outline:
///   1. cg probes for an exact low rank, and finishes if it finds one. Pictures and the like are
///      seldom of one, so for them a scout looks at a part first, and cg starts only on its word.
///   2. A blend chooses its recipe.
///   3. If cg has probed and predicts held-out entries better, it finishes. If it has not, and the
///      trial hints at a rank too high for the first scout, a second looks further.
///   4. Otherwise the blend finishes.
class AutoCompletion final : public Solver {
 public:
  AutoCompletion(Objective& completion, const SolverOptions& options);

  Advance advance() override;
  [[nodiscard]] bool is_done() const override {
    return stage_ == Stage::finishing_blend && blend_->is_done();
  }
  void estimate(Tensor& x) override { leader().estimate(x); }
  void archive(Archive& to) override;
  void report(Result& result) override;

 private:
  enum class Stage { probing, choosing, finishing_cg, finishing_blend, starting };

  Solver& leader();
  Blend& blend();
  void start();
  void begin_probe();
  [[nodiscard]] bool needs_no_trial();
  void end_probe();
  void decide();
  void finish_with(Stage stage);
  /// Of cg on its held-out entries, in the data's units.
  [[nodiscard]] double cg_rmse() const;
  /// Whether cg's weakest tube is well above what noise of its held-out error would make.
  [[nodiscard]] bool has_clear_gap() const;
  [[nodiscard]] bool cg_wins() const;
  [[nodiscard]] bool hints_at_exact_rank() const;

  Objective& completion_;
  SolverOptions cg_options_;
  SolverOptions blend_options_;
  std::unique_ptr<GrowingCg> cg_;
  std::unique_ptr<Blend> blend_;
  Stage stage_ = Stage::starting;
  Index probe_steps_ = 0;
};

}  // namespace tubal
