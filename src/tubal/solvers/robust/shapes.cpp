#include "tubal/solvers/robust/shapes.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace tubal {
namespace {

// A spike is higher than so many typical steps, and so many times the range of its surroundings.
// Lower factors would take glints in clean pictures.
constexpr float spike_steps = 8;
constexpr float spike_ranges = 2;
constexpr float lone_spike_factor = 3;  // on both, for a single entry of a picture
constexpr float least_plateau = 0.7F;   // over its height, of a neighbour that is a part of it

// Over a peak's height: the least of each next neighbour in a plane, and the least and greatest of
// their mean. A Gaussian has 0.15 there at a width of 1.2 entries at half height, and a flat top 1.
constexpr float least_flank = 0.06F;
constexpr float least_mean_flank = 0.15F;
constexpr float most_mean_flank = 0.9F;
// The second neighbours make wings if their mean is above this share of a Gaussian's, and above so
// many typical steps.
constexpr float least_wing = 0.3F;
constexpr float wing_steps = 2;
// Of the flagged entries. Among 30% of random outliers, chance gives about a hundredth.
constexpr float least_share_in_peaks = 0.15F;

struct Offset {
  Index down;
  Index across;
};

/// The entries around one, with the tile mirrored at its ends.
class Neighbourhood {
 public:
  Neighbourhood(const Block& x, const std::vector<int>& axes)
      : x_(x),
        down_(x.lines(axes[0])),
        across_(axes.size() > 1 ? x.lines(axes[1]) : Lines{1, 1, 1}) {
    directions_ = {{1, 0}, {0, 1}, {1, 1}, {1, -1}};
    directions_.resize(axes.size() > 1 ? 4 : 1);
  }

  void centre_on(Index at) {
    at_ = at;
    row_ = at / down_.inner % down_.length;
    column_ = at / across_.inner % across_.length;
  }

  /// The axes, and then the diagonals.
  [[nodiscard]] std::span<const Offset> directions() const { return directions_; }
  [[nodiscard]] std::span<const Offset> axes() const {
    return directions().first(is_plane() ? 2 : 1);
  }
  [[nodiscard]] bool is_plane() const { return directions_.size() > 1; }

  [[nodiscard]] Index position(Offset direction, Index steps) const {
    return at_ + move(down_, row_, steps * direction.down) +
           move(across_, column_, steps * direction.across);
  }
  [[nodiscard]] float value(Offset direction, Index steps) const {
    return x_[position(direction, steps)];
  }

  /// The same, less the slope across the centre if this is a series.
  [[nodiscard]] float level_value(Offset direction, Index steps) const {
    if (is_plane()) return value(direction, steps);
    const float rise =
        value(direction, 3) + value(direction, 4) - value(direction, -3) - value(direction, -4);
    return value(direction, steps) - rise / 14 * static_cast<float>(steps);
  }

  /// The median of the differences between neighbours that are not zero.
  [[nodiscard]] float typical_step() const {
    Floats steps;
    for_each_pair(down_, [&](Index a, Index b) {
      if (x_[a] != x_[b]) steps.push_back(std::abs(x_[a] - x_[b]));
    });
    return median_of(steps);
  }

 private:
  static Index move(Lines lines, Index from, Index by) {
    const Index last = lines.length - 1;
    const Index mirrored = last - std::abs(last - std::abs(from + by));
    return (std::max<Index>(mirrored, 0) - from) * lines.inner;
  }

