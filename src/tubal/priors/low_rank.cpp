// Shrinks singular values, with the data put back and momentum added, under a threshold that falls
// geometrically. Each step fits the data more closely, so held-out entries must say when to stop.
#include <algorithm>

#include "tubal/priors/shrinkage.hpp"

namespace tubal {
namespace {

// Where whole lines are missing, the gaps settle slowly: they need the momentum and the slow rate.
constexpr float shrinkage_momentum = 0.87F;
constexpr float continuation_rate = 0.93F;
constexpr double first_units = 7;
// Low rank gains from every row and column, but a step costs as much an entry as the side is long.
constexpr Index low_rank_side = 512;
// Stored recipes count steps that lower the threshold by about 0.85.
constexpr int shrinkages_a_step = 2;

void run_continuation(const TileJob& job, Block& x, FunctionRef<void(Block&, float)> shrink) {
  overlay(x, job.y);
  // The singular values of noise grow as the fourth root of the size. In that unit, a number of
  // steps means the same for a sample as for the whole.
  auto threshold = static_cast<float>(first_units * std::sqrt(job.traits.known_share) *
                                      std::sqrt(dot(x.values, x.values) / std::sqrt(x.size())));
  Block previous = x;
  for (Index step = 0; step < job.steps; ++step) {
    for (int inner = 0; inner < shrinkages_a_step; ++inner, threshold *= continuation_rate) {
      combine(1 + shrinkage_momentum, x.values, -shrinkage_momentum, previous.values);
      overlay(previous, job.y);
      std::swap(x, previous);
      shrink(x, threshold);
    }
    if (!job.go_on(x)) return;
  }
}

void fill_shrunk_slices(const TileJob& job, Block& x) {
  SliceShrinkage shrinkage(job.traits, x.extents);
  run_continuation(job, x, [&](Block& z, float threshold) { shrinkage.apply(z, threshold); });
}

void fill_shrunk_unfoldings(const TileJob& job, Block& x) {
  Shrinkage shrinkage;
  const auto share =
      1 / static_cast<float>(std::ranges::count_if(x.extents, [](Index n) { return n > 1; }));
  Block shrunk(x.extents);
  Block mean(x.extents);
  run_continuation(job, x, [&](Block& z, float threshold) {
    std::ranges::fill(mean.values, 0.0F);
    for (int axis = 0; axis < z.axes(); ++axis) {
      if (z.extents[axis] == 1) continue;
      shrinkage.shrink_lines(z.lines(axis), z.values.data(), threshold, shrunk.values.data());
      combine(share, shrunk.values, 1, mean.values);
    }
    if (std::isfinite(share)) std::swap(z, mean);
  });
}

TileRule slice_tiles(const Extents& extents, const Traits& traits, Variant /*axis*/) {
  const Index side = traits.wants_whole_slices ? 4 * low_rank_side : low_rank_side;
  TileRule rule = tile_rule(traits, side, low_rank_side, local_margin,
                            (traits.wants_whole_slices ? 8 : 1) * most_tile_entries);
  // Only the shorter side makes a Gram matrix.
  for (const int axis : {0, 1}) {
    if (extents[1 - axis] <= side) rule.longest[axis] = extents[axis];
  }
  rule.keeps_tubes = traits.basis.has_value();
  return rule;
}

TileRule unfolding_tiles(const Extents& /*extents*/, const Traits& traits, Variant /*axis*/) {
  return tile_rule(traits, low_rank_side, low_rank_side, local_margin, most_tile_entries);
}

}  // namespace

extern const Filler shrink_filler{
    .method = Method::shrink,
    .name = "shrink",
    .summary = "shrinks the singular values of the slices",
    .start = Filler::Start::warm,
    .anchor = Filler::Anchor::empty_lines,
    .steps = 55,
    .patience = 4,
    .cost_penalty = 0.015,
    .stand_in = Method::unfoldings,
    .wants_whole_slices = true,
    .variants = [](const Extents& n, const Traits&) { return once_if(std::min(n[0], n[1]) > 1); },
    .work = [](const Extents& n, const Traits&, Variant) { return 3 * gram_work(n); },
    .tiles = slice_tiles,
    .fill = fill_shrunk_slices};

extern const Filler unfoldings_filler{
    .method = Method::unfoldings,
    .name = "unfoldings",
    .summary = "low rank along every axis",
    .start = Filler::Start::warm,
    .anchor = Filler::Anchor::empty_lines,
    .steps = 55,
    .patience = 4,
    .cost_penalty = 0.015,
    .variants = [](const Extents& n, const Traits&) { return once_if(count_long_axes(n) > 2); },
    .work = [](const Extents& n, const Traits&, Variant) { return 4 * gram_work(n); },
    .tiles = unfolding_tiles,
    .fill = fill_shrunk_unfoldings};

}  // namespace tubal
