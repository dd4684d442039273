#include "tubal/solvers/ensemble/filler_tasks.hpp"

#include <algorithm>

#include "tubal/core/hosting.hpp"

namespace tubal {
namespace {

// With fewer known entries than this share, a tile lies within a wide gap, and keeps its guess.
constexpr double least_known_share = 0.002;

void anchor_empty_lines(Block& y, const Block& guess) {
  const Block given = y;
  for (int axis = 0; axis < y.axes(); ++axis) {
    const auto [inner, length, outer] = y.lines(axis);
    for (Index t = 0; t < length; ++t) {
      bool is_empty = true;
      for (Index layer = 0; is_empty && layer < outer; ++layer)
        is_empty = std::none_of(&given[inner * (t + length * layer)],
                                &given[inner * (t + length * layer)] + inner, is_known);
      for (Index layer = 0; is_empty && layer < outer; ++layer)
        std::copy_n(&guess[inner * (t + length * layer)], inner, &y[inner * (t + length * layer)]);
    }
  }
}

/// Only the gaps that the tile writes stay wanted, and the filler's anchors become data.
void prepare_tile(const Filler& filler, const Tile& tile, Block& y, const Block& guess) {
  const Block given = y;
  for (float& value : y.values) value = std::isnan(value) ? idle_gap : value;
  for_each_in(y, tile.within(tile.written), [&](Index at) { y[at] = given[at]; });
  switch (filler.anchor) {
    case Filler::Anchor::none:
      return;
    case Filler::Anchor::rim:
      return for_each_on_rim(tile, y, 1,
                             [&](Index at) { y[at] = is_known(y[at]) ? y[at] : guess[at]; });
    case Filler::Anchor::empty_lines:
      return anchor_empty_lines(y, guess);
  }
}

/// The pieces are y and the start, and for early stopping the truth and the weights. Returns the
/// change.
Block fill_tile(const Ingredient& ingredient, const Traits& traits, const Tile& tile,
                std::vector<Block>& pieces, std::span<double> curve) {
  const Filler& filler = *filler_of(ingredient.method);
  Block& y = pieces[0];
  const Block& start = pieces[1];
  Block x = start;
  std::optional<EarlyStopping> stopping;
  if (!curve.empty()) stopping.emplace(tile, start, pieces[2], pieces[3], filler.patience, curve);
  if (filler.steps == 1 || known_share(y) >= least_known_share) {
    prepare_tile(filler, tile, y, start);
    const auto go_on = [&](const Block& estimate) {
      Polling::check();
      return !stopping || stopping->go_on(estimate);
    };
    filler.fill({y, traits, ingredient.axis, ingredient.steps, go_on}, x);
    if (stopping) stopping->take_best(x);
    overlay(x, y);
  }
  combine(-1, start.values, 1, x.values);
  // Should single precision ever overflow, the guess is better than that.
  if (!std::isfinite(dot(x.values, x.values))) x = Block(x.extents);
  return tile.faded(x);
}

}  // namespace

std::vector<Task> filler_tasks(const Ingredient& ingredient, const Traits& traits,
                               const FloatArray& y, const FloatArray& start, FloatArray& result,
                               ValidationLoss* loss) {
  const Filler& filler = *filler_of(ingredient.method);
  const std::vector<Tile> tiles =
      cut_tiles(y.extents, filler.tiles(y.extents, traits, ingredient.axis));
  std::vector<Box> written(tiles.size());
  std::ranges::transform(tiles, written.begin(), &Tile::written);
  const std::vector<Tally> tallies = tally(y, written);
  // Early stopping usually comes about half way.
  const double steps = static_cast<double>(ingredient.steps) * (loss != nullptr ? 0.5 : 1);
  std::vector<Task> tasks;
  for (std::size_t which = 0; which < tiles.size(); ++which) {
    if (tallies[which].wanted == 0) continue;
    const Tile& tile = tiles[which];
    const Extents sides = extents_of(tile.seen);
    Task task{.reads = {{&y, tile.seen}, {&start, tile.seen}},
              .cost = steps * filler.work(sides, traits, ingredient.axis) *
                      static_cast<double>(count_entries(sides)),
              .work = {},
              .target = &result,
              .box = tile.written};
    std::span<double> curve;
    if (loss != nullptr) {
      task.reads.insert(task.reads.end(), {{&loss->truth, tile.seen}, {&loss->weights, tile.seen}});
      curve = loss->curves.emplace_back(ingredient.steps);
    }
    task.work = [ingredient, &traits, tile, curve](std::vector<Block>& pieces) {
      return fill_tile(ingredient, traits, tile, pieces, curve);
    };
    tasks.push_back(std::move(task));
  }
  return tasks;
}

}  // namespace tubal
