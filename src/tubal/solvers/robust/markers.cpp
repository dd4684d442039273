#include "tubal/solvers/robust/markers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>

namespace tubal {
namespace {

// So many markers may lie at each end of a variable's range.
constexpr std::size_t most_markers = 3;
// How far a marker lies from the other values, over their range.
constexpr double customary_gap = 1.5;
constexpr double repeated_gap = 5;
constexpr double short_marker_gap = 10;  // for such as 99 and 255, which real counts do reach
constexpr double huge_marker_gap = 1e6;  // the data itself may be huge
constexpr double huge_value = 1e19;
constexpr double least_repeats = 2;

constexpr double absent = -std::numeric_limits<double>::infinity();

/// The greatest distinct values of a variable, descending, with their counts. For the least, it is
/// given the negatives.
struct Extremes {
  Extremes() { values.fill(absent); }

  void add(double value) {
    const auto place = std::ranges::lower_bound(values, value, std::greater()) - values.begin();
    if (values[place] != value) {
      std::shift_right(values.begin() + place, values.end(), 1);
      std::shift_right(counts.begin() + place, counts.end(), 1);
      values[place] = value;
      counts[place] = 0;
    }
    ++counts[place];
  }

  std::array<double, most_markers + 1> values{};
  std::array<double, most_markers + 1> counts{};
};

/// For each variable, its low end and then its high end.
std::vector<Extremes> find_extremes(const Tensor& data, const Bulk& bulk) {
  std::vector<Extremes> mine(2 * bulk.variables().size());
  bulk.for_each_run(data, [&](Index variable, std::span<const double> run) {
    Extremes& low = mine[2 * variable];
    Extremes& high = mine[2 * variable + 1];
    for (const double value : run) {
      if (-value >= low.values.back()) low.add(-value);
      if (value >= high.values.back()) high.add(value);
    }
  });
  std::vector<Extremes> found(mine.size());
  std::vector<std::size_t> next(mine.size());
  for (std::size_t place = 0; place <= most_markers; ++place) {
    std::vector<double> values(mine.size());
    std::vector<double> counts(mine.size());
    for (std::size_t end = 0; end < mine.size(); ++end) values[end] = mine[end].values[next[end]];
    data.grid().all().max(values);
    for (std::size_t end = 0; end < mine.size(); ++end) {
      if (mine[end].values[next[end]] == values[end]) counts[end] = mine[end].counts[next[end]++];
    }
    data.grid().all().sum(counts);
    for (std::size_t end = 0; end < mine.size(); ++end) {
      found[end].values[place] = values[end];
      found[end].counts[place] = counts[end];
    }
  }
  return found;
}

/// Nothing but nines, the end of an integer type, or huge.
bool is_customary(double value) {
  const double size = std::abs(value);
  const auto is_nines = [](auto number) {
    return fmt::format("{}", number).find_first_not_of("9.") == std::string::npos;
  };
  constexpr std::array type_ends{127.0,   128.0,      255.0,  32767.0,   32768.0,
                                 65535.0, 0x1p31 - 1, 0x1p31, 0x1p32 - 1};
  return size >= huge_value || std::ranges::count(type_ends, size) > 0 ||
         (size >= 99 && (is_nines(size) || is_nines(static_cast<float>(size))));
}

bool is_unmistakable(double value) { return std::abs(value) >= 999 && is_customary(value); }

/// What a variable's values may be taken for.
struct Suspects {
  Suspicion suspicion;
  bool has_many_values;  // among a few classes, one that stands apart is no surprise
};

bool is_marker(double value, double count, Bounds rest, Suspects suspects) {
  if (suspects.suspicion == Suspicion::narrow && !is_unmistakable(value)) return false;
  const double gap = std::max(rest.low - value, value - rest.high) / (rest.high - rest.low);
  if (!is_customary(value))
    return suspects.has_many_values && count >= least_repeats && gap > repeated_gap;
  if (std::abs(value) >= huge_value) return gap > huge_marker_gap;
  return (value < 0 && rest.low >= 0) ||
         gap > (is_unmistakable(value) ? customary_gap : short_marker_gap);
}

/// The most extreme values that are all markers beside what remains.
std::vector<double> markers_of(const Extremes& low, const Extremes& high, Suspects suspects) {
  std::vector<double> best;
  for (std::size_t below = 0; below <= most_markers; ++below) {
    for (std::size_t above = 0; above <= most_markers; ++above) {
      const Bounds rest{-low.values[below], high.values[above]};
      if (!(rest.low < rest.high)) continue;
      std::vector<double> values;
      for (std::size_t at = 0; at < below + above; ++at) {
        const double value = at < below ? -low.values[at] : high.values[at - below];
        const double count = at < below ? low.counts[at] : high.counts[at - below];
        if (is_marker(value, count, rest, suspects)) values.push_back(value);
      }
      if (values.size() == below + above && values.size() > best.size()) best = values;
    }
  }
  return best;
}

}  // namespace

std::vector<Marker> remove_markers(Tensor& data, const Bulk& bulk, Suspicion suspicion,
                                   RemovedEntries& removed) {
  const std::vector<Extremes> ends = find_extremes(data, bulk);
  std::vector<std::vector<double>> by_variable;
  std::vector<Marker> markers;
  for (std::size_t variable = 0; variable < bulk.variables().size(); ++variable) {
    by_variable.push_back(markers_of(ends[2 * variable], ends[2 * variable + 1],
                                     {suspicion, bulk.variables()[variable].has_many_values}));
    for (const double value : by_variable.back()) {
      if (std::ranges::count(markers, value, &Marker::value) == 0) markers.push_back({value, 0});
    }
  }
  for (Marker& marker : markers) {
    // Where a variable has nothing else, only another can show that such a value is a marker.
    const bool is_general = is_unmistakable(marker.value);
    bulk.for_each_run(data, [&](Index variable, std::span<double> run) {
      if (!is_general && std::ranges::count(by_variable[variable], marker.value) == 0) return;
      for (double& value : run) {
        if (value != marker.value) continue;
        removed.emplace_back(&value - data.local().data(), std::exchange(value, std::nan("")));
        ++marker.count;
      }
    });
    marker.count = data.grid().all().sum_count(marker.count);
  }
  return markers;
}

}  // namespace tubal
