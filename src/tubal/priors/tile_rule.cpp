#include "tubal/priors/tile_rule.hpp"

namespace tubal {

TileRule tile_rule(const Traits& traits, Index side, Index tube, Index margin, Index entries) {
  TileRule rule{.longest = {}, .margins = {}, .most_entries = entries};
  for (int axis = 0; axis < std::ssize(traits.smoothness); ++axis) {
    rule.longest.push_back(axis < 2 ? side : tube);
    rule.margins.push_back(!traits.is_smooth(axis) ? 0 : axis < 2 ? margin : local_margin / 2);
  }
  return rule;
}

TileRule local_tiles(const Extents& extents, const Traits& traits) {
  constexpr Index longest_tube = 256;
  TileRule rule = tile_rule(traits, local_side, longest_tube, local_margin, local_entries);
  for (std::size_t axis = 2, room = longest_tube; axis + 1 < extents.size(); ++axis) {
    rule.longest[axis] = std::max<Index>(static_cast<Index>(room), 2 * most_channels);
    room /= std::min(extents[axis], rule.longest[axis]);
  }
  rule.keeps_tubes = traits.basis.has_value();
  return rule;
}

}  // namespace tubal
