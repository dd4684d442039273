#include "tubal/solvers/ensemble/catalogue.hpp"

#include <algorithm>
#include <array>

namespace tubal {
namespace {

// Local fillers lose nothing on tiles of this side, and their margins cost a quarter more.
constexpr Index local_side = 128;
constexpr Index local_margin = 8;
constexpr Index local_entries = 340000;
// Low rank gains from every row and column, but a step costs as much an entry as the side is long.
constexpr Index low_rank_side = 512;
constexpr Index low_rank_entries = Index{1} << 21;
constexpr Index longest_tube = 256;
// A plate goes on straight for about a hundred entries past the data, and then levels off.
constexpr double plate_tension = 1e-4;
constexpr double membrane_tension = 2;

int count_long_axes(const Extents& extents) {
  return static_cast<int>(
      std::count_if(extents.begin(), extents.end() - 1, [](Index length) { return length > 1; }));
}

bool has_plane(const Extents& extents, const Traits& traits) {
  return traits.is_smooth(0) && traits.is_smooth(1) &&
         std::min(extents[0], extents[1]) > most_channels;
}

std::vector<Variant> once_if(bool suits) { return std::vector<Variant>(suits ? 1 : 0); }

std::vector<Variant> each_long_axis(const Extents& extents, const Traits& /*traits*/) {
  std::vector<Variant> axes;
  for (int axis = 0; axis + 1 < std::ssize(extents); ++axis) {
    if (extents[axis] > 1) axes.emplace_back(axis);
  }
  return axes;
}

std::vector<Variant> mean_variants(const Extents& extents, const Traits& traits) {
  std::vector<Variant> variants =
      count_long_axes(extents) > 1 ? each_long_axis(extents, traits) : once_if(false);
  variants.emplace_back();
  return variants;
}

std::vector<Variant> patch_variants(const Extents& extents, const Traits& traits) {
  std::vector<Variant> variants = once_if(patch_work(extents, traits, false).has_value());
  for (int axis = 2; axis + 1 < std::ssize(extents); ++axis) {
    if (!traits.is_smooth(axis) || extents[axis] <= 2 * most_channels) continue;
    if (patch_work(extents, traits, true)) variants.emplace_back(axis);
    break;
  }
  return variants;
}

/// Sides for the first two axes and for those of the tubes, with margins along the smooth ones.
TileRule rule_of(const Traits& traits, Index side, Index tube, Index margin, Index entries) {
  TileRule rule{.longest = {}, .margins = {}, .most_entries = entries};
  for (int axis = 0; axis < std::ssize(traits.smoothness); ++axis) {
    rule.longest.push_back(axis < 2 ? side : tube);
    rule.margins.push_back(!traits.is_smooth(axis) ? 0 : axis < 2 ? margin : local_margin / 2);
  }
  return rule;
}

TileRule line_tiles(const Extents& extents, const Traits& /*traits*/, Variant axis) {
  if (!axis) return {extents, Extents(extents.size()), low_rank_entries};
  // Lines stay whole, and are shared out by the other axes.
  TileRule rule{extents, Extents(extents.size()), count_entries(extents)};
  for (Index size = rule.most_entries / extents.back(); size > local_entries;) {
    rule.longest[*axis] = 0;
    Index& longest = *std::max_element(rule.longest.begin(), rule.longest.end() - 1);
    if (longest <= 1) break;
    size = size / longest * divide_up(longest, 2);
    longest = divide_up(longest, 2);
  }
  rule.longest[*axis] = extents[*axis];
  return rule;
}

/// The tube axes together must stay short enough for a matrix along them.
TileRule local_tiles(const Extents& extents, const Traits& traits, Variant /*axis*/) {
  TileRule rule = rule_of(traits, local_side, longest_tube, local_margin, local_entries);
  for (std::size_t axis = 2, room = longest_tube; axis + 1 < extents.size(); ++axis) {
    rule.longest[axis] = std::max<Index>(static_cast<Index>(room), 2 * most_channels);
    room /= std::min(extents[axis], rule.longest[axis]);
  }
  rule.keeps_tubes = traits.basis.has_value();
  return rule;
}

/// Repeating structure shows only in a larger tile.
TileRule ctv_tiles(const Extents& extents, const Traits& traits, Variant axis) {
  TileRule rule = local_tiles(extents, traits, axis);
  rule.longest[0] = rule.longest[1] = 2 * local_side;
  return rule;
}

TileRule slice_tiles(const Extents& extents, const Traits& traits, Variant /*axis*/) {
  const Index side = traits.wants_whole_slices ? 4 * low_rank_side : low_rank_side;
  TileRule rule = rule_of(traits, side, low_rank_side, local_margin,
                          (traits.wants_whole_slices ? 8 : 1) * low_rank_entries);
  // Only the shorter side makes a Gram matrix.
  for (const int axis : {0, 1}) {
    if (extents[1 - axis] <= side) rule.longest[axis] = extents[axis];
  }
  rule.keeps_tubes = traits.basis.has_value();
  return rule;
}

TileRule unfolding_tiles(const Extents& /*extents*/, const Traits& traits, Variant /*axis*/) {
  return rule_of(traits, low_rank_side, low_rank_side, local_margin, low_rank_entries);
}

/// Margins are only searched, so they can be wide.
TileRule patch_tiles(const Extents& extents, const Traits& traits, Variant axis) {
  TileRule rule =
      has_plane(extents, traits)
          ? rule_of(traits, local_side, local_side / 2, 2 * local_margin, local_entries)
          : rule_of(traits, 32 * local_side, local_side / 2, 2 * local_side, local_entries);
  rule.keeps_tubes = !axis;
  return rule;
}

double gram_work(const Extents& extents) {
  return 4 * static_cast<double>(std::min(extents[0], extents[1])) + 100;
}

using Start = Filler::Start;
using Anchor = Filler::Anchor;

const auto fillers = std::to_array<Filler>({
    {.method = Method::membrane,
     .cost_penalty = 0,
     .variants = [](const Extents&, const Traits&) { return once_if(true); },
     .work = [](const Extents&, const Traits&, Variant) { return 4000.0; },
     .tension = membrane_tension},
    {.method = Method::plate,
     .cost_penalty = 0.005,
     .variants =
         [](const Extents&, const Traits& traits) {
           return once_if(std::ranges::max(traits.spline_weights) > 0);
         },
     .work = [](const Extents&, const Traits&, Variant) { return 8000.0; },
     .tension = plate_tension},
    {.method = Method::lines,
     .variants = each_long_axis,
     .work = [](const Extents&, const Traits&, Variant) { return 200.0; },
     .tiles = line_tiles,
     .fill = fill_lines},
    {.method = Method::means,
     .variants = mean_variants,
     .work = [](const Extents&, const Traits&, Variant) { return 300.0; },
     .tiles = line_tiles,
     .fill = fill_means},
    {.method = Method::smooth,
     .anchor = Anchor::rim,
     .steps = 150,
     .patience = 15,
     .cost_penalty = 0.005,
     .variants = [](const Extents& extents,
                    const Traits& traits) { return once_if(has_plane(extents, traits)); },
     .work = [](const Extents& extents, const Traits&,
                Variant) { return 400 + 4 * static_cast<double>(fold(extents).n3); },
     .tiles = local_tiles,
     .fill = fill_anisotropic},
    {.method = Method::ctv,
     .start = Start::smoothed,
     .anchor = Anchor::rim,
     .steps = 40,
     .patience = 5,
     .cost_penalty = 0.015,
     .variants =
         [](const Extents& extents, const Traits& traits) {
           return once_if(std::ranges::max(traits.smoothness) > 0 &&
                          std::min(extents[0], extents[1]) > 1);
         },
     .work = [](const Extents& extents, const Traits&, Variant) { return 7 * gram_work(extents); },
     .tiles = ctv_tiles,
     .fill = fill_ctv},
    {.method = Method::shrink,
     .start = Start::smoothed,
     .anchor = Anchor::empty_lines,
     .steps = 55,
     .patience = 4,
     .cost_penalty = 0.015,
     .variants = [](const Extents& extents,
                    const Traits&) { return once_if(std::min(extents[0], extents[1]) > 1); },
     .work = [](const Extents& extents, const Traits&, Variant) { return 3 * gram_work(extents); },
     .tiles = slice_tiles,
     .fill = fill_shrunk_slices},
    {.method = Method::unfoldings,
     .start = Start::smoothed,
     .anchor = Anchor::empty_lines,
     .steps = 55,
     .patience = 4,
     .cost_penalty = 0.015,
     .variants = [](const Extents& extents,
                    const Traits&) { return once_if(count_long_axes(extents) > 2); },
     .work = [](const Extents& extents, const Traits&, Variant) { return 4 * gram_work(extents); },
     .tiles = unfolding_tiles,
     .fill = fill_shrunk_unfoldings},
    {.method = Method::patches,
     .start = Start::mix,
     .steps = 6,
     .cost_penalty = 0.02,
     .is_costly = true,
     .variants = patch_variants,
     .work =
         [](const Extents& extents, const Traits& traits, Variant axis) {
           return patch_work(extents, traits, axis.has_value()).value_or(1e5);
         },
     .tiles = patch_tiles,
     .fill = fill_patches},
});

}  // namespace

std::span<const Filler> all_fillers() { return fillers; }

const Filler* filler_of(Method method) {
  const auto found = std::ranges::find(all_fillers(), method, &Filler::method);
  return found == all_fillers().end() ? nullptr : &*found;
}

}  // namespace tubal
