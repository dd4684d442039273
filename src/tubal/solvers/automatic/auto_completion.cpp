#include "tubal/solvers/automatic/auto_completion.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/solvers/automatic/pilot_search.hpp"
#include "tubal/solvers/ensemble/blend_methods.hpp"

namespace tubal {
namespace {

constexpr Index longest_probe = 1000;
constexpr Index first_pilot_rank = 6;
constexpr Index second_pilot_rank = 48;
// Errors, over that of the mean, which real pictures do not reach: with any mix, and with one that
// is mostly of low rank.
constexpr double suspiciously_exact = 0.01;
constexpr double suspiciously_low_rank = 0.1;
// The two errors are on different entries, so cg must lead by more than their noise, unless its
// rank stands clear.
constexpr double clear_lead = 0.95;
constexpr double level_enough = 1.05;
constexpr double lead_in_wide_gaps = 0.5;
constexpr double useful_share = 0.9;     // of the mean's error
constexpr double explaining_most = 0.5;  // likewise

MemoryNeed auto_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const MemoryNeed cg = cg_method.memory(problem, for_method(problem, options, Method::cg));
  const MemoryNeed blend =
      blend_method.memory(problem, for_method(problem, options, Method::blend));
  // The blend keeps its copy of the data through the probe, and cg its factors through the trial.
  MemoryNeed need(std::max(cg.least + sizes_of(problem, options).tensor_bytes() / 2, blend.least));
  need.peak = std::max(need.least + cg.peak - cg.least, blend.peak) +
              std::min(cg.peak - cg.least, blend.peak - blend.least);
  return need;
}

}  // namespace

SolverOptions for_method(const ProblemOutline& problem, SolverOptions options, Method method) {
  options.method = method;
  return resolve_options(problem, options);
}

void resolve_auto(const ProblemOutline& problem, SolverOptions& options) {
  if (!options.recipe.empty()) {
    options.method = Method::blend;
  } else if (options.rank || problem.form != ProblemForm::entries) {
    options.method = Method::cg;
  }
}

const MethodDescriptor auto_method{.name = "auto",
                                   .summary = "cg for a low rank, else the blend",
                                   .transform = std::nullopt,
                                   .resolve = resolve_auto,
                                   .memory = auto_memory,
                                   .make = make_solver<AutoCompletion>};

AutoCompletion::AutoCompletion(Objective& completion, const SolverOptions& options)
    : completion_(completion),
      cg_options_(for_method(outline_of(completion), options, Method::cg)),
      blend_options_(for_method(outline_of(completion), options, Method::blend)) {}

Blend& AutoCompletion::blend() {
  if (!blend_) blend_ = std::make_unique<Blend>(completion_, blend_options_);
  return *blend_;
}

Solver& AutoCompletion::leader() {
  if (cg_) return *cg_;
  return blend();
}

void AutoCompletion::start() {
  stage_ = Stage::choosing;
  const Shape shape = completion_.shape();
  if (std::min(shape.n1, shape.n2) == 1) return;  // every such tensor has rank 1
  if (!blend().data().is_pictorial() ||
      pilot_finds_low_rank(completion_, cg_options_, first_pilot_rank))
    begin_probe();
}

void AutoCompletion::begin_probe() {
  cg_ = std::make_unique<GrowingCg>(completion_, cg_options_);
  stage_ = Stage::probing;
}

// No fill can predict white noise, and with no smooth axis the fillers have only low rank to go by.
bool AutoCompletion::needs_no_trial() {
  const std::vector<AxisSurvey>& axes = blend().data().found().axes;
  return cg_->has_met_noise() && !blend().data().scaling().variable_axis() &&
         std::ranges::all_of(axes, &AxisSurvey::is_scattered) &&
         std::ranges::none_of(axes, &AxisSurvey::is_smooth) &&
         cg_->best_error() < explaining_most * completion_.observed_entries()->relative_deviation();
}

void AutoCompletion::end_probe() {
  if (!cg_->is_settled()) cg_->settle();
  if (has_found_exact_rank(*cg_, completion_) || needs_no_trial())
    return finish_with(Stage::finishing_cg);
  stage_ = Stage::choosing;
  if (!blend().choice().recipe.empty()) decide();
}

