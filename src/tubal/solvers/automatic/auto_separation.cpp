// Separation with no rank and no method given. Robust cg searches for a low rank, and finishes if
// the inliers have one, exactly or under white noise. Otherwise the outlier pipeline takes over.
#include "tubal/parallel/memory.hpp"
#include "tubal/solvers/automatic/auto_solver.hpp"
#include "tubal/solvers/robust/outlier_pipeline.hpp"
#include "tubal/solvers/robust/robust_cg.hpp"

namespace tubal {
namespace {

constexpr Index highest_pilot_rank = 48;
// A fit that a review takes more than this share of its outliers from has the wrong model.
constexpr double most_restored_share = 0.25;
constexpr double few_entries = 2;  // noise alone puts about so many past the threshold

class AutoSeparation final : public AutoSolver<RobustCg, OutlierPipeline> {
 public:
  AutoSeparation(Objective& completion, const SolverOptions& options)
      : AutoSolver(completion, options, robust_cg_method, robust_blend_method),
        scaling_(completion.observed_entries()->data(), options, Estimator::median) {
    enter(Stage::pilot);
  }

  void archive(Archive& to) override {
    constexpr std::array stored{Stage::pilot, Stage::finishing_cg, Stage::finishing_fallback};
    auto number = std::ranges::find(stored, stage_) - stored.begin();
    to.scalar("separator.stage", number);
    to.scalar("separator.probe_steps", pilot_steps_);
    enter(stored.at(number));
    leader().archive(to);
  }

 private:
  std::unique_ptr<OutlierPipeline> make_fallback() override {
    require_memory(objective_.grid().all(),
                   robust_blend_method.memory(outline_of(objective_), fallback_options_).least,
                   "separating a " + to_string(objective_.shape()) + " tensor of no low rank",
                   "use more nodes, or give `rank`");
    return std::make_unique<OutlierPipeline>(objective_, scaling_, fallback_options_);
  }

  void choose_stage() override {
    if (cg_->is_retrying()) return;
    if (cg_->is_settled() || is_exact() || cg_->iterate().rank() > highest_pilot_rank ||
        has_run_out())
      enter(cg_wins() ? Stage::finishing_cg : Stage::finishing_fallback);
  }

  [[nodiscard]] bool is_exact() const {
    // A variable in small units would be lost within the rounding of the others.
    for (Index variable = 0; scaling_.variable_axis() && variable < scaling_.variables().count();
         ++variable) {
      const double mad = scaling_.scale(variable);
      if (mad > 0 && cg_->scale() > fitted_scale * mad) return false;
    }
    return cg_->is_exact();
  }

  [[nodiscard]] bool cg_wins() const {
    // A slice of full rank takes up any outlier.
    const Index full_rank = std::min(objective_.shape().n1, objective_.shape().n2);
    if (cg_->iterate().rank() > std::clamp<Index>(full_rank - 1, 1, highest_pilot_rank))
      return false;
    // Variables in different units do not share one level of noise.
    if (!is_exact() && !(cg_->has_met_noise() && !scaling_.variable_axis())) return false;
    // A drawing on white is exactly a blank page plus outliers, but only data with ties can be so.
    if (is_exact() && !scaling_.has_ties()) return true;
    const Tensor data = objective_.observed_entries()->data();
    Tensor model(data.grid(), data.shape());
    cg_->estimate(model);
    Tensor inliers = data;
    const auto is_outlier = cg_->outlier_test();
    inliers.fill([&](Index i, Index j, Index k) {
      return is_outlier(i, j, k, data(i, j, k) - model(i, j, k)) ? std::nan("") : data(i, j, k);
    });
    const Review review = review_outliers(
        data, model, scaling_,
        {is_exact() ? Structure::exact : Structure::series, cg_options_.sensitivity}, inliers);
    if (!review.sparse.empty() ||
        static_cast<double>(review.restored) >
            most_restored_share * static_cast<double>(review.flagged) + few_entries)
      return false;
    return is_exact() || !is_a_picture(*restricted(objective_, inliers), data, model, scaling_,
                                       fallback_options_);
  }

  Scaling scaling_;
};

MemoryNeed robust_auto_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const auto need_of = [&](Method method, const MethodDescriptor& robust) {
    return robust.memory(problem, options_for(method, robust, problem, options));
  };
  MemoryNeed need = need_of(Method::cg, robust_cg_method);
  need.peak = std::max(need.peak, need_of(Method::blend, robust_blend_method).peak);
  return need;
}

}  // namespace

extern const MethodDescriptor robust_auto_method{.name = "auto",
                                                 .summary = "",
                                                 .needs = ProblemForm::entries,
                                                 .transform = std::nullopt,
                                                 .max_iterations = most_separation_iterations,
                                                 .resolve = resolve_auto,
                                                 .memory = robust_auto_memory,
                                                 .make = make_solver<AutoSeparation>,
                                                 // A run that ends within the pilot has its result.
                                                 .finish = finish_robust_cg};

}  // namespace tubal
