// Outline:
//   1. Starting: total variation, from a constant.
//   2. Warming up: groups of one shape of patch.
//   3. Validating: every shape goes on from there, and those with higher held-out errors drop out.
//      The noise level falls until that error stops falling, as it does early under noise.
//   4. Finishing: from the best iterate, a few steps at its level take in all the measurements.
#include "tubal/solvers/plug_and_play/plug_and_play.hpp"

#include <fmt/format.h>

namespace tubal {
namespace {

// As shares of the continuation's steps: the warm-up; the longest comparison of shapes; how long
// the held-out error may fail to fall; the most that validation may take; and the finish.
constexpr double warm_up_share = 0.22;
constexpr double comparing_share = 0.27;
constexpr double patience_share = 0.27;
constexpr double longest_share = 1.4;
constexpr double finishing_share = 0.15;

// From its second step on, a shape drops out when its loss is above the least by a margin, which
// falls from this to nothing.
constexpr double first_margin = 0.06;

// Past the end of the continuation, validation goes on while every so many steps gain this much.
constexpr Index steps_a_check = 4;
constexpr double worthwhile_fall = 0.975;

constexpr Index fewest_for_an_error = 12;  // held-out groups
// A held-out error above this share of a constant's shows that nothing was learnt.
constexpr double useless_recovery = 0.9;

Index share_of(const Denoiser& candidate, double share) {
  return std::lround(share * static_cast<double>(candidate.continuation.steps));
}

MemoryNeed pnp_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const double tensor = SpaceSizes(problem.grid, problem.shape, {}, problem.field).tensor_bytes();
  const double values =
      8 * static_cast<double>(parts(problem.field) * problem.terms) / problem.grid.all().size();
  // Each run keeps two estimates, and there are a few more beside the runs.
  const double estimates = 4 + 2 * (options.patches ? 2 : options.effort == Effort::quick ? 3 : 5);
  const auto entries = static_cast<double>(parts(problem.field) * problem.shape.size());
  const double tile = 3 * 8192 * static_cast<double>(std::min<Index>(problem.shape.n3, 128));
  // The result, the operator's argument, and two priors' sums.
  return MemoryNeed(4 * tensor + estimates * (tensor / 2 + values) + 10 * values +
                    TaskScheduler::bytes(tile, 16 * entries / problem.grid.all().size()));
}

}  // namespace

const MethodDescriptor pnp_method{
    .name = "pnp",
    .summary = "plug-and-play with groups of similar patches, for natural data",
    .needs = ProblemForm::terms,
    .needs_operator = true,
    .transform = std::nullopt,
    .takes_complex = true,
    .memory = pnp_memory,
    .make = make_solver<PlugAndPlay>};

PlugAndPlay::PlugAndPlay(Objective& sensing, SolverOptions options)
    : options_(std::move(options)),
      projection_(dynamic_cast<Sensing&>(sensing), options_.seed),
      scheduler_(sensing.grid().all()),
      traits_{projection_.extents(), options_.effort, Insight::full,
              projection_.preconditioner().is_exact(), !projection_.holds_out_singly()} {}

std::vector<Denoiser> PlugAndPlay::candidates() const {
  if (stage_ >= Stage::validating)
    return main_candidates(traits_, has_lost_to_start_ ? std::vector<Shape>() : options_.patches);
  std::vector<Denoiser> one;
  if (stage_ == Stage::starting) one.push_back(start_candidate(traits_));
  if (stage_ == Stage::warming_up) one.push_back(warm_up_candidate(traits_).value());
  return one;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): it may be a copy of a run that goes
void PlugAndPlay::enter(Stage stage, Sequence from) {
  stage_ = stage;
  entered_at_ = step_;
  if (stage == Stage::validating) early_ = from.now();
  runs_.clear();
  for (Denoiser& candidate : candidates())
    runs_.push_back({std::move(candidate), std::ssize(runs_), from});
}

// The penalty is on the part of the error that is not noise, which what has been gained bounds.
double PlugAndPlay::loss_of(const Run& run) const {
  const double error = run.sequence.error();
  return error + run.candidate.penalty * std::clamp(start_error_ - error, 0.0, error);
}

const PlugAndPlay::Run& PlugAndPlay::leader() const {
  return *std::ranges::min_element(runs_, {}, [this](const Run& run) { return loss_of(run); });
}

double PlugAndPlay::noise_for(const Run& run) const {
  return run.candidate.continuation.share(step_) * run.sequence.error();
}

