#include "tubal/tiles/wide_spline.hpp"

#include <algorithm>
#include <optional>

#include "tubal/priors/filler.hpp"

namespace tubal {
namespace {

constexpr Index cell_side = 4;  // entries to one of the coarser copy
// A gap that holds no empty box of this side is narrower than the margin.
constexpr Index wide_side = tile_alignment;
constexpr Index spline_margin = 2 * wide_side;
constexpr double spline_work = 4000;

/// The means over boxes of the given sides.
Block cell_means(Block x, const Extents& sides) {
  for (int axis = 0; axis < x.axes(); ++axis) {
    const Index side = sides[axis];
    if (side == 1) continue;
    const auto [inner, length, outer] = x.lines(axis);
    Extents extents = x.extents;
    extents[axis] = divide_up(length, side);
    Block means(extents);
    for (Index layer = 0; layer < outer; ++layer) {
      for (Index t = 0; t < length; ++t) {
        const float share = 1 / static_cast<float>(std::min(side, length - t / side * side));
        const float* from = &x[inner * (t + length * layer)];
        float* to = &means[inner * (t / side + extents[axis] * layer)];
        for (Index a = 0; a < inner; ++a) to[a] += share * from[a];
      }
    }
    x = std::move(means);
  }
  return x;
}

Block known_shares(Block y, const Extents& sides) {
  for (float& value : y.values) value = is_known(value) ? 1 : 0;
  return cell_means(std::move(y), sides);
}

/// One array with its tiles, and the cells of its coarser copy.
class SplineLevel {
 public:
  SplineLevel(TaskScheduler& scheduler, const FloatArray& y, const std::vector<double>& weights,
              double tension)
      : scheduler_(scheduler), y_(y), weights_(weights), tension_(tension) {
    TileRule rule{.longest = {}, .margins = {}, .most_entries = Index{1} << 19};
    const bool is_series =
        std::ranges::count_if(y.extents, [](Index length) { return length > 256; }) == 1 &&
        std::ranges::count_if(weights, [](double weight) { return weight > 0; }) == 1;
    for (const double weight : weights) {
      rule.longest.push_back(weight > 0 && !is_series ? 256 : 4096);
      rule.margins.push_back(weight > 0 ? spline_margin : 0);
    }
    tiles_ = cut_tiles(y.extents, rule);
    const Extents counts = count_tiles(y.extents, rule);
    for (std::size_t axis = 0; axis < counts.size(); ++axis) {
      const bool is_aligned = y.extents[axis] / counts[axis] >= 2 * spline_margin;
      cells_.push_back(counts[axis] > 1 && weights[axis] > 0 && is_aligned ? cell_side : 1);
    }
    std::vector<Box> written;
    for (const Tile& tile : tiles_) written.push_back(tile.written);
    for (std::size_t which = 0; const Tally& found : tally(y, written)) {
      if (found.wanted + found.idle > 0) with_gaps_.push_back(tiles_[which]);
      ++which;
    }
  }

  FloatArray fill() {
    const std::optional<FloatArray> coarse =
        has_wide_gap() ? std::optional(fill_coarser()) : std::nullopt;
    FloatArray x(y_.grid, y_.extents);
    std::vector<Task> tasks;
    for (const Tile& tile : with_gaps_) {
      Task& task = tasks.emplace_back(reading(tile));
      if (coarse) task.reads.push_back({&*coarse, cells_around(tile.seen)});
      task.work = [&](std::vector<Block>& pieces) {
        return tile.faded(pieces.size() > 1 ? solve_held(tile, pieces[0], pieces[1])
                                            : solve(pieces[0]));
      };
      task.target = &x;
      task.box = tile.written;
    }
    scheduler_.run(tasks);
    overlay(x.local, y_.local);
    return x;
  }

 private:
  [[nodiscard]] Task reading(const Tile& tile) const {
    return {{{&y_, tile.seen}},
            spline_work * static_cast<double>(count_entries(extents_of(tile.seen))),
            {}};
  }

  [[nodiscard]] Box cells_of(Box box) const {
    for (std::size_t axis = 0; axis < box.size(); ++axis)
      box[axis] = {box[axis].begin / cells_[axis], divide_up(box[axis].end, cells_[axis])};
    return box;
  }

  [[nodiscard]] Box cells_around(const Box& box) const {
    Box cells = cells_of(box);
    for (std::size_t axis = 0; axis < cells.size(); ++axis) {
      if (cells_[axis] > 1) cells[axis] = {cells[axis].begin - 1, cells[axis].end + 1};
    }
    return intersect(cells, cells_of(whole_box(y_.extents)));
  }

  [[nodiscard]] Block solve(const Block& y) const {
    if (known_share(y) == 1) return y;
    Block x = additive_means(y);
    fill_spline(y, weights_, tension_, x);
    return x;
  }

