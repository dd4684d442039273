// Sensing with no rank and no method given. Outline:
//   1. If the tensor is small, or does not seem smooth, a pilot cg searches for a low rank. It
//      finishes if it finds an exact one, or a noisy one in data that is not smooth.
//   2. Otherwise pnp recovers the tensor.
//   3. If the pilot has not run, and that result could be of a rank that the measurements
//      determine, it runs now.
//   4. Whichever predicts held-out measurements better finishes.
#include "tubal/algebra/t_svd.hpp"
#include "tubal/core/error.hpp"
#include "tubal/parallel/memory.hpp"
#include "tubal/problems/sensing.hpp"
#include "tubal/solvers/automatic/auto_solver.hpp"
#include "tubal/solvers/automatic/pilot_search.hpp"
#include "tubal/solvers/plug_and_play/plug_and_play.hpp"

namespace tubal {
namespace {

// Up to so many entries, a pilot in vain takes a fraction of a second, or the operator is a matrix.
constexpr Index small_tensor = Index{1} << 16;
// Held-out errors of cg, over that of a constant.
constexpr double exact_fit = 1e-4;
constexpr double fit_of_most = 0.5;
// Of pnp's held-out error. They are on different measurements, so a tie goes by smoothness.
constexpr double level_with_pnp = 1.05;
constexpr double lead_over_pnp = 0.85;
// Of the measurements: the most degrees of freedom that they could determine.
constexpr double determined_share = 0.85;
constexpr double quickly_determined_share = 0.4;

class AutoSensing final : public AutoSolver<GrowingCg, PlugAndPlay> {
 public:
  AutoSensing(Objective& sensing, const SolverOptions& options)
      : AutoSolver(sensing, options, cg_method, pnp_method, Method::pnp) {}

  void archive(Archive& to) override {
    // Up to format 2, this was cg alone.
    bool has_cg = to.restoring() || cg_ != nullptr;
    bool has_pnp = !to.restoring() && fallback_ != nullptr;
    if (to.has("chooser.stage")) {
      to.scalar("chooser.stage", stage_);
      to.scalar("chooser.probe_steps", pilot_steps_);
      to.scalar("chooser.has_cg", has_cg);
      to.scalar("chooser.has_pnp", has_pnp);
      to.scalar("chooser.held_out_size", held_out_size_);
      to.scalar("chooser.has_met_noise", has_met_noise_);
      to.scalar("chooser.lacks_memory", lacks_memory_);
    } else {
      stage_ = Stage::finishing_cg;
    }
    if (has_pnp) fallback().archive(to);
    if (has_cg && !cg_) cg_ = std::make_unique<GrowingCg>(objective_, cg_options_);
    if (has_cg) cg_->archive(to);
  }

  void report(Result& result) override {
    AutoSolver::report(result);
    if (!lacks_memory_) return;
    result.findings.warnings.emplace_back(
        "the tensor is not of an exact low rank, and pnp, which does far better on natural data, "
        "does not fit in memory; use more nodes");
  }

 private:
  std::unique_ptr<PlugAndPlay> make_fallback() override {
    return std::make_unique<PlugAndPlay>(objective_, fallback_options_);
  }

  Solver& leader() override {
    const bool has_result = stage_ == Stage::pilot && fallback_ && fallback_->is_done();
    return stage_ == Stage::validating || has_result ? fallback() : AutoSolver::leader();
  }

  Sensing& sensing() { return dynamic_cast<Sensing&>(objective_); }

  [[nodiscard]] bool is_rough() { return !fallback().seems_smooth(); }

  [[nodiscard]] bool has_room_for_pnp() const {
    try {
      require_memory(objective_.grid().all(),
                     pnp_method.memory(outline_of(objective_), fallback_options_).least, "", "");
    } catch (const InputError&) {
      return false;
    }
    return true;
  }

