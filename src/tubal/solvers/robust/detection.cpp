#include "tubal/solvers/robust/detection.hpp"

#include <algorithm>

#include "tubal/problems/observed_entries.hpp"
#include "tubal/solvers/robust/inlier_posterior.hpp"

namespace tubal {
namespace {

constexpr Index lattice_folds = 3;
// Detection needs no more steps of a local filler than these.
constexpr Index detection_steps = 10;
constexpr Index costly_detection_steps = 2;
// An entry serves to predict others if its inlier posterior is above this. A doubtful one that is
// left out cannot clear its neighbours, so it is less than a half.
constexpr float least_usable_posterior = 0.35F;
// It ends early when fewer than this share of the entries change sides.
constexpr double settled_share = 5e-4;

TileRule posterior_tiles(const Extents& extents) {
  TileRule rule{Extents(extents.size(), 1 << 16), Extents(extents.size(), 4), 100000};
  rule.margins.back() = 0;
  return rule;
}

}  // namespace

CrossValidatedDetection::CrossValidatedDetection(const Objective& completion,
                                                 const Objective& presumed, const Scaling& scaling,
                                                 const SolverOptions& options)
    : completion_(completion),
      options_(options),
      presumed_(presumed, options),
      shapes_(presumed_, scaling),
      fold_traits_(presumed_.traits()),
      choice_{options.recipe, {}},
      y_(presumed_.from_tensor(completion.observed_entries()->data())),
      posterior_(y_.grid, y_.extents) {
  fold_traits_.known_share *= 1 - 1.0 / lattice_folds;
  for (double& width : fold_traits_.gap_widths)
    width = std::max(width, 1 / fold_traits_.known_share);
  for (Index at = 0; at < y_.local.size(); ++at) {
    const float kept = presumed_.y().local[at];
    posterior_.local[at] = is_known(y_.local[at]) && !is_known(kept) ? 0 : 1;
    if (std::isinf(kept)) y_.local[at] = idle_gap;
  }
  begin_round();
}

void CrossValidatedDetection::begin_round() {
  std::vector<Ingredient> recipe;
  double total = 0;
  for (Ingredient part : presumed_.with_inner_axes(choice_.recipe)) {
    const Filler& filler = *filler_of(part.method);
    // The finesse of a costly filler would be lost on neighbours that are still wrong.
    if (filler.is_costly && round_ + 1 < rounds) continue;
    // The steps of the fillers of plain low rank set their threshold.
    if (!filler.is_low_rank())
      part.steps =
          std::min(part.steps, filler.is_costly ? costly_detection_steps : detection_steps);
    part.weight += 1e-3;  // a costly filler may have had it all
    total += part.weight;
    recipe.push_back(part);
  }
  for (Ingredient& part : recipe) part.weight /= total;
  predictor_.emplace(presumed_.scheduler(), y_, fold_traits_, recipe,
                     Folds::lattice(y_.extents, lattice_folds, round_), [this](Index at) {
                       return posterior_.local[at] > least_usable_posterior ? y_.local[at]
                                                                            : wanted_gap;
                     });
}

void CrossValidatedDetection::update_posterior() {
  const FloatArray& predictions = predictor_->predictions();
  FloatArray updated = presumed_.scheduler().map(
      posterior_tiles(y_.extents), Overlap::faded, {&y_, &predictions, &posterior_},
      [&](std::vector<Block>& pieces) {
        return inlier_posterior({.y = pieces[0],
                                 .predictions = pieces[1],
                                 .posterior = pieces[2],
                                 .traits = presumed_.traits(),
                                 .is_picture = structure() == Structure::picture,
                                 .sensitivity = static_cast<float>(options_.sensitivity)});
      });
  // A spike's entries would widen one another's scale until all had passed.
  const FloatArray spikes = shapes_.spikes(y_, predictions, options_.sensitivity);
  Index changed = 0;
  Index flagged = 0;
  for (Index at = 0; at < y_.local.size(); ++at) {
    if (spikes.local[at] > 0 && is_known(y_.local[at])) updated.local[at] = 0;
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
    choice_.recipe = presumed_.with_outer_axes(choice_.recipe);
    return begin_round();
  }
  predictor_->step();
  if (!predictor_->is_done()) return;
  update_posterior();
  if (!is_done()) begin_round();
}

double CrossValidatedDetection::share_done() const {
  return (static_cast<double>(round_) + predictor_->share_done()) / rounds;
}

Tensor CrossValidatedDetection::inliers() const {
  FloatArray marks = posterior_;
  for (float& value : marks.local.values) value = value < 0.5F ? 1 : 0;
  const FloatArray peaks = shapes_.peaks(y_, predictor_->predictions(), marks);
  for (Index at = 0; at < marks.local.size(); ++at)
    marks.local[at] = marks.local[at] > peaks.local[at] ? wanted_gap : 0;
  Tensor kept = completion_.observed_entries()->data();
  presumed_.copy_gaps(marks, kept);
  return kept;
}

Tensor CrossValidatedDetection::predictions() const {
  Tensor x(completion_.grid(), completion_.shape());
  presumed_.to_tensor(predictor_->predictions(), x);
  return x;
}

void CrossValidatedDetection::archive(Archive& to) {
  to.scalar("inquest.round", round_);
  tubal::archive(to, "inquest", choice_);
  tubal::archive(to, "inquest.soundness", posterior_);
  if (to.restoring()) begin_round();
  // Predictions in other units are of no use, so their round then begins again.
  if (presumed_.archive(to, "inquest")) predictor_->archive(to, "inquest");
}

}  // namespace tubal
