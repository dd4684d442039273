#pragma once

#include "tubal/solvers/robust/outlier_pipeline.hpp"
#include "tubal/solvers/robust/robust_cg.hpp"

namespace tubal {

extern const MethodDescriptor robust_auto_method;

/// Separation with no rank and no method given. Robust cg looks for a low rank, and finishes if the
/// sound entries have one, exactly or under white noise. Otherwise the data is sifted.
class AutoSeparation final : public Solver {
 public:
  AutoSeparation(Objective& completion, const SolverOptions& options);

  Advance advance() override;
  [[nodiscard]] bool is_done() const override { return leader().is_done(); }
  void estimate(Tensor& x) override { leader().estimate(x); }
  void archive(Archive& to) override;
  void report(Result& result) override;

 private:
  enum class Stage { probing, finishing_cg, sifting };

  [[nodiscard]] Solver& leader() const;
  [[nodiscard]] bool is_exact() const;
  [[nodiscard]] bool cg_wins() const;
  void sift();

  Objective& completion_;
  SolverOptions cg_options_;
  SolverOptions blend_options_;
  Bulk bulk_;
  Stage stage_ = Stage::probing;
  Index probe_steps_ = 0;
  std::unique_ptr<RobustCg> cg_;
  std::unique_ptr<OutlierPipeline> sifter_;
};

}  // namespace tubal
