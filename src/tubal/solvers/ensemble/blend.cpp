#include "tubal/solvers/ensemble/blend.hpp"

#include <algorithm>

#include "tubal/problems/observed_entries.hpp"
#include "tubal/solvers/ensemble/former_blend.hpp"
#include "tubal/solvers/ensemble/group_denoising.hpp"
#include "tubal/validation/noise.hpp"

namespace tubal {
namespace {

// A fill whose error is above this share of the mean's has found nothing to go by.
constexpr double useless_above = 0.97;
constexpr Index denoising_folds = 4;

}  // namespace

void report_score(const ValidationScore& score, Findings& findings) {
  findings.held_out_error = score.relative_error;
  findings.gap_rmse = score.rmse;
  if (score.share_of_mean > useless_above) {
    findings.warnings.emplace_back(
        "on held-out entries the fill is no better than the data's mean, so the values in the "
        "gaps are guesses");
  }
}

Blend::Blend(const Objective& completion, SolverOptions options)
    : completion_(completion), options_(std::move(options)), data_(completion, options_) {
  begin();
}

void Blend::begin() {
  x_.reset();
  misfit_ = 0;
  choice_ = {data_.with_inner_axes(options_.recipe), {}};
  enter(choice_.recipe.empty() ? Stage::choosing : Stage::filling);
}

void Blend::enter(Stage stage) {
  stage_ = stage;
  run_.reset();
  denoiser_.reset();
  if (stage == Stage::filling)
    run_ =
        std::make_unique<RecipeRun>(data_.scheduler(), data_.y(), data_.traits(), choice_.recipe);
  if (stage != Stage::denoising) return;
  const FloatArray& y = data_.y();
  denoiser_ = std::make_unique<CrossPrediction>(
      data_.scheduler(), y, data_.traits(), choice_.recipe,
      Folds::random(y.extents, denoising_folds, options_.seed),
      [&y](Index at) { return is_known(y.local[at]) ? y.local[at] : idle_gap; });
}

bool Blend::is_done() const {
  return stage_ == Stage::denoised || (stage_ == Stage::filled && !options_.denoises);
}

void Blend::step() {
  switch (stage_) {
    case Stage::choosing:
      choice_ = choose_recipe(data_, options_);
      if (choice_.score) choice_.score->rmse *= std::sqrt(parts(completion_.field()));
      return enter(Stage::filling);
    case Stage::filling:
      run_->step();
      if (!run_->is_done()) return;
      x_ = std::move(run_->estimate());
      return enter(Stage::filled);
    case Stage::filled:
      if (options_.denoises) enter(Stage::denoising);
      return;
    case Stage::denoising:
      denoiser_->step();
      if (!denoiser_->is_done()) return;
      noise_ = denoise(data_.y(), denoiser_->predictions(), *x_);
      return noise_ > 0 && suits_group_denoising(data_) ? enter(Stage::grouping) : end_denoising();
    case Stage::grouping:
      denoise_by_groups(data_, group_steps_, noise_, *x_);
      if (++group_steps_ == group_denoising_steps) end_denoising();
      return;
    case Stage::denoised:
      return;
  }
}

void Blend::end_denoising() {
  enter(Stage::denoised);
  Tensor x(completion_.grid(), completion_.shape(), completion_.field());
  estimate(x);
  misfit_ = completion_.observed_entries()->squared_misfit(x) / 2;
}

double Blend::share_done() const {
  const double filled = run_ ? run_->share_done() : stage_ == Stage::choosing ? 0 : 1;
  if (!options_.denoises) return filled;
  const double denoised = denoiser_ ? denoiser_->share_done() : stage_ >= Stage::denoised ? 1 : 0;
  return (filled + denoising_folds * denoised) / (1 + denoising_folds);
}

Advance Blend::advance() {
  const auto timer = completion_.grid().all().profile().time(Phase::smoothing);
  // An estimate from release 0.1 is in no checkpoint of ours, so it is replaced within one
  // iteration.
  do {
    step();
  } while (x_ && stage_ < Stage::filled);
  const Index rank = std::min(completion_.shape().n1, completion_.shape().n2);
  if (is_done()) return {misfit_, 0, 1, rank, Advance::Outlook::complete, 1};
  return {
      misfit_,     std::numeric_limits<double>::infinity(), 1, rank, Advance::Outlook::unsettled,
      share_done()};
}

void Blend::estimate(Tensor& x) {
  const std::optional<FloatArray>& best = x_ || !run_ ? x_ : run_->estimate();
  if (best) {
    data_.to_tensor(*best, x);
  } else {
    data_.to_tensor(FloatArray(data_.y().grid, data_.y().extents), x);  // the mean
  }
  if (stage_ != Stage::denoised) completion_.observed_entries()->keep_observed(x);
}

bool Blend::take_over_former_blend(Archive& from) {
  std::optional<FormerBlend> former = restore_former_blend(from, completion_);
  if (!former) return false;
  x_ = data_.from_tensor(std::move(former->estimate));
  if (former->recipe.empty()) return true;
  choice_.recipe = former->recipe;
  enter(Stage::filled);
  return true;
}

void Blend::archive(Archive& to) {
  if (take_over_former_blend(to)) return;
  to.scalar("fill.stage", stage_);
  to.scalar("fill.misfit", misfit_);
  if (to.has("fill.noise")) {
    to.scalar("fill.noise", noise_);
    to.scalar("fill.group_steps", group_steps_);
  }
  tubal::archive(to, "fill", choice_);
  if (to.restoring()) enter(stage_);
  tubal::archive(to, "fill.x", data_.y(), x_);
  if (run_) run_->archive(to);
  if (denoiser_) denoiser_->archive(to, "denoiser");
  if (!data_.archive(to, "fill") && !matches_data()) begin();
}

bool Blend::matches_data() const {
  const std::optional<FloatArray>& filled = x_ || !run_ ? x_ : run_->estimate();
  const Block& y = data_.y().local;
  double misfit = 0;
  for (Index at = 0; filled && at < y.size(); ++at) {
    if (is_known(y[at])) misfit = std::max<double>(misfit, std::abs(filled->local[at] - y[at]));
  }
  return completion_.grid().all().max(misfit) < 1e-3;
}

void Blend::report(Result& result) {
  Findings& findings = result.findings;
  result.options = options_;
  result.options.variable_axis = data_.scaling().variable_axis();
  result.options.finds_variable_axis = false;
  if (options_.svd.method != SvdMethod::automatic)
    findings.warnings.emplace_back(
        "`svd.method` had no effect: the fillers work through Gram matrices");
  if (choice_.score) report_score(*choice_.score, findings);
  if (choice_.recipe.empty()) return;
  std::vector<int>& smooth_axes = result.options.smooth_axes.emplace();
  for (int axis = 0; axis + 1 < data_.y().local.axes(); ++axis) {
    if (data_.traits().is_smooth(data_.inner_axis(axis))) smooth_axes.push_back(axis);
  }
  result.options.recipe = data_.with_outer_axes(choice_.recipe);
  const Filler* alone = filler_of(options_.method);
  if (alone != nullptr && !alone->makes_warm_start && options_.recipe.empty() &&
      std::ranges::count(choice_.recipe, options_.method, &Ingredient::method) == 0) {
    findings.warnings.emplace_back(
        "`method` does not suit an array of this shape, so the membrane fills it");
  }
}

}  // namespace tubal
