#include "tubal/solvers/robust/sifter.hpp"

#include <fmt/format.h>

#include "tubal/core/error.hpp"
#include "tubal/solvers/fill/bounds.hpp"
#include "tubal/solvers/fill/fill_methods.hpp"
#include "tubal/solvers/robust/separation.hpp"

namespace tubal {
namespace {

constexpr double inquest_share = 0.75;  // of the work
constexpr double doubtful_outlier_share = 0.4;

MemoryNeed sifting_memory(const ProblemOutline& problem, const SolverOptions& options) {
  MemoryNeed need = blend_method.memory(problem, options);
  // The sound entries, the inquest's four arrays of floats, and what the review compares.
  const double more = 4.1 * sizes_of(problem, options).tensor_bytes();
  need.least += more;
  need.peak += more;
  return need;
}

}  // namespace

const MethodDescriptor sifting_method{.name = "blend",
                                      .summary = "",
                                      .needs = ProblemForm::entries,
                                      .transform = Transform::Kind::dct,
                                      .max_iterations = most_sifting_iterations,
                                      .keeps_bounds = true,
                                      .memory = sifting_memory,
                                      .make = make_solver<Sifter>,
                                      .finish = record_outliers};

Sifter::Sifter(const Objective& completion, const SolverOptions& options)
    : Sifter(completion, Bulk(completion.observed_entries()->data(), options), options) {}

Sifter::Sifter(const Objective& completion, Bulk bulk, SolverOptions options)
    : completion_(completion), bulk_(std::move(bulk)), options_(std::move(options)) {
  options_.separates = false;
  options_.variable_axis = bulk_.variable_axis();
  options_.finds_variable_axis = false;
}

void Sifter::enter(Stage stage, Tensor sound) {
  stage_ = stage;
  inquest_.reset();
  sound_.reset();
  sound_ = restricted(completion_, sound);
  sound = Tensor(sound.grid(), {});
  if (stage == Stage::judging) {
    inquest_ = std::make_unique<Inquest>(completion_, *sound_, bulk_, options_);
    return;
  }
  SolverOptions chosen = options_;
  chosen.recipe = choice_.recipe;
  blend_ = std::make_unique<Blend>(*sound_, chosen);
}

Tensor Sifter::reviewed_inliers() {
  Tensor inliers = inquest_->sound_entries();
  review_ = review_outliers(completion_.observed_entries()->data(), inquest_->predictions(), bulk_,
                            {inquest_->structure(), options_.sensitivity}, inliers);
  if (review_.is_all_sparse && review_.restored == review_.flagged) {
    throw InputError(
        "the data has many entries of one value, and nothing predicts the others, as with rain, "
        "rare counts or flags; such events cannot be told from outliers, so none is separated. "
        "'tubal complete' fills its gaps");
  }
  return inliers;
}

Advance Sifter::advance() {
  const auto timer = completion_.grid().all().profile().time(Phase::smoothing);
  if (blend_) {
    Advance advance = blend_->advance();
    advance.share_done = 1 - (1 - inquest_share) * (1 - advance.share_done.value_or(0));
    return advance;
  }
  if (!inquest_) {
    enter(Stage::judging, without_suspects(completion_, bulk_, options_));
  } else if (inquest_->step(); inquest_->is_done()) {
    choice_ = inquest_->choice();
    enter(Stage::filling, reviewed_inliers());
  }
  return {0,
          std::numeric_limits<double>::infinity(),
          1,
          std::min(completion_.shape().n1, completion_.shape().n2),
          Advance::Outlook::unsettled,
          inquest_share * (inquest_ ? inquest_->share_done() : 1)};
}

void Sifter::estimate(Tensor& x) {
  if (blend_) return blend_->estimate(x);
  bulk_.variables().for_each_entry(
      x, [&](Index variable, Index at) { x.local()[at] = bulk_.moments(variable).median; });
  (sound_ ? *sound_ : completion_).observed_entries()->keep_observed(x);
}

void Sifter::archive(Archive& to) {
  to.scalar("sifter.stage", stage_);
  if (stage_ == Stage::suspecting) return;
  tubal::archive(to, "sifter", choice_);
  review_.archive(to);
  Tensor sound = sound_ ? sound_->data() : Tensor(completion_.grid(), completion_.shape());
  tubal::archive(to, "sifter.sound", sound);
  if (to.restoring()) enter(stage_, std::move(sound));
  blend_ ? blend_->archive(to) : inquest_->archive(to);
}

void Sifter::report(Result& result) {
  const SolverOptions asked = result.options;
  if (blend_) {
    blend_->report(result);
    keep_within_bounds(*sound_, result);
  }
  // Smooth axes are left open, since those of the suspects and of the fill may differ.
  result.options.separates = true;
  result.options.smooth_axes = asked.smooth_axes;
  if (!sound_) return;
  const double share =
      1 - static_cast<double>(sound_->terms()) / static_cast<double>(completion_.terms());
  result.findings.outlier_share = share;
  if (choice_.score) report_score(*choice_.score, result.findings);
  review_.warn(result.findings.warnings);
  if (share > doubtful_outlier_share) {
    result.findings.warnings.push_back(
        fmt::format("{:.0f}% of the entries are judged outliers, too many for the rest to be told "
                    "from them with confidence",
                    100 * share));
  }
}

}  // namespace tubal
