#include "tubal/priors/patch_plan.hpp"

#include <algorithm>

#include "tubal/priors/patch_group.hpp"

namespace tubal {
namespace {

// Fewer known entries tell too little of a patch, and more make its likes rare.
constexpr double known_wanted = 24;
constexpr double largest_patch = 1200;
constexpr double largest_for_gaps = 200;
constexpr Index short_side = 4;
// The columns of a table, up to so many, make one patch.
constexpr Index most_columns = 64;
// Corners searched for each reference. More find better groups in repeating texture.
constexpr double searched = 2300;
constexpr double searched_in_series = 1024;

enum class Span { whole, single, stretch, brief };

Span span_along(const Extents& extents, const Traits& traits, int axis, bool is_short) {
  if (extents[axis] <= most_channels) return Span::whole;
  if (axis >= 2) return is_short && traits.is_smooth(axis) ? Span::brief : Span::whole;
  if (traits.is_smooth(axis)) return Span::stretch;
  const bool is_narrow = extents[axis] <= most_columns && extents[axis] < extents[1 - axis] + axis;
  return is_narrow && fold(extents).n3 == 1 ? Span::whole : Span::single;
}

}  // namespace

PatchPlan plan_patches(const Extents& extents, const Traits& traits, bool is_short) {
  PatchPlan plan{extents, Extents(extents.size(), 1), 0, 0, false};
  std::vector<int> stretched;
  std::vector<int> searched_axes;
  double gap_width = std::numeric_limits<double>::infinity();
  for (int axis = 0; axis < std::ssize(extents); ++axis) {
    const Span span = span_along(extents, traits, axis, is_short);
    if (span == Span::whole) continue;
    plan.sides[axis] = span == Span::brief ? short_side : 1;
    searched_axes.push_back(axis);
    if (span != Span::stretch) continue;
    stretched.push_back(axis);
    gap_width = std::min(gap_width, traits.gap_widths[axis]);
  }
  const auto depth = static_cast<double>(count_entries(plan.sides));
  for (const int axis : stretched) {
    const double root = 1 / static_cast<double>(stretched.size());
    const double for_known = std::pow(known_wanted / (traits.known_share * depth), root);
    // Past that, it is as large as it may be to reach across a gap, or to see a little texture.
    const double for_gaps =
        std::max(2 * (gap_width - 1 / traits.known_share), depth > 16 ? 2.0 : 6.0);
    const double affordable = std::pow(largest_for_gaps / depth, root);
    const double side = std::max(for_known, std::min(for_gaps, affordable));
    plan.sides[axis] =
        std::clamp<Index>(std::llround(side), 1,
                          std::min(extents[axis] / 2, stretched.size() == 1 ? 256 : Index{12}));
  }
  // The first axis is searched in whole vectors, and the others share what is left.
  double left = searched_axes.size() == 1 ? searched_in_series : searched;
  for (std::size_t which = 0; which < searched_axes.size(); ++which) {
    const int axis = searched_axes[which];
    auto reach = static_cast<Index>(
        std::lround(std::pow(left, 1 / static_cast<double>(searched_axes.size() - which))));
    if (axis == 0) reach = round_up(reach, lane_count);
    plan.reaches[axis] = std::clamp<Index>(reach, 1, extents[axis] - plan.sides[axis] + 1);
    left /= static_cast<double>(plan.reaches[axis]);
  }
  const auto size = static_cast<double>(count_entries(plan.sides));
  plan.known = std::min<double>(traits.known_share * size, most_known);
  Index spacing = 1;
  for (const int axis : searched_axes) spacing *= plan.sides[axis];
  plan.skips_predicted = spacing < 8;
  plan.members = std::llround(std::clamp(std::max(1.5 * plan.known, size / 5), 50.0, 120.0));
  return plan;
}

std::optional<double> patch_work(const Extents& extents, const Traits& traits, bool is_short) {
  const PatchPlan plan = plan_patches(extents, traits, is_short);
  const auto size = static_cast<double>(count_entries(plan.sides));
  const auto corners = static_cast<double>(count_entries(plan.reaches));
  const auto members = static_cast<double>(plan.members);
  if (size > largest_patch || size < 3 || corners < members) return std::nullopt;
  // Searching, the covariance, and the systems; a scalar step counts as sixteen.
  const double group = corners * (2 * size + 200) + size * members * 150 +
                       lane_count * plan.known * plan.known * (plan.known / 3 + members + 32);
  return group / size / (plan.skips_predicted ? 3 : 1);
}

}  // namespace tubal
