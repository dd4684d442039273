// Completion with no rank and no method given. Outline:
//   1. A pilot cg searches for an exact low rank, and finishes if it finds one. Pictures are seldom
//      of one, so for them it runs only if a search on a part succeeds.
//   2. A blend chooses its recipe by validation.
//   3. If the pilot predicts held-out entries better, it finishes. If it has not run, and the
//      blend hints at a rank too high for the first search, a second one looks further.
//   4. Otherwise the blend finishes.
#include "tubal/solvers/automatic/auto_solver.hpp"
#include "tubal/solvers/automatic/pilot_search.hpp"
#include "tubal/solvers/ensemble/blend.hpp"
#include "tubal/solvers/ensemble/blend_methods.hpp"

namespace tubal {
namespace {

constexpr Index first_pilot_rank = 6;
constexpr Index second_pilot_rank = 48;
// Errors, over that of the mean, which natural pictures do not reach: with any mix, and with one
// that is mostly of low rank.
constexpr double suspiciously_exact = 0.01;
constexpr double suspiciously_low_rank = 0.1;
// The two errors are on different entries, so cg must lead by more than their noise, unless its
// rank stands clear.
constexpr double clear_lead = 0.95;
constexpr double level_enough = 1.05;
constexpr double lead_in_wide_gaps = 0.5;
constexpr double useful_share = 0.9;     // of the mean's error
constexpr double explaining_most = 0.5;  // likewise

class AutoCompletion final : public AutoSolver<GrowingCg, Blend> {
 public:
  AutoCompletion(Objective& completion, const SolverOptions& options)
      : AutoSolver(completion, options, cg_method, blend_method) {}

  void archive(Archive& to) override {
    to.scalar("chooser.stage", stage_);
    to.scalar("chooser.probe_steps", pilot_steps_);
    // Release 0.1 always stored cg, and the blend from the stage at which it was made.
    bool has_cg = to.restoring() ? stage_ != Stage::finishing_fallback : cg_ != nullptr;
    bool has_blend = to.restoring() ? to.has("blend.current") : fallback_ != nullptr;
    if (to.has("chooser.has_cg")) {
      to.scalar("chooser.has_cg", has_cg);
      to.scalar("chooser.has_blend", has_blend);
    }
    if (has_blend) fallback().archive(to);
    if (has_cg && !cg_) cg_ = std::make_unique<GrowingCg>(objective_, cg_options_);
    if (has_cg) cg_->archive(to);
  }

  void report(Result& result) override {
    AutoSolver::report(result);
    if (stage_ == Stage::finishing_cg) result.findings.gap_rmse = cg_rmse();
  }

 private:
  std::unique_ptr<Blend> make_fallback() override {
    return std::make_unique<Blend>(objective_, fallback_options_);
  }

  void start() override {
    const bool may_be_low_rank =
        has_slices() && (!fallback().data().is_pictorial() ||
                         pilot_finds_low_rank(objective_, cg_options_, first_pilot_rank));
    enter(may_be_low_rank ? Stage::pilot : Stage::validating);
  }

  void choose_stage() override {
    if (stage_ == Stage::pilot) {
      if (!cg_->is_settled() && !is_starved(*cg_, objective_) && !has_run_out()) return;
      if (!cg_->is_settled()) cg_->settle();
      if (has_found_exact_rank(*cg_, objective_) || needs_no_validation())
        return enter(Stage::finishing_cg);
      if (fallback().choice().recipe.empty()) return enter(Stage::validating);
    }
    if (cg_) return enter(cg_wins() ? Stage::finishing_cg : Stage::finishing_fallback);
    const bool has_higher_rank = has_slices() && hints_at_exact_rank() &&
                                 pilot_finds_low_rank(objective_, cg_options_, second_pilot_rank);
    enter(has_higher_rank ? Stage::pilot : Stage::finishing_fallback);
  }

  /// If not, every tensor of this shape has rank 1.
  [[nodiscard]] bool has_slices() const {
    return std::min(objective_.shape().n1, objective_.shape().n2) > 1;
  }

  /// No fill can predict white noise, and with no smooth axis fillers have only low rank to go by.
  bool needs_no_validation() {
    const std::vector<AxisSurvey>& axes = fallback().data().found().axes;
    return cg_->has_met_noise() && !fallback().data().scaling().variable_axis() &&
           std::ranges::all_of(axes, &AxisSurvey::is_scattered) &&
           std::ranges::none_of(axes, &AxisSurvey::is_smooth) &&
           cg_->best_error() <
               explaining_most * objective_.observed_entries()->relative_deviation();
  }

  /// Of cg on its held-out entries, in the data's units.
  [[nodiscard]] double cg_rmse() const {
    return cg_->best_error().value_or(1) *
           std::sqrt(2 * objective_.value_at_zero() / static_cast<double>(objective_.terms()));
  }

  /// Whether cg's weakest tube is well above what noise of its held-out error would make.
  [[nodiscard]] bool has_clear_gap() const {
    const Shape shape = objective_.shape();
    const double noise_tube =
        cg_rmse() * (std::sqrt(shape.n1) + std::sqrt(shape.n2)) *
        std::sqrt(static_cast<double>(shape.size()) / static_cast<double>(real_terms(objective_)));
    return cg_->iterate().weakest() > 2 * noise_tube;
  }

  [[nodiscard]] bool cg_wins() const {
    const std::optional<ValidationScore>& score = fallback_->choice().score;
    // One error in the data's units would be that of the largest variable alone.
    if (!score || !cg_->best_error() || cg_->iterate().rank() == 0 ||
        fallback_->data().scaling().variable_axis())
      return false;
    // cg holds out scattered entries, which flatters it unless the true gaps are scattered too.
    const bool is_scattered =
        std::ranges::all_of(fallback_->data().found().axes, &AxisSurvey::is_scattered);
    const bool is_clear = has_clear_gap();
    const double lead = cg_rmse() / score->rmse;
    if (lead * score->share_of_mean > useful_share) return false;  // the blend then warns
    if (is_scattered) return lead <= (is_clear ? level_enough : clear_lead);
    return is_clear && lead <= lead_in_wide_gaps;
  }

  [[nodiscard]] bool hints_at_exact_rank() const {
    const auto& [recipe, score] = fallback_->choice();
    double low_rank = 0;
    for (const Ingredient& part : recipe)
      low_rank += filler_of(part.method)->is_low_rank() ? part.weight : 0;
    return score &&
           score->share_of_mean < (low_rank >= 0.3 ? suspiciously_low_rank : suspiciously_exact);
  }
};

MemoryNeed auto_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const MemoryNeed cg =
      cg_method.memory(problem, options_for(Method::cg, cg_method, problem, options));
  const MemoryNeed blend =
      blend_method.memory(problem, options_for(Method::blend, blend_method, problem, options));
  // The blend keeps its copy of the data through the pilot, and cg its factors through validation.
  MemoryNeed need(std::max(cg.least + sizes_of(problem, options).tensor_bytes() / 2, blend.least));
  need.peak = std::max(need.least + cg.peak - cg.least, blend.peak) +
              std::min(cg.peak - cg.least, blend.peak - blend.least);
  return need;
}

}  // namespace

extern const MethodDescriptor auto_method{.name = "auto",
                                          .summary = "cg for a low rank, else the blend or pnp",
                                          .transform = std::nullopt,
                                          .takes_complex = true,
                                          .resolve = resolve_auto,
                                          .memory = auto_memory,
                                          .make = make_solver<AutoCompletion>};

}  // namespace tubal
