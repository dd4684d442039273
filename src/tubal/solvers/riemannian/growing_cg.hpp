#pragma once

#include "tubal/solvers/method/descriptor.hpp"
#include "tubal/solvers/riemannian/cg.hpp"
#include "tubal/solvers/riemannian/drift.hpp"

namespace tubal {

extern const MethodDescriptor cg_method;

/// The cg method: descend, and when that stalls short of a fit, grow the rank. With no rank given,
/// some measurements are held out. The rank then grows while the error on them falls, is trimmed
/// while that helps too, and the best iterate is finished on all the data.
class GrowingCg final : public ConjugateGradients {
 public:
  GrowingCg(Objective& objective, const SolverOptions& options);
  ~GrowingCg() override { objective_.release(); }
  GrowingCg(const GrowingCg&) = delete;
  GrowingCg& operator=(const GrowingCg&) = delete;

  void start_from(const Tensor& start) override;
  Advance advance() override;
  void archive(Archive& to) override;
  void report(Result& result) override;

  /// Whether the ranks are final, and all the data is in use.
  [[nodiscard]] bool is_settled() const { return stage_ == Stage::settled; }
  /// Whether they became so just now, because all that is left looks like white noise.
  [[nodiscard]] bool has_met_noise() const { return has_met_noise_; }
  /// Makes them final, with the best iterate yet.
  void settle() { enter(Stage::settled); }
  /// The present residual, relative to the data.
  [[nodiscard]] double residual() const;
  /// The least held-out error so far.
  [[nodiscard]] std::optional<double> best_error() const {
    return best_error_ >= 0 ? std::optional(best_error_) : std::nullopt;
  }

 private:
  enum class Stage { unstarted, growing, trimming, settled };

  void start();
  void begin_hold_out();
  [[nodiscard]] bool is_fitted() const;
  [[nodiscard]] bool has_stalled(double before) const;
  /// At a stall or a fit: scores the iterate, and chooses the stage.
  void validate();
  void enter(Stage stage);
  void drop_weakest_tubes();

  Stage stage_ = Stage::unstarted;
  bool has_met_noise_ = false;
  double initial_squared_gradient_ = 0;
  Index held_out_ = 0;  // how many, just now
  DriftWatch drift_;
  Factored best_;
  double best_error_ = -1;  // as checkpoints store "not yet known"
  int validations_since_best_ = 0;
};

}  // namespace tubal