void PlugAndPlay::step(Run& run, double noise) {
  const auto denoise = [&](FloatArray& x) {
    apply_priors(scheduler_, run.candidate.priors, step_, static_cast<float>(noise), x);
  };
  run.sequence.step(projection_, denoise, run.candidate.continuation.momentum);
}

void PlugAndPlay::step_all() {
  std::vector<double> noises;
  for (Run& run : runs_) step(run, noises.emplace_back(noise_for(run)));
  ++step_;
  const Run& first = leader();
  if (stage_ == Stage::warming_up ||
      (best_ && !is_clearly_better(projection_, first.sequence.now(), best_->estimate)))
    return;
  best_ = Best{first.sequence.now(), noises[&first - runs_.data()], step_};
  if (start_ && best_->estimate.held_out_error <= start_error_) start_.reset();
}

bool PlugAndPlay::seems_smooth() { return tubal::seems_smooth(projection_, scheduler_); }

void PlugAndPlay::end_start() {
  step_ = 0;
  // Under heavy noise, an early iterate is the better start, if held-out measurements can tell.
  start_ = traits_.insight < Insight::ghosted ? best_->estimate : runs_[0].sequence.now();
  best_.reset();
  start_error_ = start_->held_out_error;
  const bool has_patches = !main_candidates(traits_, options_.patches)[0].patches.empty();
  enter(has_patches && warm_up_candidate(traits_) ? Stage::warming_up : Stage::validating,
        Sequence(*start_));
}

void PlugAndPlay::drop_losers() {
  const Index compared = step_ - entered_at_;
  if (compared < 2) return;
  const Index first = leader().number;
  const double left = 1 - static_cast<double>(compared) /
                              static_cast<double>(share_of(runs_[0].candidate, comparing_share));
  const double limit = (1 + first_margin * left) * loss_of(leader());
  std::erase_if(runs_,
                [&](const Run& run) { return run.number != first && !(loss_of(run) < limit); });
}

bool PlugAndPlay::has_validated() {
  if (runs_.size() > 1) return false;
  const Denoiser& candidate = runs_[0].candidate;
  if (step_ - std::max(best_->step, entered_at_) >= share_of(candidate, patience_share))
    return true;
  const Index past_end = step_ - candidate.continuation.steps;
  if (past_end % steps_a_check != 0) return false;
  const double before = std::exchange(checked_error_, best_->estimate.held_out_error);
  return past_end >= 0 &&
         (checked_error_ > worthwhile_fall * before ||
          step_ >= share_of(candidate, options_.effort == Effort::quick ? 1 : longest_share));
}

void PlugAndPlay::end_validation() {
  if (start_ && !options_.patches && !runs_[0].candidate.patches.empty()) {
    has_lost_to_start_ = true;
    best_.reset();
    step_ = 0;
    return enter(Stage::validating, Sequence(*start_));
  }
  start_.reset();
  stage_ = Stage::finishing;
  entered_at_ = step_;
  runs_[0].sequence = Sequence(best_->estimate);
  projection_.release();
}

void PlugAndPlay::finish() {
  stage_ = Stage::done;
  Estimate last = runs_[0].sequence.now();
  error_ = estimate_error(projection_, *early_, best_->estimate, last);
  early_.reset();
  if (traits_.is_blind() || error_.is_noisy) return;
  projection_.project(last.x, std::move(last.residual));
  runs_[0].sequence = Sequence(Estimate(projection_, std::move(last.x)));
}

double PlugAndPlay::share_done() const {
  constexpr double start_share = 0.05;
  constexpr double validated_share = 0.9;
  const Denoiser& candidate = runs_[0].candidate;
  const auto steps = static_cast<double>(candidate.continuation.steps);
  if (stage_ == Stage::starting) return start_share * static_cast<double>(step_) / steps;
  if (stage_ < Stage::finishing)
    return std::lerp(start_share, validated_share,
                     std::min(1.0, static_cast<double>(step_) / steps));
  return std::lerp(validated_share, 1.0,
                   static_cast<double>(step_ - entered_at_) /
                       static_cast<double>(share_of(candidate, finishing_share)));
}

