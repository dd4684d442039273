#include "tubal/tiles/windows.hpp"

#include <algorithm>
#include <numeric>

namespace tubal {
namespace {

// A picture of 256 x 256 x 3 fits, and shows the fillers of low rank enough of itself.
constexpr Index window_entries = 330000;

}  // namespace

Extents window_extents(const Extents& extents, bool keeps_tubes) {
  Extents window = extents;
  while (count_entries(window) > window_entries) {
    // Tubes are halved last, as most fillers lean on their whole length.
    Index& side = window[window[0] >= window[1] ? 0 : 1];
    Index& tube = *std::max_element(window.begin() + 2, window.end());
    Index& longest = !keeps_tubes && tube > 2 * side ? tube : side;
    if (longest < 32) break;
    longest = divide_up(longest, 2);
  }
  return window;
}

std::vector<Box> choose_windows(const FloatArray& y, const Extents& window, Index count) {
  std::vector<Box> boxes;
  for (const Tile& tile :
       cut_tiles(y.extents, {window, Extents(window.size()), count_entries(y.extents)})) {
    Box& box = boxes.emplace_back();
    for (std::size_t axis = 0; axis < window.size(); ++axis) {
      const Index begin = std::min(tile.core[axis].begin, y.extents[axis] - window[axis]);
      box.push_back({begin, begin + window[axis]});
    }
  }
  std::vector<double> chances;
  for (const Tally& found : tally(y, boxes)) chances.push_back(found.known * (found.wanted + 1e-6));
  std::partial_sum(chances.begin(), chances.end(), chances.begin());
  std::vector<Box> chosen;
  for (Index draw = 0; draw < count; ++draw) {
    // Uneven steps, since even ones would keep to one row or column of the windows.
    const double place =
        (static_cast<double>(draw) + std::fmod(0.41 + 0.618 * static_cast<double>(draw), 1)) /
        static_cast<double>(count);
    chosen.push_back(
        boxes[std::ranges::lower_bound(chances, place * chances.back()) - chances.begin()]);
  }
  return chosen;
}

FloatArray every_second(TaskScheduler& scheduler, const FloatArray& y,
                        const std::vector<int>& axes) {
  Extents extents = y.extents;
  Extents steps(extents.size(), 1);
  for (const int axis : axes) extents[axis] = divide_up(extents[axis], steps[axis] = 2);
  FloatArray result(y.grid, extents);
  std::vector<Task> tasks;
  for (const Tile& tile : cut_tiles(extents, {extents, Extents(extents.size()), window_entries})) {
    Box from = tile.core;
    for (const int axis : axes) from[axis] = {2 * from[axis].begin, 2 * from[axis].end - 1};
    const auto pick = [&steps, sides = extents_of(tile.core)](std::vector<Block>& pieces) {
      Block picked(sides);
      Extents strides = column_major_strides(pieces[0].extents);
      std::ranges::transform(strides, steps, strides.begin(), std::multiplies());
      Index next = 0;
      for_each_run(whole_box(sides), strides, [&](const Extents& /*place*/, Index offset) {
        for (Index i = 0; i < sides[0]; ++i) picked[next++] = pieces[0][offset + i * steps[0]];
      });
      return picked;
    };
    tasks.push_back({{{&y, from}}, 1, pick, &result, tile.core});
  }
  scheduler.run(tasks);
  return result;
}

}  // namespace tubal
