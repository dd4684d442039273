#include "tubal/solvers/robust/markers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <iterator>
#include <limits>
#include <numeric>

#include "tubal/priors/block.hpp"

namespace tubal {
namespace {

// So many markers may lie at each end of a variable's range.
constexpr std::size_t most_markers = 3;
// How far a marker lies from the other values, over their range.
constexpr double customary_gap = 1.5;
constexpr double short_marker_gap = 10;  // for such as 99 and 255, which true counts do reach
constexpr double huge_marker_gap = 1e6;  // the data itself may be huge
constexpr double huge_value = 1e19;
// Any other value is odd if it repeats this far out, in a variable with so many distinct values.
// Among a few classes, one that stands apart is no surprise.
constexpr double odd_gap = 5;
constexpr Index many_values = 20;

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
std::vector<Extremes> find_extremes(const Tensor& data, const Scaling& scaling) {
  std::vector<Extremes> mine(2 * scaling.variables().count());
  scaling.variables().for_each_run(data, [&](Index variable, Range run) {
    Extremes& low = mine[2 * variable];
    Extremes& high = mine[2 * variable + 1];
    for (const double value : data.local().subspan(run.begin, run.size())) {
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
  constexpr std::array type_ends{-127.0,  -128.0,     255.0,       -32767.0, 32767.0,   -32768.0,
                                 65535.0, 0x1p31 - 1, -0x1p31 + 1, -0x1p31,  0x1p32 - 1};
  return size >= huge_value || std::ranges::count(type_ends, value) > 0 ||
         (size >= 99 && (is_nines(size) || is_nines(static_cast<float>(size))));
}

/// One of a variable's extreme values, beside the rest of them.
struct Extreme {
  /// Over the range of the rest.
  [[nodiscard]] double gap() const {
    return std::max(rest.low - value, value - rest.high) / (rest.high - rest.low);
  }

  double value;
  double count;
  Bounds rest;
};

bool is_certain_marker(const Extreme& extreme, double median, const MarkerRules& rules) {
  const auto [value, count, rest] = extreme;
  const bool is_short = std::abs(value) < 999;
  if (!is_customary(value) || value == rules.saturation || (is_short && !rules.takes_short_ones))
    return false;
  if (std::abs(value) >= huge_value) return extreme.gap() > huge_marker_gap;
  // Below a variable that is never negative, its long upper tail is beside the point.
  const bool is_below_zero = value < 0 && rest.low >= 0;
  if (is_below_zero && median >= rest.low && -value > customary_gap * (2 * median - rest.low))
    return true;
  const bool could_be_data = is_short || (count == 1 && value > 0 && value < 9999);
  return extreme.gap() > (could_be_data ? short_marker_gap : customary_gap);
}

bool is_odd(const Extreme& extreme, bool has_many_values) {
  if (!is_customary(extreme.value))
    return has_many_values && extreme.count > 1 && extreme.gap() > odd_gap;
  return (extreme.value < 0 && extreme.rest.low >= 0) || extreme.gap() > customary_gap;
}

/// The most extreme values that all pass a test beside what remains.
std::vector<double> passing(const Extremes& low, const Extremes& high,
                            FunctionRef<bool(const Extreme&)> passes) {
  std::vector<double> best;
  for (std::size_t below = 0; below <= most_markers; ++below) {
    for (std::size_t above = 0; above <= most_markers; ++above) {
      const Bounds rest{-low.values[below], high.values[above]};
      if (!(rest.low < rest.high)) continue;
      std::vector<double> values;
      for (std::size_t at = 0; at < below + above; ++at) {
        const double value = at < below ? -low.values[at] : high.values[at - below];
        const double count = at < below ? low.counts[at] : high.counts[at - below];
        if (passes({value, count, rest})) values.push_back(value);
      }
      if (values.size() == below + above && values.size() > best.size()) best = values;
    }
  }
  return best;
}

void note_marker(std::vector<Marker>& markers, double value, bool is_certain, Index variable) {
  const auto known = std::ranges::find_if(markers, [&](const Marker& marker) {
    return marker.value == value && marker.is_certain == is_certain;
  });
  (known != markers.end() ? *known : markers.emplace_back(Marker{value, is_certain, {}}))
      .variables.push_back(variable);
}

/// A variable of one or two values has no range of its own to go by, so that of all the others
/// stands in. Of two values, a moderate positive one may well be a state.
void note_in_level_variables(const std::vector<Extremes>& ends, const MarkerRules& rules,
                             std::vector<Marker>& markers) {
  Bounds rest{-absent, absent};
  std::vector<Index> level;
  for (Index variable = 0; 2 * variable < std::ssize(ends); ++variable) {
    if (ends[2 * variable].values[2] == absent) level.push_back(variable);
    for (const double low : ends[2 * variable].values) {
      if (low != absent && !is_customary(-low)) rest.low = std::min(rest.low, -low);
    }
    for (const double high : ends[2 * variable + 1].values) {
      if (high != absent && !is_customary(high)) rest.high = std::max(rest.high, high);
    }
  }
  if (rest.low == rest.high) rest = {rest.low - 1, rest.high + 1};
  for (const Index variable : level) {
    const Extremes& high = ends[2 * variable + 1];
    for (const double value : std::span(high.values).first(2)) {
      const bool may_be_state = high.values[1] != absent && value > 0 && value < huge_value;
      const bool is_known = std::ranges::any_of(markers, [&](const Marker& marker) {
        return marker.is_certain && marker.value == value;
      });
      if (value == absent || std::abs(value) < 999 || may_be_state) continue;
      if (is_known ||
          (rest.low < rest.high && is_certain_marker({value, 2, rest}, rest.low, rules)))
        note_marker(markers, value, true, variable);
    }
  }
}

void count_marker(const Tensor& data, const Scaling& scaling, Marker& marker) {
  std::vector<double> counts(scaling.variables().count());
  scaling.variables().for_each_entry(data, [&](Index variable, Index at) {
    if (data.local()[at] == marker.value) ++counts[variable];
  });
  data.grid().all().sum(counts);
  for (const Index variable : marker.variables)
    marker.count += static_cast<Index>(std::exchange(counts[variable], 0));
  marker.count_elsewhere = static_cast<Index>(std::reduce(counts.begin(), counts.end()));
}

}  // namespace

std::vector<Marker> find_markers(const Tensor& data, const Scaling& scaling,
                                 const MarkerRules& rules) {
  const std::vector<Extremes> ends = find_extremes(data, scaling);
  std::vector<Marker> markers;
  for (Index variable = 0; variable < scaling.variables().count(); ++variable) {
    const Extremes& low = ends[2 * variable];
    const Extremes& high = ends[2 * variable + 1];
    std::vector<double> distinct;
    std::ranges::unique_copy(scaling.sample(variable), std::back_inserter(distinct));
    const bool has_many_values = std::ssize(distinct) >= many_values;
    // Markers may be most of the entries, but are few of the distinct values.
    const double median = median_of(distinct);
    const std::vector<double> certain = passing(low, high, [&](const Extreme& extreme) {
      return is_certain_marker(extreme, median, rules);
    });
    for (const double value : certain) note_marker(markers, value, true, variable);
    for (const double value : passing(
             low, high, [&](const Extreme& extreme) { return is_odd(extreme, has_many_values); })) {
      if (std::ranges::count(certain, value) == 0) note_marker(markers, value, false, variable);
    }
  }
  note_in_level_variables(ends, rules, markers);
  for (Marker& marker : markers) count_marker(data, scaling, marker);
  return markers;
}

void remove_marker(const Marker& marker, const Scaling& scaling, Tensor& data,
                   RemovedEntries& removed) {
  scaling.variables().for_each_entry(data, [&](Index variable, Index at) {
    double& value = data.local()[at];
    if (value == marker.value && std::ranges::count(marker.variables, variable) > 0)
      removed.emplace_back(at, std::exchange(value, std::nan("")));
  });
}

}  // namespace tubal
