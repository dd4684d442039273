// Outline:
//   1. draw the sample;
//   2. run the fillers on it in three waves, by what they start from, each wave as one batch;
//   3. mix the first two waves, which is the start of the third, and then mix that with the third.
#include "tubal/solvers/ensemble/recipe_search.hpp"

#include <algorithm>
#include <array>
#include <deque>
#include <iterator>

#include "tubal/solvers/ensemble/filler_tasks.hpp"
#include "tubal/tiles/wide_spline.hpp"
#include "tubal/validation/ensemble_weights.hpp"
#include "tubal/validation/sample.hpp"

namespace tubal {
namespace {

constexpr double barred = std::numeric_limits<double>::infinity();
// The first mix keeps this much weight, or the recipe could not say what it was.
constexpr double least_first_weight = 0.1;

constexpr Index late_entries = 200000;
constexpr Index late_steps = 3;  // which have most of the gain

/// A score on the whole sample, improved as it was on a part.
ValidationScore scaled_by_gain(const ValidationScore& whole,
                               const std::optional<ValidationScore>& before,
                               const std::optional<ValidationScore>& after) {
  const auto scaled = [&](double ValidationScore::*figure) {
    return before && after && *before.*figure > 0
               ? whole.*figure * (*after.*figure / *before.*figure)
               : whole.*figure;
  };
  return {scaled(&ValidationScore::rmse), scaled(&ValidationScore::relative_error),
          scaled(&ValidationScore::share_of_mean)};
}

struct Candidate {
  Ingredient ingredient;
  double cost_penalty;
  FloatArray x;
};

/// Whether it may have a weight in the mix.
bool may_win(const Filler& filler, const SolverOptions& options, const Extents& extents,
             const Traits& traits) {
  if (const Filler* alone = filler_of(options.method))
    return &filler == alone || (alone->makes_warm_start && filler.tension);
  const bool has_stand_in =
      filler.stand_in && !filler_of(*filler.stand_in)->variants(extents, traits).empty();
  return options.effort != Effort::quick || !(filler.is_costly || has_stand_in);
}

/// Whether the one filler that the options ask for starts from its result.
bool gives_start(const Filler& filler, const SolverOptions& options) {
  const Filler* alone = filler_of(options.method);
  return filler.method == Method::membrane ||
         (filler.makes_warm_start && alone != nullptr && alone->start != Filler::Start::membrane);
}

class RecipeSearch {
 public:
  RecipeSearch(FillData& data, const SolverOptions& options)
      : data_(data),
        options_(options),
        sample_(Sample::draw(data.scheduler(), data.y(), data.found(),
                             {.keeps_tubes = data.traits().basis.has_value(),
                              .is_quick = options.effort == Effort::quick,
                              .seed = options.seed})),
        held_count_(tally(sample_.y, {whole_box(sample_.y.extents)})[0].wanted) {}

  Choice run() {
    run_wave(Filler::Start::membrane, nullptr);
    const auto warm = std::ranges::find_if(candidates_, [](const Candidate& one) {
      return filler_of(one.ingredient.method)->makes_warm_start;
    });
    const FloatArray& warm_start = (warm != candidates_.end() ? *warm : candidates_.front()).x;
    run_wave(Filler::Start::warm, &warm_start);
    std::vector<double> weights = weigh(0, nullptr);
    const bool has_mix = std::ranges::max(weights) > 0;
    const FloatArray first_mix = has_mix ? mix(weights) : warm_start;
    const std::size_t early = candidates_.size();
    std::optional<ValidationScore> found = score(first_mix);
    keep_affordable_copies();
    run_wave(Filler::Start::mix, &first_mix);
    if (candidates_.size() > early) {
      add_late_weights(weights, has_mix ? &first_mix : nullptr);
      if (found) found = scaled_by_gain(*found, score(first_mix), score(mix(weights)));
    } else if (!has_mix) {
      weights[0] = 1;  // the method asked for does not suit the array
      found = score(candidates_[0].x);
    }
    return {recipe_of(weights), found};
  }

 private:
  /// The third wave is costly, and has only a weight or two to settle, so it sees fewer copies.
  void keep_affordable_copies() {
    const Index copies = std::ssize(sample_.windows);
    const Index kept = std::clamp<Index>(late_entries * copies / count_entries(sample_.y.extents),
                                         std::min<Index>(2, copies), copies);
    const Index first = sample_.y.local.size() / copies * kept;
    for (Index at = first; at < sample_.y.local.size(); ++at) {
      sample_.weights.local[at] = 0;
      if (std::isnan(sample_.y.local[at])) sample_.y.local[at] = idle_gap;
    }
  }

