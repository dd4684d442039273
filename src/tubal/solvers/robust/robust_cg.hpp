#pragma once

#include "tubal/solvers/methods.hpp"
#include "tubal/solvers/riemannian/cg.hpp"
#include "tubal/solvers/robust/clipped_loss.hpp"

namespace tubal {

extern const MethodDescriptor robust_cg_method;

/// Residuals on this scale, over that of the data, are no more than rounding.
inline constexpr double fitted_scale = 1e-6;

/// Low tubal rank plus outliers, on cg's factored path. It thresholds singular tubes and entries in
/// turn, with a growing rank, as Netrapalli et al. (NIPS 2014) do for matrices. Outline:
///   1. descend on the clipped loss, whose retraction is H_r;
///   2. whenever the residuals have fallen, or descent stalls, move the thresholds to them;
///   3. if that lowers them no further, add the tubes that the gradient shows above its noise;
///   4. if a given rank is too low for the data, descend for a while without skipping, so that what
///      the growing rank had no room for comes back;
///   5. finish, with final thresholds.
class RobustCg final : public ConjugateGradients {
 public:
  RobustCg(Objective& completion, const SolverOptions& options);

  Advance advance() override;
  void archive(Archive& to) override;
  void report(Result& result) override;

  [[nodiscard]] bool is_settled() const { return stage_ == Stage::settled; }
  [[nodiscard]] const Factored& iterate() const { return x_; }
  /// Of the sound entries' residuals.
  [[nodiscard]] double scale() const { return loss_.scale(); }
  /// Whether it fits the sound entries to rounding, and they are enough to prove that.
  [[nodiscard]] bool is_exact() const;
  /// Whether all that is left of them looks like white noise, and every tube stands clear of that.
  [[nodiscard]] bool has_met_noise() const;

 private:
  enum class Stage { unstarted, growing, recovering, settled };

  void start();
  /// The root mean square of the iterate's entries.
  [[nodiscard]] double typical_entry() const;
  [[nodiscard]] bool is_fitted() const;
  /// Whether every tube is far stronger than the gradient's noise.
  [[nodiscard]] bool stands_clear() const;
  [[nodiscard]] double entries_needed() const;
  [[nodiscard]] bool is_overdetermined() const { return loss_.pulling() >= entries_needed(); }
  /// Returns whether the thresholds fell.
  bool adapt();
  std::optional<Advance> grow_or_go_on();
  void enter(Stage stage);

  Index limit_;
  ClippedLoss loss_;
  Stage stage_ = Stage::unstarted;
  bool stalled_ = true;
  bool found_no_tube_ = false;
  double adapted_at_ = 0;  // the squared gradient then
};

}  // namespace tubal
