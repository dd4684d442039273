#pragma once

#include <cmath>

#include "tubal/solvers/method/descriptor.hpp"
#include "tubal/solvers/riemannian/cg.hpp"
#include "tubal/solvers/robust/clipped_loss.hpp"

namespace tubal {

extern const MethodDescriptor robust_cg_method;
void finish_robust_cg(Objective& completion, Result& result);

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
/// On flat regions, part of the data can fit exactly before the rank has grown, and the rest would
/// pass for outliers. So if a fit's outliers have tubes of their own, it tries once more, now
/// growing before it lowers the thresholds, and keeps the fit whose degrees of freedom and outliers
/// are fewer in sum.
class RobustCg final : public ConjugateGradients {
 public:
  RobustCg(Objective& completion, const SolverOptions& options);

  Advance advance() override;
  void archive(Archive& to) override;
  void report(Result& result) override;

  [[nodiscard]] bool is_settled() const { return stage_ == Stage::settled; }
  [[nodiscard]] bool is_retrying() const { return stage_ == Stage::retrying; }
  /// Of the inliers' residuals.
  [[nodiscard]] double scale() const { return loss_.scale(); }
  /// Whether it fits the inliers to rounding, and they are enough to prove that.
  [[nodiscard]] bool is_exact() const;
  /// Whether all that is left of them looks like white noise, and every tube stands clear of that.
  [[nodiscard]] bool has_met_noise() const;

  /// A function of (i, j, k, residual) that tells whether the entry is an outlier.
  [[nodiscard]] auto outlier_test() const {
    return
        [this, least = fitted_scale * typical_entry()](Index i, Index j, Index k, double residual) {
          return std::abs(residual) > least &&
                 options_.sensitivity * std::abs(residual) > loss_.outlier_threshold(i, j, k);
        };
  }

 private:
  enum class Stage { unstarted, growing, recovering, settled, retrying };

  void start();
  /// The root mean square of the iterate's entries.
  [[nodiscard]] double typical_entry() const;
  [[nodiscard]] bool is_fitted() const;
  [[nodiscard]] bool has_final_fit() const { return is_fitted() && is_reviewed_ && !is_retrying(); }
  [[nodiscard]] double entries_needed() const;
  [[nodiscard]] bool is_overdetermined() const { return loss_.influential() >= entries_needed(); }
  [[nodiscard]] bool is_due_to_adapt() const;
  /// Returns whether the thresholds fell.
  bool adapt();
  std::optional<Advance> grow_or_go_on();
  void enter(Stage stage);
  /// The degrees of freedom and the outliers of a fit.
  [[nodiscard]] double description_length();
  bool outliers_have_tubes();
  /// At a first fit: begins a retry if there is cause, at first within that fit's rank.
  void review_fit();
  void begin_retry(Index limit);
  void relevel(double scale);
  /// Returns the step that it took, if it grew.
  std::optional<Advance> go_on_retrying();
  void end_retry();

  ClippedLoss loss_;
  Stage stage_ = Stage::unstarted;
  bool found_no_tube_ = false;
  double first_scale_ = 0;
  bool is_reviewed_ = false;
  Factored first_fit_;  // during a retry
  double first_length_ = 0;
  Index retry_limit_ = 0;
  Index retry_steps_ = 0;
  double adapted_at_ = 0;  // the squared gradient then
};

}  // namespace tubal
