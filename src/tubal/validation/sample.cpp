#include "tubal/validation/sample.hpp"

#include <algorithm>

#include "tubal/priors/traits.hpp"
#include "tubal/tiles/windows.hpp"
#include "tubal/validation/hold_out.hpp"

namespace tubal {
namespace {

// So many separate gaps tell a dozen weights to within a few hundredths.
constexpr double gaps_wanted = 2500;
constexpr Index most_copies = 8;
// Small arrays may have all of those. Larger ones have four, one on each side of a gap.
constexpr Index many_copies_entries = 100000;
constexpr Index sample_entries = 800000;
// A gap wider than this share of a window leaves no room for its copy.
constexpr double widest_share = 0.3;

/// The smooth axes that a window cuts, if the gaps are too wide for it along every one.
std::vector<int> cramped_axes(const Extents& extents, const Extents& window, const Survey& found) {
  std::vector<int> axes;
  for (int axis = 0; axis + 1 < std::ssize(extents); ++axis) {
    if (!found.axes[axis].is_smooth || extents[axis] <= most_channels) continue;
    if (found.axes[axis].gap_width < widest_share * static_cast<double>(window[axis])) return {};
    if (axis < 2 && window[axis] < extents[axis]) axes.push_back(axis);
  }
  return axes;
}

Index most_copies_of(Index entries) {
  return std::clamp<Index>(many_copies_entries / std::max<Index>(1, entries), 4, most_copies);
}

Index count_copies(const Survey& found, const Extents& window, bool is_whole, bool is_quick) {
  const auto size = static_cast<double>(count_entries(window));
  double gaps = size * std::min(0.1 * found.known_share, 1 - found.known_share + 1e-3);
  for (const AxisSurvey& along : found.axes) gaps /= along.clustering;
  const Index affordable = sample_entries / (is_quick ? 2 : 1) / count_entries(window);
  const auto wanted = static_cast<Index>(std::min(std::round(gaps_wanted / gaps), 1e3));
  return std::clamp<Index>(std::min(wanted, affordable), is_whole || is_quick ? 1 : 2,
                           most_copies_of(count_entries(window)));
}

}  // namespace

Index most_sample_entries(Index size) {
  return std::min(most_copies_of(size) * std::min(size, sample_entries), sample_entries);
}

Box copy_of(const FloatArray& stack, Index copy) {
  Box box = whole_box(stack.extents);
  box.back() = {copy, copy + 1};
  return box;
}

Sample Sample::draw(TaskScheduler& scheduler, const FloatArray& data, const Survey& surveyed,
                    Rules rules) {
  // Gaps too wide for a window are tried on a coarser copy of the data.
  std::optional<FloatArray> coarse;
  const auto source = [&]() -> const FloatArray& { return coarse ? *coarse : data; };
  Survey found = surveyed;
  Extents window = window_extents(source().extents, rules.keeps_tubes);
  for (std::vector<int> axes; !(axes = cramped_axes(source().extents, window, found)).empty();) {
    coarse = every_second(scheduler, source(), axes);
    window = window_extents(coarse->extents, rules.keeps_tubes);
    found = survey(scheduler, *coarse, window);
    for (std::size_t axis = 0; axis < window.size(); ++axis)
      found.axes[axis].is_smooth = surveyed.axes[axis].is_smooth;
  }

  Extents extents = window;
  extents.back() = count_copies(found, window, window == source().extents, rules.is_quick);
  const FloatArray blank(source().grid, extents);
  Sample sample{choose_windows(source(), window, extents.back()), blank, blank, blank};
  std::vector<Task> tasks;
  for (Index copy = 0; copy < extents.back(); ++copy) {
    const std::vector<Task::Piece> reads{{&source(), sample.windows[copy]}};
    const auto hide = [&, copy](std::vector<Block>& pieces) {
      return hold_out(pieces[0], found, copy, Random(rules.seed, Stream::hold_out, 1 + copy));
    };
    tasks.push_back({reads, 1000 * static_cast<double>(count_entries(window)), hide,
                     &sample.weights, copy_of(blank, copy)});
    tasks.push_back({reads, 1, [](std::vector<Block>& pieces) { return std::move(pieces[0]); },
                     &sample.truth, copy_of(blank, copy)});
  }
  scheduler.run(tasks);
  std::ranges::transform(sample.truth.local.values, sample.weights.local.values,
                         sample.y.local.values.begin(), [](float value, float weight) {
                           return weight > 0 ? wanted_gap : is_known(value) ? value : idle_gap;
                         });
  return sample;
}

}  // namespace tubal
