#pragma once

#include "tubal/solvers/fill/blend.hpp"
#include "tubal/solvers/methods.hpp"
#include "tubal/solvers/robust/inquest.hpp"
#include "tubal/solvers/robust/review.hpp"
#include "tubal/solvers/robust/suspects.hpp"

namespace tubal {

/// The robust form of the blend, and of each filler.
extern const MethodDescriptor sifting_method;

/// Above what the plan of the largest array takes.
inline constexpr Index most_sifting_iterations = 10000;

/// Separation of real data. Outline:
///   1. set aside the suspects;
///   2. hold an inquest, which chooses a recipe and judges every entry by it;
///   3. review its outliers;
///   4. fill the outliers and the gaps from the sound entries, by that recipe.
class Sifter final : public Solver {
 public:
  Sifter(const Objective& completion, const SolverOptions& options);
  Sifter(const Objective& completion, Bulk bulk, SolverOptions options);

  Advance advance() override;
  [[nodiscard]] bool is_done() const override { return blend_ && blend_->is_done(); }
  void estimate(Tensor& x) override;
  void archive(Archive& to) override;
  void report(Result& result) override;

 private:
  enum class Stage { suspecting, judging, filling };
  void enter(Stage stage, Tensor sound);
  Tensor reviewed_inliers();

  const Objective& completion_;
  Bulk bulk_;
  SolverOptions options_;  // of the fills
  Stage stage_ = Stage::suspecting;
  Choice choice_;
  Review review_;
  std::unique_ptr<Completion> sound_;  // as the last stage judged
  std::unique_ptr<Inquest> inquest_;
  std::unique_ptr<Blend> blend_;
};

}  // namespace tubal