void AutoCompletion::finish_with(Stage stage) {
  stage_ = stage;
  stage == Stage::finishing_cg ? blend_.reset() : cg_.reset();
}

double AutoCompletion::cg_rmse() const {
  return cg_->best_error().value_or(1) *
         std::sqrt(2 * completion_.value_at_zero() / static_cast<double>(completion_.terms()));
}

bool AutoCompletion::has_clear_gap() const {
  const Shape shape = completion_.shape();
  const double noise_tube =
      cg_rmse() * (std::sqrt(shape.n1) + std::sqrt(shape.n2)) *
      std::sqrt(static_cast<double>(shape.size()) / static_cast<double>(completion_.terms()));
  return cg_->iterate().weakest() > 2 * noise_tube;
}

bool AutoCompletion::cg_wins() const {
  const std::optional<ValidationScore>& score = blend_->choice().score;
  // One error in the data's units would be that of the largest variable alone.
  if (!score || !cg_->best_error() || cg_->iterate().rank() == 0 ||
      blend_->data().scaling().variable_axis())
    return false;
  // cg holds out scattered entries, which flatters it unless the real gaps are scattered too.
  const bool is_scattered =
      std::ranges::all_of(blend_->data().found().axes, &AxisSurvey::is_scattered);
  const bool is_clear = has_clear_gap();
  const double lead = cg_rmse() / score->rmse;
  if (lead * score->share_of_mean > useful_share) return false;  // the blend then warns
  if (is_scattered) return lead <= (is_clear ? level_enough : clear_lead);
  return is_clear && lead <= lead_in_wide_gaps;
}

bool AutoCompletion::hints_at_exact_rank() const {
  const auto& [recipe, score] = blend_->choice();
  double low_rank = 0;
  for (const Ingredient& part : recipe)
    low_rank += filler_of(part.method)->anchor == Filler::Anchor::empty_lines ? part.weight : 0;
  return score &&
         score->share_of_mean < (low_rank >= 0.3 ? suspiciously_low_rank : suspiciously_exact);
}

void AutoCompletion::decide() {
  if (cg_) return finish_with(cg_wins() ? Stage::finishing_cg : Stage::finishing_blend);
  const Shape shape = completion_.shape();
  if (std::min(shape.n1, shape.n2) > 1 && hints_at_exact_rank() &&
      pilot_finds_low_rank(completion_, cg_options_, second_pilot_rank))
    return begin_probe();
  finish_with(Stage::finishing_blend);
}

Advance AutoCompletion::advance() {
  if (stage_ == Stage::starting) start();
  if (stage_ == Stage::finishing_cg || stage_ == Stage::finishing_blend) return leader().advance();
  const bool is_probing = stage_ == Stage::probing;
  Advance result = is_probing ? cg_->advance() : blend().advance();
  if (!is_probing) {
    decide();
  } else if (cg_->is_settled() || is_starved(*cg_, completion_) ||
             ++probe_steps_ >= longest_probe) {
    end_probe();
  }
  if (!is_done()) result.outlook = Advance::Outlook::unsettled;
  return result;
}

void AutoCompletion::archive(Archive& to) {
  to.scalar("chooser.stage", stage_);
  to.scalar("chooser.probe_steps", probe_steps_);
  // Release 0.1 always stored cg, and the blend from the stage at which it was made.
  bool has_cg = to.restoring() ? stage_ != Stage::finishing_blend : cg_ != nullptr;
  bool has_blend = to.restoring() ? to.has("blend.current") : blend_ != nullptr;
  if (to.has("chooser.has_cg")) {
    to.scalar("chooser.has_cg", has_cg);
    to.scalar("chooser.has_blend", has_blend);
  }
  if (has_blend) blend().archive(to);
  if (has_cg && !cg_) cg_ = std::make_unique<GrowingCg>(completion_, cg_options_);
  if (has_cg) cg_->archive(to);
}

void AutoCompletion::report(Result& result) {
  const SolverOptions asked = result.options;
  leader().report(result);
  if (stage_ == Stage::finishing_blend) return;
  result.options = asked;
  if (stage_ != Stage::finishing_cg) return;
  result.options = cg_options_;
  result.options.rank = std::max<Index>(1, std::ranges::max(result.findings.slice_ranks));
  result.findings.gap_rmse = cg_rmse();
}

}  // namespace tubal
