#include "tubal/tiles/tiling.hpp"

#include <algorithm>

namespace tubal {
namespace {

/// An axis is not cut into parts shorter than this, where the overlap would be most of the work.
constexpr Index shortest_core = 3 * tile_alignment;

Range core_of(Index length, Index parts, Index part) {
  const Index unit = length / parts >= 2 * tile_alignment ? tile_alignment : 1;
  const Range units = split({0, divide_up(length, unit)}, parts, part);
  return {units.begin * unit, std::min(length, units.end * unit)};
}

}  // namespace

Box Tile::within(Box box) const {
  for (std::size_t axis = 0; axis < box.size(); ++axis)
    box[axis] = {box[axis].begin - seen[axis].begin, box[axis].end - seen[axis].begin};
  return box;
}

Block Tile::faded(const Block& x) const {
  Block part(extents_of(written));
  Index next = 0;
  for_each_in(x, within(written), [&](Index at) { part[next++] = x[at]; });
  for (int axis = 0; axis < part.axes(); ++axis) {
    const auto [inner, length, outer] = part.lines(axis);
    const Index before = 2 * (core[axis].begin - written[axis].begin);
    const Index after = 2 * (written[axis].end - core[axis].end);
    const auto rise = [](Index t, Index over) {
      return t < over ? (static_cast<float>(t) + 0.5F) / static_cast<float>(over) : 1;
    };
    for (Index t = 0; t < length; ++t) {
      const float weight = rise(t, before) * rise(length - 1 - t, after);
      for (Index layer = 0; weight < 1 && layer < outer; ++layer) {
        for (Index a = 0; a < inner; ++a) part[a + inner * (t + length * layer)] *= weight;
      }
    }
  }
  return part;
}

Extents count_tiles(const Extents& extents, const TileRule& rule) {
  const std::size_t axes = rule.keeps_tubes ? 2 : extents.size() - 1;
  Extents counts(extents.size(), 1);
  counts.back() = extents.back();
  for (std::size_t axis = 0; axis < axes; ++axis)
    counts[axis] = divide_up(extents[axis], rule.longest[axis]);
  for (;;) {
    Extents sides;
    for (std::size_t axis = 0; axis < extents.size(); ++axis)
      sides.push_back(divide_up(extents[axis], counts[axis]));
    const auto longest = std::max_element(sides.begin(), sides.begin() + static_cast<Index>(axes));
    if (count_entries(sides) <= rule.most_entries || *longest < 2 * shortest_core) return counts;
    counts[longest - sides.begin()] *= 2;
  }
}

std::vector<Tile> cut_tiles(const Extents& extents, const TileRule& rule) {
  const Extents counts = count_tiles(extents, rule);
  std::vector<Tile> tiles(count_entries(counts));
  for (Index number = 0; number < std::ssize(tiles); ++number) {
    Tile& tile = tiles[number];
    for (Index axis = 0, rest = number; axis < std::ssize(extents); rest /= counts[axis++]) {
      const Range core = core_of(extents[axis], counts[axis], rest % counts[axis]);
      const Index margin = std::min(rule.margins[axis], extents[axis] / counts[axis] / 2);
      const auto widened = [&](Index by) {
        return intersect(Range{core.begin - by, core.end + by}, {0, extents[axis]});
      };
      tile.core.push_back(core);
      tile.written.push_back(widened(std::min<Index>(margin / 2, 4)));
      tile.seen.push_back(widened(margin));
    }
  }
  return tiles;
}

void for_each_on_rim(const Tile& tile, const Block& x, Index layers,
                     FunctionRef<void(Index)> visit) {
  for (int axis = 0; axis < x.axes(); ++axis) {
    Box rim = whole_box(x.extents);
    rim[axis] = {0, layers};
    if (tile.is_cut_before(axis)) for_each_in(x, rim, visit);
    rim[axis] = {x.extents[axis] - layers, x.extents[axis]};
    if (tile.is_cut_after(axis)) for_each_in(x, rim, visit);
  }
}

}  // namespace tubal