  void start() override {
    const bool pilot_first =
        objective_.shape().size() <= small_tensor || !has_room_for_pnp() || is_rough();
    if (pilot_first) fallback_.reset();
    enter(pilot_first ? Stage::pilot : Stage::validating);
  }

  void choose_stage() override {
    if (stage_ == Stage::pilot) {
      if (held_out_size_ == 0) held_out_size_ = sensing().held_out_size();
      if (!cg_->is_settled() && !is_starved(*cg_, objective_) && !has_run_out()) return;
      if (!cg_->is_settled()) cg_->settle();
      has_met_noise_ = cg_->has_met_noise();
      // With too few measurements to hold any out, there is nothing to choose by.
      const double error = cg_->best_error().value_or(0);
      const double deviation = sensing().relative_deviation();
      if (error <= std::max(exact_fit * deviation, 1e-12)) return enter(Stage::finishing_cg);
      if (!fallback_) {
        lacks_memory_ = !has_room_for_pnp();
        const bool is_decided =
            lacks_memory_ || (has_met_noise_ && error < fit_of_most * deviation && is_rough());
        return enter(is_decided ? Stage::finishing_cg : Stage::validating);
      }
    }
    if (!fallback().is_done()) return;
    if (cg_) return enter(cg_wins() ? Stage::finishing_cg : Stage::finishing_fallback);
    enter(could_be_low_rank() ? Stage::pilot : Stage::finishing_fallback);
  }

  /// At least 1.
  [[nodiscard]] Index determined_rank() const {
    const Shape shape = objective_.shape();
    const double freedom =
        (cg_options_.effort == Effort::quick ? quickly_determined_share : determined_share) *
        static_cast<double>(objective_.terms());
    Index rank = 1;
    while (rank < std::min(shape.n1, shape.n2) &&
           static_cast<double>((rank + 1) * (shape.n1 + shape.n2 - rank - 1) * shape.n3) <= freedom)
      ++rank;
    return rank;
  }

  /// Whether a tensor that the measurements would determine lies within pnp's error of its result.
  bool could_be_low_rank() {
    if (!fallback().shows_error()) return true;
    Tensor x(objective_.grid(), objective_.shape(), objective_.field());
    fallback().estimate(x);
    const double size = norm(x) / std::sqrt(x.shape().size());
    const double error = fallback().visible_rmse();
    if (!(error < size)) return true;
    double tail = size * size;
    for (const double tube : singular_tube_norms(x, determined_rank(), transform_of(cg_options_)))
      tail -= tube * tube / static_cast<double>(x.shape().size());
    return tail <= error * error;
  }

  [[nodiscard]] bool cg_wins() {
    const bool is_smooth = !is_rough();
    const bool is_comparable = fallback().validates_like_cg();
    if (!is_comparable && !is_smooth) return true;
    // cg holds out single measurements, which flatters it where others nearly repeat them.
    if (!is_comparable && !has_met_noise_) return false;
    return cg_->best_error().value() * held_out_size_ <=
           (is_smooth ? lead_over_pnp : level_with_pnp) * fallback().held_out_rmse();
  }

  double held_out_size_ = 0;    // of the values that cg held out
  bool has_met_noise_ = false;  // which cg itself does not store
  bool lacks_memory_ = false;
};

MemoryNeed auto_sensing_memory(const ProblemOutline& problem, const SolverOptions& options) {
  MemoryNeed need = cg_method.memory(problem, options_for(Method::cg, cg_method, problem, options));
  // pnp keeps its result through a pilot, and cg its factors through pnp.
  need.peak += pnp_method.memory(problem, options).peak;
  return need;
}

}  // namespace

extern const MethodDescriptor auto_sensing_method{.name = "auto",
                                                  .summary = "cg for a low rank, else pnp",
                                                  .needs_operator = true,
                                                  .transform = std::nullopt,
                                                  .takes_complex = true,
                                                  .resolve = resolve_auto,
                                                  .memory = auto_sensing_memory,
                                                  .make = make_solver<AutoSensing>};

}  // namespace tubal