  void run_wave(Filler::Start wave, const FloatArray* start) {
    std::vector<Task> tasks;
    std::deque<std::pair<Candidate*, ValidationLoss>> stopped_early;
    for (const Filler& filler : all_fillers()) {
      const bool competes = may_win(filler, options_, sample_.y.extents, data_.traits());
      if (filler.start != wave || !(competes || gives_start(filler, options_))) continue;
      for (const Variant axis : filler.variants(sample_.y.extents, data_.traits())) {
        const Ingredient ingredient{filler.method, filler.steps, 0, axis};
        const double cost_penalty = competes ? filler.cost_penalty : barred;
        if (filler.tension) {
          candidates_.push_back({ingredient, cost_penalty,
                                 wide_spline(data_.scheduler(), sample_.y,
                                             data_.traits().spline_weights, *filler.tension)});
          continue;
        }
        const FloatArray& from = start != nullptr ? *start : candidates_.front().x;
        Candidate& candidate = candidates_.emplace_back(Candidate{ingredient, cost_penalty, from});
        ValidationLoss* loss =
            filler.patience > 0
                ? &stopped_early
                       .emplace_back(&candidate, ValidationLoss{sample_.truth, sample_.weights})
                       .second
                : nullptr;
        Ingredient tried = ingredient;
        if (wave == Filler::Start::mix) tried.steps = late_steps;
        std::ranges::move(filler_tasks(tried, data_.traits(), sample_.y, from, candidate.x, loss),
                          std::back_inserter(tasks));
      }
    }
    std::ranges::stable_sort(tasks, std::greater(), &Task::cost);
    data_.scheduler().run(tasks);
    for (auto& [candidate, loss] : stopped_early) {
      const std::vector<double> errors = loss.errors();
      candidate->ingredient.steps = 1 + (std::ranges::min_element(errors) - errors.begin());
    }
  }

  /// Sums over the copies what `work` finds in each. Its pieces are the truth, the weights and
  /// `arrays`.
  std::vector<double> sum_over_copies(
      const std::vector<const FloatArray*>& arrays, Index width,
      const std::function<void(Index, std::vector<Block>&, std::span<double>)>& work) {
    std::vector<Task> tasks(sample_.windows.size());
    for (Index copy = 0; copy < std::ssize(tasks); ++copy) {
      const Box box = copy_of(sample_.y, copy);
      tasks[copy] = {{{&sample_.truth, box}, {&sample_.weights, box}}, 1e6, {}};
      for (const FloatArray* array : arrays) tasks[copy].reads.push_back({array, box});
    }
    std::vector<double> total(width);
    for (const std::vector<double>& row : data_.scheduler().measure(std::move(tasks), width, work))
      std::ranges::transform(total, row, total.begin(), std::plus());
    return total;
  }

  /// The weights of the candidates from `first` on, and then of `also` if there is one.
  std::vector<double> weigh(std::size_t first, const FloatArray* also) {
    std::vector<const FloatArray*> arrays;
    std::vector<double> penalties;
    for (std::size_t which = first; which < candidates_.size(); ++which) {
      arrays.push_back(&candidates_[which].x);
      penalties.push_back(candidates_[which].cost_penalty);
    }
    if (also != nullptr) {
      arrays.push_back(also);
      penalties.push_back(0);
    }
    const Index count = std::ssize(arrays);
    if (std::ranges::min(penalties) == barred) return std::vector<double>(count);
    const std::vector<double> sums = sum_over_copies(
        arrays, count * count,
        [&](Index /*copy*/, std::vector<Block>& pieces, std::span<double> products) {
          std::vector<double> errors(count);
          for (Index at = 0; at < pieces[0].size(); ++at) {
            if (pieces[1][at] == 0) continue;
            for (Index a = 0; a < count; ++a) errors[a] = pieces[2 + a][at] - pieces[0][at];
            for (Index ab = 0; ab < count * count; ++ab)
              products[ab] += pieces[1][at] * errors[ab / count] * errors[ab % count];
          }
        });
    ErrorProducts products;
    for (auto row = sums.begin(); row != sums.end(); row += count)
      products.emplace_back(row, row + count);
    return worthwhile_weights(products, penalties);
  }