  bool has_wide_gap() {
    if (std::ranges::max(cells_) == 1) return false;
    Extents sides = cells_;
    std::ranges::replace(sides, cell_side, wide_side);
    std::vector<Task> tasks;
    for (const Tile& tile : with_gaps_) tasks.push_back({{{&y_, tile.core}}, 1, {}});
    const auto found = scheduler_.measure(
        std::move(tasks), 1,
        [&](Index /*task*/, std::vector<Block>& pieces, std::span<double> empty) {
          empty[0] = static_cast<double>(
              std::ranges::count(known_shares(std::move(pieces[0]), sides).values, 0.0F));
        });
    return std::ranges::any_of(found,
                               [](const std::vector<double>& empty) { return empty[0] > 0; });
  }

  /// A cell with any known entry takes its mean after a first fill, since the mean of the known
  /// entries alone would lie off its centre, and tilt whatever spans the gap.
  FloatArray fill_coarser() {
    FloatArray coarse(y_.grid, extents_of(cells_of(whole_box(y_.extents))));
    std::vector<Task> tasks;
    for (const Tile& tile : tiles_) {
      Task& task = tasks.emplace_back(reading(tile));
      task.work = [&](std::vector<Block>& pieces) {
        const Block shares = known_shares(pieces[0], cells_);
        const Block means =
            std::ranges::max(shares.values) > 0 ? cell_means(solve(pieces[0]), cells_) : shares;
        Block core(extents_of(cells_of(tile.core)));
        Index next = 0;
        for_each_in(means, cells_of(tile.within(tile.core)),
                    [&](Index at) { core[next++] = shares[at] > 0 ? means[at] : wanted_gap; });
        return core;
      };
      task.target = &coarse;
      task.box = cells_of(tile.core);
    }
    scheduler_.run(tasks);
    std::vector<double> weights = weights_;
    for (std::size_t axis = 0; axis < weights.size(); ++axis)
      weights[axis] /= static_cast<double>(cells_[axis] * cells_[axis]);
    const double stiffest = std::ranges::max(weights);
    for (double& weight : weights) weight /= stiffest;
    return SplineLevel(scheduler_, coarse, weights, tension_ / stiffest).fill();
  }

  /// Interpolates between the cells' centres, and goes on straight past the outermost.
  [[nodiscard]] Block refined(Block x, const Box& box) const {
    const Box cells = cells_around(box);
    for (int axis = 0; axis < x.axes(); ++axis) {
      if (cells_[axis] == 1) continue;
      const auto [inner, length, outer] = x.lines(axis);
      Extents extents = x.extents;
      extents[axis] = box[axis].size();
      Block fine(extents);
      const auto centre = [&](Index cell) {
        const Index begin = (cells[axis].begin + cell) * cell_side;
        return static_cast<float>(begin + std::min(begin + cell_side, y_.extents[axis]) - 1 -
                                  2 * box[axis].begin) /
               2;
      };
      for (Index t = 0, cell = 0; t < extents[axis]; ++t) {
        while (cell + 2 < length && centre(cell + 1) < static_cast<float>(t)) ++cell;
        const float share =
            (static_cast<float>(t) - centre(cell)) / (centre(cell + 1) - centre(cell));
        for (Index layer = 0; layer < outer; ++layer) {
          const float* from = &x[inner * (cell + length * layer)];
          float* to = &fine[inner * (t + extents[axis] * layer)];
          for (Index a = 0; a < inner; ++a) to[a] = from[a] + share * (from[a + inner] - from[a]);
        }
      }
      x = std::move(fine);
    }
    return x;
  }

  [[nodiscard]] Block solve_held(const Tile& tile, Block& y, const Block& coarse) const {
    Block x = refined(coarse, tile.seen);
    const Block shares = known_shares(y, cells_);
    const Extents strides = column_major_strides(shares.extents);
    for_each_on_rim(tile, y, cell_side, [&](Index at) {
      Index cell = 0;
      for (Index axis = 0, rest = at; axis < y.axes(); rest /= y.extents[axis++])
        cell += rest % y.extents[axis] / cells_[axis] * strides[axis];
      if (shares[cell] == 0) y[at] = x[at];
    });
    fill_spline(y, weights_, tension_, x);
    return x;
  }

  TaskScheduler& scheduler_;
  const FloatArray& y_;
  const std::vector<double>& weights_;
  double tension_;
  Extents cells_;  // their sides
  std::vector<Tile> tiles_;
  std::vector<Tile> with_gaps_;
};

}  // namespace

FloatArray wide_spline(TaskScheduler& scheduler, const FloatArray& y,
                       const std::vector<double>& weights, double tension) {
  return SplineLevel(scheduler, y, weights, tension).fill();
}

}  // namespace tubal