  const Block& x_;
  Lines down_;
  Lines across_;
  std::vector<Offset> directions_;
  Index at_ = 0;
  Index row_ = 0;
  Index column_ = 0;
};

/// The top-hat transform: the height above the opening by runs of four, in the direction where that
/// is least. It may stop early below `least`.
float top_hat(const Neighbourhood& around, float sign, float least) {
  float height = idle_gap;
  for (const Offset direction : around.directions()) {
    std::array<float, 7> line{};
    for (Index t = 0; t < 7; ++t) line[t] = sign * around.level_value(direction, t - 3);
    for (auto run = line.begin(); run + 4 <= line.end(); ++run)
      height = std::min(height, line[3] - *std::min_element(run, run + 4));
    if (height <= least) break;
  }
  return height;
}

/// Of the entries that no spike at the centre reaches. In a plane it passes over the highest and
/// the lowest, which may be spikes of their own.
std::pair<float, float> surrounding_range(const Neighbourhood& around) {
  Floats ring;
  for (const Offset direction : around.directions()) {
    for (const Index steps : {-4, -3, 3, 4}) ring.push_back(around.level_value(direction, steps));
  }
  std::ranges::sort(ring);
  const Index passed = around.is_plane() ? 1 : 0;
  return {ring[passed], ring.rbegin()[passed]};
}

/// Whether each next neighbour is either a part of the spike or like the surroundings. Optics
/// spread a true glint over them.
bool is_abrupt(const Neighbourhood& around, float sign, float surroundings) {
  const float height = sign * (around.value({}, 0) - surroundings);
  return std::ranges::none_of(around.axes(), [&](Offset axis) {
    return std::ranges::any_of(std::array{-1, 1}, [&](Index side) {
      const float flank = sign * (around.value(axis, side) - surroundings) / height;
      return least_flank < flank && flank < least_plateau;
    });
  });
}

bool is_peak_top(const Neighbourhood& around, float sign, float step) {
  for (const Offset axis : around.axes()) {
    const float base = (around.value(axis, -shape_reach) + around.value(axis, shape_reach)) / 2;
    const auto height = [&](Index steps) { return sign * (around.value(axis, steps) - base); };
    const float top = height(0);
    const auto [lower, higher] = std::minmax({height(-1), height(1)});
    const float flank = (lower + higher) / 2;
    const float wing = (height(-2) + height(2)) / 2;
    const float least = around.is_plane() ? least_flank : least_mean_flank;
    if (higher > top || lower <= least * top || flank <= least_mean_flank * top) return false;
    // In a series, only wings tell a peak from a spike of three entries.
    const auto gaussian_wing = static_cast<float>(top * std::pow(flank / top, 4));
    const bool has_wings =
        wing > std::max(least_wing * gaussian_wing, wing_steps * step) && wing < flank;
    if (!has_wings && !(around.is_plane() && flank < most_mean_flank * top)) return false;
  }
  return true;
}

/// Marks what lies downhill of the centre and above its base, ring by ring.
void mark_slopes(const Neighbourhood& around, float sign, Block& marks) {
  const Offset axis = around.axes()[0];
  const float base = (around.value(axis, -shape_reach) + around.value(axis, shape_reach)) / 2;
  marks[around.position(axis, 0)] = 1;
  for (Index ring = 1; ring <= shape_reach; ++ring) {
    const Index wide = around.is_plane() ? ring : 0;
    for (Index down = -ring; down <= ring; ++down) {
      for (Index across = -wide; across <= wide; ++across) {
        const Offset inner{down - std::clamp<Index>(down, -1, 1),
                           across - std::clamp<Index>(across, -1, 1)};
        const float height = sign * (around.value({down, across}, 1) - base);
        if (marks[around.position(inner, 1)] > 0 && height > 0 &&
            height <= sign * (around.value(inner, 1) - base))
          marks[around.position({down, across}, 1)] = 1;
      }
    }
  }
}

}  // namespace

Block find_spikes(const Block& x, const std::vector<int>& axes, float sensitivity) {
  Block marks(x.extents);
  if (axes.empty()) return marks;
  Neighbourhood around(x, axes);
  const float least = spike_steps * around.typical_step() / sensitivity;
  Block heights(x.extents);  // over what a spike needs
  for (Index at = 0; at < x.size(); ++at) {
    around.centre_on(at);
    for (const float sign : {1.0F, -1.0F}) {
      const float height = top_hat(around, sign, least / 2);
      if (height <= least / 2) continue;
      const auto [low, high] = surrounding_range(around);
      if (!around.is_plane() || is_abrupt(around, sign, sign > 0 ? high : low))
        heights[at] = height / std::max(least, spike_ranges * (high - low) / sensitivity);
    }
    if (heights[at] > (around.is_plane() ? lone_spike_factor : 1)) marks[at] = 1;
  }
  for (int axis = 0; axis < x.axes(); ++axis) {
    if (x.extents[axis] <= most_channels) continue;
    for_each_pair(x.lines(axis), [&](Index a, Index b) {
      // Half will do in a series, whose tails are reviewed, and for entries stuck at one value.
      const float needed = !around.is_plane() || x[a] == x[b] ? 0.5F : 1;
      if (std::min(heights[a], heights[b]) > needed) marks[a] = marks[b] = 1;
    });
  }
  return marks;
}

Block find_peaks(const Block& x, const Block& flagged, const std::vector<int>& axes) {
  Block marks(x.extents);
  if (axes.empty()) return marks;
  Neighbourhood around(x, axes);
  const float step = around.typical_step();
  for (Index at = 0; at < x.size(); ++at) {
    if (flagged[at] == 0) continue;
    around.centre_on(at);
    for (const float sign : {1.0F, -1.0F}) {
      if (is_peak_top(around, sign, step)) mark_slopes(around, sign, marks);
    }
  }
  const bool are_common = dot(marks.values, flagged.values) >=
                          least_share_in_peaks * dot(flagged.values, flagged.values);
  return are_common ? marks : Block(x.extents);
}

}  // namespace tubal
