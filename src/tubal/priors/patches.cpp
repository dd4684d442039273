// A group of similar patches is far closer to low rank than the whole array is. Each step:
//   1. for each reference patch on a grid, finds the nearest patches around it;
//   2. replaces the very nearest by their conditional means within that group (see PatchGroup);
//   3. averages the overlaps.
// The grid moves from step to step, so the result is a running mean of the steps.
#include <algorithm>
#include <numeric>

#include "tubal/linalg/single.hpp"
#include "tubal/priors/patch_group.hpp"
#include "tubal/priors/patch_plan.hpp"

namespace tubal {
namespace {

// The noise that is allowed for: high at first, while the guess still spoils the covariances.
constexpr float first_noise = 0.008F;
constexpr float last_noise = 0.003F;
constexpr float noise_rate = 0.6F;
constexpr float patch_momentum = 0.5F;
constexpr float newest_share = 0.5F;  // of the running mean

enum class Summed { from_each, up_to_each };

/// Replaces each entry by the sum over the patch that begins there, or that ends there.
void sum_windows(Block& x, const Extents& sides, Summed window) {
  for (int axis = 0; axis < x.axes(); ++axis) {
    const Index reach = sides[axis] - 1;
    window == Summed::from_each ? sum_along(x, axis, 0, reach) : sum_along(x, axis, reach, 0);
  }
}

class PatchFiller {
 public:
  explicit PatchFiller(const TileJob& job)
      : y_(job.y),
        plan_(plan_patches(y_.extents, job.traits, job.axis.has_value())),
        strides_(column_major_strides(y_.extents)),
        wanted_(y_.extents),
        search_(y_.extents, plan_.sides, plan_.reaches),
        group_(y_, {patch_offsets(y_.extents, plan_.sides), plan_.sides[0]}) {
    std::ranges::transform(y_.values, wanted_.values.begin(),
                           [](float value) { return std::isnan(value) ? 1.0F : 0.0F; });
    sum_windows(wanted_, plan_.sides, Summed::from_each);
  }

  /// The guess, with each wanted gap set to the mean of its predictions.
  Block predict(Block guess, Index step, float noise) {
    const Block x = with_spare_vector(guess);
    Block sums = with_spare_vector(Block(y_.extents));
    Block weights(y_.extents);
    for_each_reference(step, [&](const Extents& corner) {
      const Index at = position_of(corner);
      if (wanted_[at] == 0 || (plan_.skips_predicted && weights[at] > 0)) return;
      const std::span members = search_.nearest(x, corner, plan_.members);
      choose_among(members);
      group_.gather(x, members);
      group_.predict(chosen_, noise, sums, weights);
    });
    sum_windows(weights, plan_.sides, Summed::up_to_each);
    for (Index at = 0; at < y_.size(); ++at) {
      if (std::isnan(y_[at]) && weights[at] > 0) guess[at] = sums[at] / weights[at];
    }
    return guess;
  }

 private:
  [[nodiscard]] Index corners(int axis) const { return y_.extents[axis] - plan_.sides[axis] + 1; }
  [[nodiscard]] Index position_of(const Extents& place) const {
    return std::inner_product(place.begin(), place.end(), strides_.begin(), Index{0});
  }

  /// The references cover the tile, from its first corner to its last.
  void for_each_reference(Index step, FunctionRef<void(const Extents&)> visit) const {
    std::vector<Extents> places(y_.axes());
    Extents counts;
    for (int axis = 0; axis < y_.axes(); ++axis) {
      // A long patch, as of a series, leaves few references; they then overlap.
      const Index side = plan_.sides[axis];
      places[axis] = reference_corners(corners(axis), side > 12 ? side / 4 : side, axis, step);
      counts.push_back(std::ssize(places[axis]));
    }
    Extents corner(y_.axes());
    for (Index number = 0; number < count_entries(counts); ++number) {
      for (Index axis = 0, rest = number; axis < y_.axes(); rest /= counts[axis++])
        corner[axis] = places[axis][rest % counts[axis]];
      visit(corner);
    }
  }

  /// Sets `chosen_` to the nearest members that have gaps.
  void choose_among(std::span<const Index> members) {
    chosen_.clear();
    for (Index at = 0; at < std::ssize(members) && std::ssize(chosen_) < lane_count; ++at) {
      if (wanted_[members[at]] > 0) chosen_.push_back(at);
    }
  }

  const Block& y_;
  PatchPlan plan_;
  Extents strides_;
  Block wanted_;  // the gaps in the patch at each corner
  PatchSearch search_;
  PatchGroup group_;
  std::vector<Index> chosen_;
};

void fill_patches(const TileJob& job, Block& x) {
  PatchFiller filler(job);
  overlay(x, job.y);
  Block latest = x;
  Block guess = x;
  float noise = first_noise;
  for (Index step = 0; step < job.steps; ++step, noise = std::max(last_noise, noise_rate * noise)) {
    guess = std::exchange(latest, filler.predict(std::move(guess), step, noise));
    const float share = step == 0 ? 1 : newest_share;
    combine(share, latest.values, 1 - share, x.values);
    combine(1 + patch_momentum, latest.values, -patch_momentum, guess.values);
    if (!job.go_on(x)) return;
  }
}

/// With an axis, a patch is short along the smooth tube axes too.
std::vector<Variant> patch_variants(const Extents& extents, const Traits& traits) {
  std::vector<Variant> variants = once_if(patch_work(extents, traits, false).has_value());
  for (int axis = 2; axis + 1 < std::ssize(extents); ++axis) {
    if (!traits.is_smooth(axis) || extents[axis] <= 2 * most_channels) continue;
    if (patch_work(extents, traits, true)) variants.emplace_back(axis);
    break;
  }
  return variants;
}

/// Margins are only searched, so they can be wide.
TileRule patch_tiles(const Extents& extents, const Traits& traits, Variant axis) {
  TileRule rule =
      has_plane(extents, traits)
          ? tile_rule(traits, local_side, local_side / 2, 2 * local_margin, local_entries)
          : tile_rule(traits, 32 * local_side, local_side / 2, 2 * local_side, local_entries);
  rule.keeps_tubes = !axis;
  return rule;
}

}  // namespace

extern const Filler patches_filler{
    .method = Method::patches,
    .name = "patches",
    .summary = "predicts each patch from similar ones",
    .axis = Filler::Axis::optional,
    .start = Filler::Start::mix,
    .steps = 6,
    .cost_penalty = 0.02,
    .is_costly = true,
    .variants = patch_variants,
    .work = [](const Extents& n, const Traits& traits,
               Variant axis) { return patch_work(n, traits, axis.has_value()).value_or(1e5); },
    .tiles = patch_tiles,
    .fill = fill_patches};

}  // namespace tubal
