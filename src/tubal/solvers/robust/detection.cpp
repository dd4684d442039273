#include "tubal/solvers/robust/detection.hpp"

#include <algorithm>
#include <numeric>

#include "tubal/problems/observed_entries.hpp"
#include "tubal/solvers/robust/inlier_posterior.hpp"

namespace tubal {
namespace {

constexpr Index lattice_folds = 3;
// A verdict needs no more steps of a local filler than these.
constexpr Index detection_steps = 10;
constexpr Index costly_detection_steps = 2;
// An entry serves to predict others if its chance of being sound is above this. A doubted one that
// is left out cannot clear its neighbours, so it is less than a half.
constexpr float least_usable_posterior = 0.35F;
// It ends early when fewer than this share of the verdicts change.
constexpr double settled_share = 5e-4;

TileRule posterior_tiles(const Extents& extents) {
  TileRule rule{Extents(extents.size(), 1 << 16), Extents(extents.size(), 4), 100000};
  rule.margins.back() = 0;
  return rule;
}

}  // namespace

CrossValidatedDetection::CrossValidatedDetection(const Objective& completion,
                                                 const Objective& presumed, const Bulk& bulk,
                                                 const SolverOptions& options)
    : completion_(completion),
      options_(options),
      presumed_(presumed, options),
      shapes_(presumed_, bulk),
      fold_traits_(presumed_.traits()),
      choice_{options.recipe, {}},
      y_(presumed_.from_tensor(completion.observed_entries()->data())),
      posterior_(y_.grid, y_.extents),
      predictions_(posterior_),
      hidden_(posterior_) {
  fold_traits_.known_share *= 1 - 1.0 / lattice_folds;
  for (double& width : fold_traits_.gap_widths)
    width = std::max(width, 1 / fold_traits_.known_share);
  for (Index at = 0; at < y_.local.size(); ++at) {
    const float kept = presumed_.y().local[at];
    posterior_.local[at] = is_known(y_.local[at]) && !is_known(kept) ? 0 : 1;
    if (std::isinf(kept)) y_.local[at] = idle_gap;
  }
}

std::vector<Ingredient> CrossValidatedDetection::recipe_of_round() const {
  std::vector<Ingredient> recipe;
  double total = 0;
  for (Ingredient part : choice_.recipe) {
    const Filler& filler = *filler_of(part.method);
    // The finesse of a costly filler would be lost on neighbours that are still wrong.
    if (filler.is_costly && round_ + 1 < rounds) continue;
    if (part.axis) part.axis = presumed_.inner_axis(*part.axis);
    // The steps of the fillers of plain low rank set their threshold.
    if (filler.anchor != Filler::Anchor::empty_lines)
      part.steps =
          std::min(part.steps, filler.is_costly ? costly_detection_steps : detection_steps);
    part.weight += 1e-3;  // a costly filler may have had it all
    total += part.weight;
    recipe.push_back(part);
  }
  for (Ingredient& part : recipe) part.weight /= total;
  return recipe;
}

void CrossValidatedDetection::for_each_in_fold(FunctionRef<void(Index)> visit) const {
  Index at = 0;
  for_each_run(
      y_.box, column_major_strides(y_.extents), [&](const Extents& place, Index /*offset*/) {
        // The lattice leans the other way in every second round.
        const Index first = std::reduce(place.begin(), place.end()) + round_ % 2 * place[1];
        for (Index i = 0; i < y_.box[0].size(); ++i, ++at) {
          if ((first + i) % lattice_folds == fold_) visit(at);
        }
      });
}

void CrossValidatedDetection::begin_fold() {
  for (Index at = 0; at < y_.local.size(); ++at)
    hidden_.local[at] = posterior_.local[at] > least_usable_posterior ? y_.local[at] : wanted_gap;
  for_each_in_fold([&](Index at) {
    if (is_known(hidden_.local[at])) hidden_.local[at] = wanted_gap;
  });
  run_ =
      std::make_unique<RecipeRun>(presumed_.scheduler(), hidden_, fold_traits_, recipe_of_round());
}

void CrossValidatedDetection::update_posterior() {
  FloatArray updated(y_.grid, y_.extents);
  std::vector<Task> tasks;
  for (const Tile& tile : cut_tiles(y_.extents, posterior_tiles(y_.extents))) {
    tasks.push_back(
        {.reads = {{&y_, tile.seen}, {&predictions_, tile.seen}, {&posterior_, tile.seen}},
         .cost = 2000 * static_cast<double>(count_entries(extents_of(tile.seen))),
         .work =
             [this, tile](std::vector<Block>& pieces) {
               return tile.faded(inlier_posterior(
                   {pieces[0], pieces[1], pieces[2], presumed_.traits(),
                    structure() == Structure::picture, static_cast<float>(options_.sensitivity)}));
             },
         .target = &updated,
         .box = tile.written});
  }
  presumed_.scheduler().run(tasks);
  // A spike's entries would widen one another's law until all had passed.
  const FloatArray spikes = shapes_.spikes(y_, predictions_, options_.sensitivity);
  for (Index at = 0; at < y_.local.size(); ++at) {
    if (spikes.local[at] > 0 && is_known(y_.local[at])) updated.local[at] = 0;
  }
  Index changed = 0;
  Index flagged = 0;
  for (Index at = 0; at < y_.local.size(); ++at) {
    changed += (updated.local[at] < 0.5F) != (posterior_.local[at] < 0.5F) ? 1 : 0;
    flagged += updated.local[at] < 0.5F ? 1 : 0;
  }
  posterior_ = std::move(updated);
  const Communicator& all = y_.grid.all();
  const bool is_settled =
      all.sum_count(flagged) == 0 ||
      (round_ > 0 && static_cast<double>(all.sum_count(changed)) <
                         settled_share * static_cast<double>(completion_.terms()));
  round_ = is_settled ? rounds : round_ + 1;
}

void CrossValidatedDetection::step() {
  if (choice_.recipe.empty()) {
    choice_ = choose_recipe(presumed_, options_);
    for (Ingredient& part : choice_.recipe) {
      if (part.axis) part.axis = presumed_.outer_axis(*part.axis);
    }
    return;
  }
  if (!run_) begin_fold();
  run_->step();
  if (!run_->is_done()) return;
  for_each_in_fold([&](Index at) { predictions_.local[at] = run_->estimate()->local[at]; });
  run_.reset();
  fold_ = (fold_ + 1) % lattice_folds;
  if (fold_ == 0) update_posterior();
}

double CrossValidatedDetection::share_done() const {
  const double folds =
      static_cast<double>(lattice_folds * round_ + fold_) + (run_ ? run_->share_done() : 0);
  return folds / static_cast<double>(lattice_folds * rounds);
}

Tensor CrossValidatedDetection::inliers() const {
  FloatArray marks = posterior_;
  for (float& value : marks.local.values) value = value < 0.5F ? 1 : 0;
  const FloatArray peaks = shapes_.peaks(y_, predictions_, marks);
  for (Index at = 0; at < marks.local.size(); ++at)
    marks.local[at] = marks.local[at] > peaks.local[at] ? wanted_gap : 0;
  Tensor kept = completion_.observed_entries()->data();
  presumed_.copy_gaps(marks, kept);
  return kept;
}

Tensor CrossValidatedDetection::predictions() const {
  Tensor x(completion_.grid(), completion_.shape());
  presumed_.to_tensor(predictions_, x);
  return x;
}

void CrossValidatedDetection::archive(Archive& to) {
  bool is_in_fold = run_ != nullptr;
  to.scalar("inquest.round", round_);
  to.scalar("inquest.fold", fold_);
  to.scalar("inquest.is_in_fold", is_in_fold);
  tubal::archive(to, "inquest", choice_);
  tubal::archive(to, "inquest.soundness", posterior_);
  if (!presumed_.archive(to, "inquest")) {
    fold_ = 0;  // the round's predictions may be in other units, so it begins again
    return;
  }
  tubal::archive(to, "inquest.predictions", predictions_);
  if (is_in_fold && !run_) begin_fold();
  if (is_in_fold) run_->archive(to);
}

}  // namespace tubal
