#include "tubal/validation/survey.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "tubal/tiles/windows.hpp"

namespace tubal {
namespace {

// Natural images and videos score from 0.02 to 0.7, and shuffled axes about 1.
constexpr double smooth_below = 0.8;
constexpr Index surveyed_windows = 4;
// Where next neighbours are seldom both known, farther ones stand in.
constexpr Index farthest_neighbour = 4;
constexpr double pairs_wanted = 1000;
// Gaps span an axis if those that do not are fewer than this share of those that do.
constexpr double spanning_slack = 0.1;

/// Sums over the lines along one axis.
struct LineSums {
  std::array<double, farthest_neighbour>
      pairs;  // of known entries with only gaps between, by distance
  std::array<double, farthest_neighbour> squared_steps;
  double any_pairs;  // of known entries of one line
  double any_squared_steps;
  double known;
  double gaps;
  double runs;  // of gaps
  double squared_runs;
  double empty_lines;  // which are not among the runs
};
using LineNumbers = std::array<double, sizeof(LineSums) / sizeof(double)>;

void add_line(const float* line, Index stride, Index length, LineSums& sums) {
  double count = 0;
  double sum = 0;
  double squares = 0;
  Index last = -farthest_neighbour - 1;
  double run = 0;
  for (Index t = 0; t <= length; ++t) {
    const float value = t < length ? line[t * stride] : idle_gap;
    if (std::isnan(value)) {
      ++run;
      continue;
    }
    if (run == static_cast<double>(length)) {
      sums.empty_lines += 1;
      return;
    }
    sums.gaps += run;
    sums.runs += run > 0 ? 1 : 0;
    sums.squared_runs += run * run;
    run = 0;
    if (!is_known(value)) continue;
    if (t - last <= farthest_neighbour) {
      const double step = value - line[last * stride];
      sums.pairs[t - last - 1] += 1;
      sums.squared_steps[t - last - 1] += step * step;
    }
    last = t;
    count += 1;
    sum += value;
    squares += static_cast<double>(value) * value;
  }
  sums.known += count;
  sums.any_pairs += count * (count - 1);
  sums.any_squared_steps += 2 * std::max(0.0, count * squares - sum * sum);
}

AxisSurvey conclude(LineSums sums, Index length) {
  const auto whole = static_cast<double>(length);
  const bool is_spanned = sums.gaps < spanning_slack * sums.empty_lines * whole;
  if (is_spanned) {
    sums.gaps += sums.empty_lines * whole;
    sums.runs += sums.empty_lines;
    sums.squared_runs += sums.empty_lines * whole * whole;
  }
  double pairs = 0;
  double squares = 0;
  double distance = 0;
  for (Index at = 0; at < farthest_neighbour && pairs < pairs_wanted; ++at) {
    pairs += sums.pairs[at];
    squares += sums.squared_steps[at];
    distance += sums.pairs[at] * static_cast<double>(at + 1);
  }
  // Lines with no two known entries give no evidence against smoothness.
  const bool is_smooth =
      length >= 3 && squares * sums.any_pairs <= smooth_below * pairs * sums.any_squared_steps;
  const double runs = std::max(1.0, sums.runs);
  return {.is_smooth = is_smooth,
          .roughness = pairs > 0 ? (squares + 1e-12) / distance : 0,
          .gap_width = std::max(1.0, sums.squared_runs / std::max(1.0, sums.gaps)),
          .clustering =
              std::max(1.0, sums.gaps / runs * sums.known / std::max(1.0, sums.known + sums.gaps)),
          .is_spanned = is_spanned};
}

}  // namespace

Survey survey(TaskScheduler& scheduler, const FloatArray& y, const Extents& window) {
  std::vector<Box> windows = choose_windows(y, window, surveyed_windows);
  windows.erase(std::unique(windows.begin(), windows.end()), windows.end());
  const auto axes = static_cast<int>(window.size());
  std::vector<Task> tasks;
  for (const Box& box : windows)
    tasks.insert(tasks.end(), axes - 1,
                 {{{&y, box}}, 100 * static_cast<double>(count_entries(window)), {}});
  const auto rows =
      scheduler.measure(std::move(tasks), LineNumbers().size(),
                        [&](Index task, std::vector<Block>& pieces, std::span<double> numbers) {
                          const Lines lines = pieces[0].lines(static_cast<int>(task % (axes - 1)));
                          LineSums sums{};
                          for_each_line(lines, [&](Index first) {
                            add_line(&pieces[0][first], lines.inner, lines.length, sums);
                          });
                          std::ranges::copy(std::bit_cast<LineNumbers>(sums), numbers.begin());
                        });

  Survey found{};
  for (int axis = 0; axis + 1 < axes; ++axis) {
    LineNumbers total{};
    for (std::size_t row = axis; row < rows.size(); row += axes - 1)
      std::ranges::transform(total, rows[row], total.begin(), std::plus());
    const auto sums = std::bit_cast<LineSums>(total);
    found.axes.push_back(conclude(sums, window[axis]));
    found.known_share =
        std::max(sums.known, 1.0) /
        std::max(sums.known + sums.gaps + sums.empty_lines * static_cast<double>(window[axis]),
                 1.0);
  }
  found.axes.push_back({false, 0, 1, 1});  // of the copies
  return found;
}

}  // namespace tubal
