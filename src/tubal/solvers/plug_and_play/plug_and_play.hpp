#pragma once

#include "tubal/solvers/method/descriptor.hpp"
#include "tubal/solvers/plug_and_play/candidates.hpp"
#include "tubal/solvers/plug_and_play/error_estimate.hpp"

namespace tubal {

extern const MethodDescriptor pnp_method;

/// Plug-and-play recovery from linear measurements: steps on to the measurements alternate with a
/// denoiser, and held-out measurements choose the denoiser and its noise level.
class PlugAndPlay final : public Solver {
 public:
  /// The objective must be a Sensing.
  PlugAndPlay(Objective& sensing, SolverOptions options);

  Advance advance() override;
  [[nodiscard]] bool is_done() const override { return stage_ == Stage::done; }
  void estimate(Tensor& x) override;
  void archive(Archive& to) override;
  void report(Result& result) override;

  /// See probes.hpp.
  [[nodiscard]] bool seems_smooth();
  /// Once it has started: whether held-out measurements do.
  [[nodiscard]] bool shows_error() const { return traits_.insight == Insight::full; }
  /// Whether their error can be compared with that of cg.
  [[nodiscard]] bool validates_like_cg() const {
    return !traits_.is_blind() && projection_.holds_out_like_cg();
  }
  /// Once it is done: the root mean square residual of the held-out values; NaN if there are none.
  [[nodiscard]] double held_out_rmse() const;
  /// Once it is done: the error of an entry, as far as they show it.
  [[nodiscard]] double visible_rmse() const { return error_.rmse; }

 private:
  enum class Stage { unstarted, starting, warming_up, validating, finishing, done };

  struct Run {
    Denoiser candidate;
    Index number;  ///< among the stage's candidates
    Sequence sequence;
  };

  /// The iterate with the least held-out error in this stage, and the level that made it.
  struct Best {
    Estimate estimate;
    double noise;
    Index step;
  };

  [[nodiscard]] std::vector<Denoiser> candidates() const;
  void enter(Stage stage, Sequence from);
  [[nodiscard]] double noise_for(const Run& run) const;
  void step(Run& run, double noise);
  void step_all();
  void end_start();
  void drop_losers();
  [[nodiscard]] bool has_validated();
  void end_validation();
  void finish();
  [[nodiscard]] double loss_of(const Run& run) const;
  [[nodiscard]] const Run& leader() const;
  [[nodiscard]] double share_done() const;

  SolverOptions options_;
  Projection projection_;
  TaskScheduler scheduler_;
  RecoveryTraits traits_;
  Stage stage_ = Stage::unstarted;
  Index step_ = 0;        // of the continuation, which goes on from warming up to finishing
  Index entered_at_ = 0;  // the step at which this stage began
  std::vector<Run> runs_;
  std::optional<Estimate> start_;  // until an iterate has done better
  std::optional<Estimate> early_;  // from which validation began
  std::optional<Best> best_;
  bool has_lost_to_start_ = false;  // then total variation runs in place of the patches
  double checked_error_ = 0;        // the least one, when its fall was last checked
  double start_error_ = 0;
  ErrorEstimate error_;
};

}  // namespace tubal
