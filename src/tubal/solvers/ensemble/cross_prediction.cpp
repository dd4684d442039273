#include "tubal/solvers/ensemble/cross_prediction.hpp"

namespace tubal {

CrossPrediction::CrossPrediction(TaskScheduler& scheduler, const FloatArray& model,
                                 const Traits& traits, std::vector<Ingredient> recipe, Folds folds,
                                 std::function<float(Index)> usable)
    : scheduler_(scheduler),
      traits_(traits),
      recipe_(std::move(recipe)),
      folds_(std::move(folds)),
      usable_(std::move(usable)),
      predictions_(model.grid, model.extents),
      hidden_(predictions_) {}

void CrossPrediction::begin_fold() {
  for (Index at = 0; at < hidden_.local.size(); ++at) hidden_.local[at] = usable_(at);
  folds_.for_each_in(hidden_, fold_, [&](Index at) {
    if (is_known(hidden_.local[at])) hidden_.local[at] = wanted_gap;
  });
  run_.emplace(scheduler_, hidden_, traits_, recipe_);
}

void CrossPrediction::step() {
  if (!run_) begin_fold();
  run_->step();
  if (!run_->is_done()) return;
  folds_.for_each_in(hidden_, fold_++,
                     [&](Index at) { predictions_.local[at] = run_->estimate()->local[at]; });
  run_.reset();
}

double CrossPrediction::share_done() const {
  return (static_cast<double>(fold_) + (run_ ? run_->share_done() : 0)) /
         static_cast<double>(folds_.count);
}

void CrossPrediction::archive(Archive& to, const std::string& name) {
  bool is_in_fold = run_.has_value();
  to.scalar(name + ".fold", fold_);
  to.scalar(name + ".is_in_fold", is_in_fold);
  tubal::archive(to, name + ".predictions", predictions_);
  if (is_in_fold && !run_) begin_fold();
  if (is_in_fold) run_->archive(to);
}

}  // namespace tubal