  void add_late_weights(std::vector<double>& weights, const FloatArray* first_mix) {
    std::vector<double> late = weigh(weights.size(), first_mix);
    if (first_mix != nullptr) {
      const double found = late.back();
      const double kept = std::max(found, least_first_weight);
      late.pop_back();
      for (double& weight : weights) weight *= kept;
      for (double& weight : late) weight *= found < 1 ? (1 - kept) / (1 - found) : 0;
    }
    weights.insert(weights.end(), late.begin(), late.end());
    round_to_hundredths(weights);
  }

  [[nodiscard]] FloatArray mix(const std::vector<double>& weights) const {
    FloatArray sum(sample_.y.grid, sample_.y.extents);
    for (std::size_t which = 0; which < weights.size(); ++which) {
      if (weights[which] > 0) add_scaled(sum, weights[which], candidates_[which].x);
    }
    return sum;
  }

  [[nodiscard]] std::vector<Ingredient> recipe_of(const std::vector<double>& weights) const {
    std::vector<Ingredient> recipe;
    bool needs_warm_start = false;
    double earlier = 1;  // the weight of those before
    for (std::size_t which = weights.size(); which-- > 0;) {
      Ingredient ingredient = candidates_[which].ingredient;
      earlier -= ingredient.weight = weights[which];
      if (ingredient.weight == 0 &&
          !(needs_warm_start && filler_of(ingredient.method)->makes_warm_start))
        continue;
      const Filler::Start start = filler_of(ingredient.method)->start;
      needs_warm_start = needs_warm_start || start == Filler::Start::warm ||
                         (start == Filler::Start::mix && earlier < 1e-9);
      recipe.insert(recipe.begin(), ingredient);
    }
    return recipe;
  }

  std::optional<ValidationScore> score(const FloatArray& x) {
    if (held_count_ == 0) return std::nullopt;
    const Scaling& scaling = data_.scaling();
    const int axis = data_.inner_axis(scaling.variable_axis().value_or(0));
    const std::vector<double> sums = sum_over_copies(
        {&x}, 5, [&](Index copy, std::vector<Block>& pieces, std::span<double> found) {
          const auto [inner, length, outer] = pieces[0].lines(axis);
          for (Index at = 0; at < pieces[0].size(); ++at) {
            const double weight = pieces[1][at];
            if (weight == 0) continue;
            const Index variable = sample_.windows[copy][axis].begin + at / inner % length;
            const double truth = pieces[0][at];
            const double error = pieces[2][at] - truth;
            const double scale = scaling.scale(variable);
            const std::array terms{1.0, scale * error, scaling.centre(variable) + scale * truth,
                                   error, truth};
            for (std::size_t term = 0; term < terms.size(); ++term)
              found[term] += weight * terms[term] * terms[term];
          }
        });
    const auto root_ratio = [&](std::size_t a, std::size_t b) {
      return sums[b] > 0 ? std::sqrt(sums[a] / sums[b]) : 0;
    };
    return ValidationScore{.rmse = root_ratio(1, 0),
                           .relative_error = root_ratio(1, 2),
                           .share_of_mean = root_ratio(3, 4)};
  }

  FillData& data_;
  const SolverOptions& options_;
  Sample sample_;
  double held_count_;
  std::deque<Candidate> candidates_;  // tasks point into it
};

}  // namespace

void archive(Archive& to, const std::string& name, Choice& choice) {
  std::vector<double> recipe;  // each part's method, steps, weight and axis from 1
  for (const Ingredient& part : choice.recipe)
    recipe.insert(recipe.end(), {static_cast<double>(part.method), static_cast<double>(part.steps),
                                 part.weight, part.axis.value_or(-1) + 1.0});
  std::vector<double> score;
  if (choice.score)
    score = {choice.score->rmse, choice.score->relative_error, choice.score->share_of_mean};
  to.list(name + ".recipe", recipe);
  to.list(name + ".score", score);
  if (!to.restoring()) return;
  choice = {};
  for (std::size_t at = 0; at + 3 < recipe.size(); at += 4) {
    const auto axis = static_cast<int>(recipe[at + 3]);
    choice.recipe.push_back({static_cast<Method>(recipe[at]), static_cast<Index>(recipe[at + 1]),
                             recipe[at + 2], axis > 0 ? Variant(axis - 1) : Variant()});
  }
  if (score.size() >= 3) choice.score = {score[0], score[1], score[2]};
}

Choice choose_recipe(FillData& data, const SolverOptions& options) {
  return RecipeSearch(data, options).run();
}

}  // namespace tubal
