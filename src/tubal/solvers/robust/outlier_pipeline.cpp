#include "tubal/solvers/robust/outlier_pipeline.hpp"

#include <fmt/format.h>

#include "tubal/core/error.hpp"
#include "tubal/solvers/ensemble/blend_methods.hpp"
#include "tubal/solvers/method/separation.hpp"
#include "tubal/solvers/variables/bounds.hpp"

namespace tubal {
namespace {

constexpr double detection_share = 0.75;  // of the work
constexpr double doubtful_outlier_share = 0.4;

MemoryNeed robust_blend_memory(const ProblemOutline& problem, const SolverOptions& options) {
  MemoryNeed need = blend_method.memory(problem, options);
  // The inliers, the detection's four arrays of floats, and what the review compares.
  const double more = 4.1 * sizes_of(problem, options).tensor_bytes();
  need.least += more;
  need.peak += more;
  return need;
}

}  // namespace

const MethodDescriptor robust_blend_method{.name = "blend",
                                           .summary = "",
                                           .needs = ProblemForm::entries,
                                           .transform = Transform::Kind::dct,
                                           .max_iterations = most_separation_iterations,
                                           .keeps_bounds = true,
                                           .memory = robust_blend_memory,
                                           .make = make_solver<OutlierPipeline>,
                                           .finish = record_outliers};

OutlierPipeline::OutlierPipeline(const Objective& completion, const SolverOptions& options)
    : OutlierPipeline(completion,
                      Scaling(completion.observed_entries()->data(), options, Estimator::median),
                      options) {}

OutlierPipeline::OutlierPipeline(const Objective& completion, Scaling scaling,
                                 SolverOptions options)
    : completion_(completion), scaling_(std::move(scaling)), options_(std::move(options)) {
  options_.separates = false;
  options_.variable_axis = scaling_.variable_axis();
  options_.finds_variable_axis = false;
}

void OutlierPipeline::enter(Stage stage, Tensor inliers) {
  stage_ = stage;
  detection_.reset();
  inliers_.reset();
  inliers_ = restricted(completion_, inliers);
  inliers = Tensor(inliers.grid(), {});
  if (stage == Stage::detecting) {
    detection_ =
        std::make_unique<CrossValidatedDetection>(completion_, *inliers_, scaling_, options_);
    return;
  }
  SolverOptions chosen = options_;
  chosen.recipe = choice_.recipe;
  blend_ = std::make_unique<Blend>(*inliers_, chosen);
}

Tensor OutlierPipeline::reviewed_inliers() {
  Tensor inliers = detection_->inliers();
  review_ = review_outliers(completion_.observed_entries()->data(), detection_->predictions(),
                            scaling_, {detection_->structure(), options_.sensitivity}, inliers);
  if (review_.is_all_sparse && review_.restored == review_.flagged) {
    throw InputError(
        "the data has many entries of one value, and nothing predicts the others, as with rain, "
        "rare counts or flags; such events cannot be told from outliers, so none is separated. "
        "'tubal complete' fills its gaps");
  }
  return inliers;
}

Advance OutlierPipeline::advance() {
  const auto timer = completion_.grid().all().profile().time(Phase::smoothing);
  if (blend_) {
    Advance advance = blend_->advance();
    advance.share_done = 1 - (1 - detection_share) * (1 - advance.share_done.value_or(0));
    return advance;
  }
  if (!detection_) {
    enter(Stage::detecting, initial_inliers(completion_, scaling_, options_));
  } else if (detection_->step(); detection_->is_done()) {
    choice_ = detection_->choice();
    enter(Stage::filling, reviewed_inliers());
  }
  return {0,
          std::numeric_limits<double>::infinity(),
          1,
          std::min(completion_.shape().n1, completion_.shape().n2),
          Advance::Outlook::unsettled,
          detection_share * (detection_ ? detection_->share_done() : 1)};
}

void OutlierPipeline::estimate(Tensor& x) {
  if (blend_) return blend_->estimate(x);
  scaling_.variables().for_each_entry(
      x, [&](Index variable, Index at) { x.local()[at] = scaling_.centre(variable); });
  (inliers_ ? *inliers_ : completion_).observed_entries()->keep_observed(x);
}

void OutlierPipeline::archive(Archive& to) {
  to.scalar("sifter.stage", stage_);
  if (stage_ == Stage::initial) return;
  tubal::archive(to, "sifter", choice_);
  review_.archive(to);
  Tensor inliers = inliers_ ? inliers_->data() : Tensor(completion_.grid(), completion_.shape());
  tubal::archive(to, "sifter.sound", inliers);
  if (to.restoring()) enter(stage_, std::move(inliers));
  blend_ ? blend_->archive(to) : detection_->archive(to);
}

void OutlierPipeline::report(Result& result) {
  const SolverOptions asked = result.options;
  if (blend_) {
    blend_->report(result);
    keep_within_bounds(*inliers_, result);
  }
  // Smooth axes are left open, since those of the detection and of the fill may differ.
  result.options.separates = true;
  result.options.smooth_axes = asked.smooth_axes;
  if (!inliers_) return;
  const double share =
      1 - static_cast<double>(inliers_->terms()) / static_cast<double>(completion_.terms());
  result.findings.outlier_share = share;
  if (choice_.score) report_score(*choice_.score, result.findings);
  review_.warn(result.findings.warnings);
  if (share > doubtful_outlier_share) {
    result.findings.warnings.push_back(
        fmt::format("{:.0f}% of the entries count as outliers, too many for the rest to be told "
                    "from them with confidence",
                    100 * share));
  }
}

}  // namespace tubal
