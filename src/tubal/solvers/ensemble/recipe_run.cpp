#include "tubal/solvers/ensemble/recipe_run.hpp"

#include <algorithm>

#include "tubal/tiles/wide_spline.hpp"

namespace tubal {
namespace {

// However large the array, a wave takes no more steps than this.
constexpr Index most_steps_a_wave = 60;

Filler::Start start_of(const Ingredient& part) { return filler_of(part.method)->start; }

bool makes_warm_start(const Ingredient& part) { return filler_of(part.method)->makes_warm_start; }

}  // namespace

RecipeRun::RecipeRun(TaskScheduler& scheduler, const FloatArray& y, const Traits& traits,
                     std::vector<Ingredient> recipe)
    : scheduler_(scheduler), y_(y), traits_(traits), recipe_(std::move(recipe)) {
  std::ranges::stable_sort(recipe_, {},
                           [](const Ingredient& part) { return filler_of(part.method); });
}

void RecipeRun::step() {
  if (!sum_) {
    sum_ = membrane_ =
        wide_spline(scheduler_, y_, traits_.spline_weights, all_fillers().front().tension.value());
    return;
  }
  if (tasks_done_ == 0) begin_wave();
  if (tasks_.empty()) make_tasks();
  const Index until =
      std::min(std::ssize(tasks_), tasks_done_ + divide_up(std::ssize(tasks_), most_steps_a_wave));
  while (tasks_done_ < until)
    tasks_done_ += scheduler_.run_batch(std::span(tasks_).subspan(tasks_done_));
  if (tasks_done_ == std::ssize(tasks_)) end_wave();
}

Index RecipeRun::wave_end() const {
  Index end = next_;
  while (end < std::ssize(recipe_) && start_of(recipe_[end]) == start_of(recipe_[next_])) ++end;
  return end;
}

const FloatArray& RecipeRun::wave_start() const {
  return start_of(recipe_[next_]) != Filler::Start::membrane && start_ ? *start_ : *membrane_;
}

void RecipeRun::mix_in(double weight, const FloatArray& x) {
  if (&x == &*membrane_) return;
  add_scaled(*sum_, -weight, *membrane_);
  add_scaled(*sum_, weight, x);
}

void RecipeRun::begin_wave() {
  for (Index which = next_; which < wave_end(); ++which) {
    const Ingredient& part = recipe_[which];
    const std::optional<double> tension = filler_of(part.method)->tension;
    if (makes_warm_start(part)) {
      start_ = membrane_;
    } else if (!tension) {
      mix_in(part.weight, wave_start());
    } else if (part.method != Method::membrane) {
      mix_in(part.weight, wide_spline(scheduler_, y_, traits_.spline_weights, *tension));
    }
  }
}

void RecipeRun::make_tasks() {
  for (Index which = next_; which < wave_end(); ++which) {
    const Ingredient& part = recipe_[which];
    if (filler_of(part.method)->tension) continue;
    // The next wave starts from the warm start. The others' changes go straight to the mix.
    const bool is_kept = makes_warm_start(part);
    const auto weight = static_cast<float>(is_kept ? 1 : part.weight);
    for (Task& task : filler_tasks(part, traits_, y_, wave_start(), is_kept ? *start_ : *sum_)) {
      task.work = [weight, work = std::move(task.work)](std::vector<Block>& pieces) {
        Block change = work(pieces);
        for (float& value : change.values) value *= weight;
        return change;
      };
      tasks_.push_back(std::move(task));
    }
  }
}

void RecipeRun::end_wave() {
  for (const Index end = wave_end(); next_ < end; ++next_) {
    if (makes_warm_start(recipe_[next_])) mix_in(recipe_[next_].weight, *start_);
  }
  tasks_.clear();
  tasks_done_ = 0;
  if (is_done()) {
    membrane_.reset();
    start_.reset();
    return;
  }
  double weight = 0;
  for (Index which = 0; which < next_; ++which) weight += recipe_[which].weight;
  if (start_of(recipe_[next_]) != Filler::Start::mix || weight == 0) return;
  start_ = *membrane_;
  add_scaled(*start_, -1 / weight, *membrane_);
  add_scaled(*start_, 1 / weight, *sum_);
}

double RecipeRun::share_done() const {
  double total = all_fillers().front().work(y_.extents, traits_, {});
  double done = sum_ ? total : 0;
  for (Index which = 0; which < std::ssize(recipe_); ++which) {
    const Filler& filler = *filler_of(recipe_[which].method);
    const Extents sides =
        filler.tension ? y_.extents
                       : extents_of(cut_tiles(y_.extents, filler.tiles(y_.extents, traits_,
                                                                       recipe_[which].axis))[0]
                                        .seen);
    const double work = static_cast<double>(recipe_[which].steps) *
                        filler.work(sides, traits_, recipe_[which].axis);
    total += work;
    if (which < next_) done += work;
    if (next_ <= which && which < wave_end() && !tasks_.empty())
      done += work * static_cast<double>(tasks_done_) / static_cast<double>(tasks_.size());
  }
  return done / total;
}

void RecipeRun::archive(Archive& to) {
  to.scalar("recipe.next", next_);
  to.scalar("recipe.tasks_done", tasks_done_);
  tubal::archive(to, "recipe.membrane", y_, membrane_);
  tubal::archive(to, "recipe.start", y_, start_);
  tubal::archive(to, "recipe.sum", y_, sum_);
}

void archive(Archive& to, const std::string& name, const FloatArray& model,
             std::optional<FloatArray>& x) {
  bool exists = x.has_value();
  to.scalar(name + ".exists", exists);
  if (exists && !x) x.emplace(model.grid, model.extents);
  if (exists) archive(to, name, *x);
}

}  // namespace tubal
