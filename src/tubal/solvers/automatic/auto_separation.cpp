#include "tubal/solvers/automatic/auto_separation.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/parallel/memory.hpp"
#include "tubal/solvers/automatic/auto_completion.hpp"

namespace tubal {
namespace {

// Real data would have the probe grow for ever.
constexpr Index highest_probed_rank = 48;
constexpr Index most_probe_steps = 1000;
// A fit that a review takes more than this share of its outliers from has the wrong model.
constexpr double most_restored_share = 0.25;
constexpr double few_entries = 2;  // noise alone puts about so many past the threshold

MemoryNeed robust_auto_memory(const ProblemOutline& problem, const SolverOptions& options) {
  MemoryNeed need = robust_cg_method.memory(problem, for_method(problem, options, Method::cg));
  need.peak = std::max(
      need.peak,
      robust_blend_method.memory(problem, for_method(problem, options, Method::blend)).peak);
  return need;
}

}  // namespace

const MethodDescriptor robust_auto_method{.name = "auto",
                                          .summary = "",
                                          .needs = ProblemForm::entries,
                                          .transform = std::nullopt,
                                          .max_iterations = most_separation_iterations,
                                          .resolve = resolve_auto,
                                          .memory = robust_auto_memory,
                                          .make = make_solver<AutoSeparation>};

AutoSeparation::AutoSeparation(Objective& completion, const SolverOptions& options)
    : completion_(completion),
      cg_options_(for_method(outline_of(completion), options, Method::cg)),
      blend_options_(for_method(outline_of(completion), options, Method::blend)),
      bulk_(completion.observed_entries()->data(), options),
      cg_(std::make_unique<RobustCg>(completion, cg_options_)) {}

Solver& AutoSeparation::leader() const {
  if (cg_) return *cg_;
  return *sifter_;
}

bool AutoSeparation::is_exact() const {
  // A variable in small units would be lost within the rounding of the others.
  for (Index variable = 0; bulk_.variable_axis() && variable < bulk_.variables().count();
       ++variable) {
    const double mad = bulk_.moments(variable).mad;
    if (mad > 0 && cg_->scale() > fitted_scale * mad) return false;
  }
  return cg_->is_exact();
}

bool AutoSeparation::cg_wins() const {
  // Variables in different units do not share one level of noise.
  if (!is_exact() && !(cg_->has_met_noise() && !bulk_.variable_axis())) return false;
  // A drawing on white is exactly a blank page plus outliers, but only data with ties can be so.
  if (is_exact() && !bulk_.has_ties()) return true;
  const Tensor data = completion_.observed_entries()->data();
  Tensor model(data.grid(), data.shape());
  cg_->estimate(model);
  Tensor inliers = data;
  const auto is_outlier = cg_->outlier_test();
  inliers.fill([&](Index i, Index j, Index k) {
    return is_outlier(i, j, k, data(i, j, k) - model(i, j, k)) ? std::nan("") : data(i, j, k);
  });
  const Review review = review_outliers(
      data, model, bulk_,
      {is_exact() ? Structure::exact : Structure::series, cg_options_.sensitivity}, inliers);
  if (!review.sparse.empty() ||
      static_cast<double>(review.restored) >
          most_restored_share * static_cast<double>(review.flagged) + few_entries)
    return false;
  return is_exact() ||
         !is_a_picture(*restricted(completion_, inliers), data, model, bulk_, blend_options_);
}

void AutoSeparation::sift() {
  stage_ = Stage::sifting;
  cg_.reset();
  require_memory(completion_.grid().all(),
                 robust_blend_method.memory(outline_of(completion_), blend_options_).least,
                 "separating a " + to_string(completion_.shape()) + " tensor of no low rank",
                 "use more nodes, or give `rank`");
  sifter_ = std::make_unique<OutlierPipeline>(completion_, bulk_, blend_options_);
}

Advance AutoSeparation::advance() {
  Advance advance = leader().advance();
  if (stage_ != Stage::probing || cg_->is_retrying()) return advance;
  if (cg_->is_settled() || is_exact() || cg_->iterate().rank() > highest_probed_rank ||
      ++probe_steps_ >= most_probe_steps) {
    stage_ = Stage::finishing_cg;
    if (cg_wins()) return advance;
    sift();
  }
  advance.outlook = Advance::Outlook::unsettled;
  return advance;
}

void AutoSeparation::archive(Archive& to) {
  to.scalar("separator.stage", stage_);
  to.scalar("separator.probe_steps", probe_steps_);
  if (stage_ == Stage::sifting && !sifter_) sift();
  leader().archive(to);
}

void AutoSeparation::report(Result& result) {
  result.options = cg_ ? cg_options_ : blend_options_;
  leader().report(result);
  if (cg_) result.options.rank = std::max<Index>(1, std::ranges::max(result.findings.slice_ranks));
}

}  // namespace tubal
