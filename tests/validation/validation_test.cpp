// Tiles, held-out entries, folds and ensemble weights, each against its definition.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/tensors.hpp"
#include "tubal/validation/early_stopping.hpp"
#include "tubal/validation/ensemble_weights.hpp"
#include "tubal/validation/folds.hpp"
#include "tubal/validation/hold_out.hpp"

namespace tubal::test {

TEST_CASE("the tiles' weights sum to 1, and copies are never in one tile", "[validation]") {
  const Extents extents =
      GENERATE(Extents{300, 129, 3, 2}, Extents{1000, 1, 1, 1}, Extents{50, 70, 37, 1});
  Block total(extents);
  for (const Tile& tile : cut_tiles(extents, {{128, 128, 9, 1}, {16, 8, 4, 0}, 9000})) {
    CHECK(tile.seen.back().size() == 1);
    const Block part = tile.faded(Block(extents_of(tile.seen), 1));
    Index next = 0;
    for_each_in(total, tile.written, [&](Index at) { total[at] += part[next++]; });
  }
  CHECK(std::ranges::all_of(total.values, [](float sum) { return std::abs(sum - 1) < 1e-6; }));
}

TEST_CASE("mixing weighs independent errors inversely, and drops what does not pay",
          "[validation]") {
  const ErrorProducts products{{1, 0, 0, 2}, {0, 3, 0, 0}, {0, 0, 50, 0}, {2, 0, 0, 5}};
  const std::vector<double> best = best_weights(products, std::vector(4, true));
  const double total = 1 + 1.0 / 3 + 1.0 / 50;
  CHECK(std::abs(best[0] - 1 / total) + std::abs(best[1] - 1 / (3 * total)) + best[3] < 1e-4);
  CHECK(worthwhile_weights(products, {0, 0.02, 0.02, 0}) == std::vector{0.75, 0.25, 0.0, 0.0});
  CHECK(worthwhile_weights(products, {HUGE_VAL, 0, HUGE_VAL, HUGE_VAL}) ==
        std::vector{0.0, 1.0, 0.0, 0.0});
}

TEST_CASE("held-out entries copy a band beside it, and deepen a gap on the border",
          "[validation]") {
  const auto [gap, copy] =
      GENERATE(std::pair{Range{20, 26}, Range{30, 36}}, std::pair{Range{0, 6}, Range{6, 12}});
  Block y({40, 80, 1, 1});
  for (Index at = 0; at < y.size(); ++at) y[at] = gap.contains(at / 40) ? wanted_gap : 0;
  const AxisSurvey unit{false, 0, 1, 1};
  const Block weights = hold_out(y, {0.9, {{true, 1, 40, 37, true}, {true, 1, 6, 5.5}, unit, unit}},
                                 0, Random(1, Stream::hold_out));
  for (Index at = 0; at < y.size(); ++at) CHECK((weights[at] > 0) == copy.contains(at / 40));
  CHECK(std::abs(std::accumulate(weights.values.begin(), weights.values.end(), 0.0) - 1) < 1e-5);
}

TEST_CASE("folds partition the entries alike on any grid, and a lattice parts neighbours",
          "[validation]") {
  const Extents extents{13, 11, 4, 1};
  const Folds folds = GENERATE_COPY(Folds::random(extents, 3, 1), Folds::lattice(extents, 3, 0),
                                    Folds::lattice(extents, 3, 1));
  const auto numbers_on = [&](const Grid& grid) {
    Tensor numbers(grid, fold(extents));
    for (int number = 1; number <= 3; ++number)
      folds.for_each_in(FloatArray(grid, extents), number - 1,
                        [&](Index at) { numbers.local()[at] += 3 + number; });
    return replicate(numbers);
  };
  const std::vector<double> numbers = numbers_on(world());
  CHECK(numbers == numbers_on(alone()));
  CHECK((std::ranges::min(numbers) == 4 && std::ranges::max(numbers) == 6));
  for (int axis = 0; axis < 3 && !folds.key; ++axis)
    for_each_pair(lines_along(extents, axis),
                  [&](Index a, Index b) { CHECK(numbers[a] != numbers[b]); });
}

TEST_CASE("early stopping ends when the loss turns, and gives the best step", "[validation]") {
  const Extents extents{4, 4, 1, 1};
  const Box all = whole_box(extents);
  std::vector<double> curve(30);
  EarlyStopping stopping({all, all, all}, Block(extents), Block(extents, 8), Block(extents, 1), 2,
                         curve);
  Block x(extents, 1);
  while (stopping.go_on(x)) x = Block(extents, x[0] + 1);
  CHECK(x[0] == 9);
  stopping.take_best(x);
  CHECK((x[0] == 8 && curve[5] == 16 * 4));
}

}  // namespace tubal::test