Advance PlugAndPlay::advance() {
  switch (stage_) {
    case Stage::unstarted:
      traits_.insight = find_insight(projection_, scheduler_);
      enter(Stage::starting, Sequence(Estimate(projection_, projection_.zeros())));
      [[fallthrough]];
    case Stage::starting:
      step_all();
      if (step_ == runs_[0].candidate.continuation.steps) end_start();
      break;
    case Stage::warming_up:
      step_all();
      if (step_ == share_of(runs_[0].candidate, warm_up_share))
        enter(Stage::validating, std::move(runs_[0].sequence));
      break;
    case Stage::validating:
      step_all();
      drop_losers();
      if (has_validated()) end_validation();
      break;
    case Stage::finishing:
      step(runs_[0], best_->noise);
      if (++step_ - entered_at_ == share_of(runs_[0].candidate, finishing_share)) finish();
      break;
    case Stage::done:
      break;
  }
  const double objective = projection_.objective_of(leader().sequence.now().residual);
  const Index rank = std::min(traits_.extents[0], traits_.extents[1]);
  if (is_done()) return {objective, 0, 1, rank, Advance::Outlook::complete, 1};
  return {
      objective,   std::numeric_limits<double>::infinity(), 1, rank, Advance::Outlook::unsettled,
      share_done()};
}

void PlugAndPlay::estimate(Tensor& x) {
  projection_.to_tensor(runs_.empty() ? projection_.zeros() : leader().sequence.now().x, x);
}

double PlugAndPlay::held_out_rmse() const {
  return projection_.held_out_rmse(best_.value().estimate.residual);
}

void PlugAndPlay::archive(Archive& to) {
  to.scalar("pnp.stage", stage_);
  to.scalar("pnp.step", step_);
  to.scalar("pnp.entered_at", entered_at_);
  to.scalar("pnp.insight", traits_.insight);
  to.scalar("pnp.has_lost_to_start", has_lost_to_start_);
  to.scalar("pnp.start_error", start_error_);
  to.scalar("pnp.checked_error", checked_error_);
  to.scalar("pnp.error.rmse", error_.rmse);
  to.scalar("pnp.error.is_noisy", error_.is_noisy);
  to.scalar("pnp.error.is_known", error_.is_known);
  std::vector<double> numbers;
  for (const Run& run : runs_) numbers.push_back(static_cast<double>(run.number));
  to.list("pnp.runs", numbers);
  if (to.restoring()) {
    const Estimate blank(projection_, projection_.zeros());
    std::vector<Denoiser> all = candidates();
    for (const double number : numbers)
      runs_.push_back(
          {std::move(all.at(std::lround(number))), std::lround(number), Sequence(blank)});
    if (to.has("pnp.start")) start_ = blank;
    if (to.has("pnp.early")) early_ = blank;
    if (to.has("pnp.best")) best_ = Best{blank, 0, 0};
    if (stage_ >= Stage::finishing) projection_.release();
  }
  for (Run& run : runs_)
    run.sequence.archive(to, fmt::format("pnp.run{}", run.number), projection_);
  if (start_) tubal::archive(to, "pnp.start", projection_, *start_);
  if (early_) tubal::archive(to, "pnp.early", projection_, *early_);
  if (!best_) return;
  tubal::archive(to, "pnp.best", projection_, best_->estimate);
  to.scalar("pnp.best.noise", best_->noise);
  to.scalar("pnp.best.step", best_->step);
}

void PlugAndPlay::report(Result& result) {
  result.options = options_;
  if (stage_ < Stage::finishing) return;
  result.options.patches = leader().candidate.patches;
  if (!is_done()) return;
  Findings& findings = result.findings;
  if (!projection_.sees_mean()) {
    findings.warnings.emplace_back(
        "the measurements say nothing of the tensor's mean, as when k-space lacks its zero "
        "frequency, so the result may be off by a constant, and there is no expected error");
  } else if (!shows_error()) {
    findings.warnings.push_back(fmt::format(
        "held-out measurements of this operator do not show the error, so there is no expected "
        "error{}; check the result by other means",
        traits_.is_blind() ? ", and the prior was not chosen by them" : ""));
  }
  if (!shows_error()) return;
  if (projection_.held_out_size() > 0)
    findings.held_out_error = held_out_rmse() / projection_.held_out_size();
  if (projection_.held_groups() < fewest_for_an_error) {
    findings.warnings.push_back(
        fmt::format("only {} measurements or lines could be held out, which is too few to tell the "
                    "error by",
                    projection_.held_groups()));
  } else if (error_.is_known) {
    findings.expected_rmse = error_.rmse;
  } else {
    findings.warnings.emplace_back(
        "there is no expected error: where the scene is still or nearly everything is measured, "
        "held-out measurements overstate it");
  }
  if (best_->estimate.held_out_error > useless_recovery * projection_.constant_error()) {
    findings.warnings.emplace_back(
        "on held-out measurements the result is little better than a constant: they are too few, "
        "or mostly noise, or the operator is not the one that made them");
  }
}

}  // namespace tubal
