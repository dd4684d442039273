#include "tubal/experiment/load/gaps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <numeric>

#include "tubal/config/keys.hpp"
#include "tubal/core/error.hpp"
#include "tubal/core/vectorised.hpp"
#include "tubal/experiment/load/masks.hpp"
#include "tubal/io/base/element.hpp"
#include "tubal/tensor/complex.hpp"

namespace tubal {
namespace {

constexpr double gap = std::numeric_limits<double>::quiet_NaN();
constexpr double infinity = std::numeric_limits<double>::infinity();

TUBAL_VECTORISED void mark_between(std::span<double> values, double low, double high) {
  for (double& value : values) {
    value = std::abs(value) == infinity || (low <= value && value <= high) ? gap : value;
  }
}

/// `marker` is a number, perhaps after <, <=, > or >=. It refers to the stored numbers, from which
/// the values are `scale` times as far, plus `offset`.
void mark_marker(std::span<double> values, const std::string& marker, bool is_single, double scale,
                 double offset) {
  const std::size_t digits = marker.find_first_not_of("<>=");
  const std::string bound = marker.substr(0, digits);
  double value = std::strtod(&marker[digits], nullptr);
  // A huge marker was a float's, even if the array has since been widened.
  if (bound.empty() && std::abs(value) >= 1e20 && !is_single)
    mark_between(values, as_single(value), as_single(value));
  // The file holds the marker as rounded to its own type.
  if (is_single) value = as_single(value);
  value = value * scale + offset;
  const bool is_above = bound.starts_with(scale > 0 ? '>' : '<');
  if (bound.size() == 1) value = std::nextafter(value, is_above ? infinity : -infinity);
  mark_between(values, bound.empty() || is_above ? value : -infinity, is_above ? infinity : value);
}

void mark_real_values(Array& array, const std::string& markers) {
  const std::span<double> values = array.values.local();
  if (markers.empty()) return mark_between(values, infinity, infinity);
  for (const std::string& marker : split_text(markers, ",")) {
    if (array.scales.empty()) mark_marker(values, marker, array.type == "float32", 1, 0);
    for (std::size_t k = 0; k < array.scales.size(); ++k) {
      const std::size_t slice = values.size() / array.scales.size();
      mark_marker(values.subspan(k * slice, slice), marker, false, array.scales[k],
                  array.offsets[k]);
    }
  }
}

/// A marker m stands for m + 0i, and for m + mi. An entry that has lost one part loses both.
void mark_complex_values(Array& array, const std::string& markers) {
  if (markers.find_first_of("<>") != std::string::npos)
    throw InputError("data.missing cannot be a bound for complex data, which has no order");
  Tensor& x = array.values;
  Array marked{array.extents, real_part(x),
               is_single_precision(array.type) ? "float32" : "float64"};
  mark_real_values(marked, markers);
  const std::span<double> real = x.part(0);
  const std::span<double> imaginary = x.part(1);
  for (std::size_t at = 0; at < real.size(); ++at) {
    const bool is_marker =
        std::isnan(marked.values.local()[at]) && (imaginary[at] == 0 || imaginary[at] == real[at]);
    if (is_marker || !std::isfinite(real[at]) || !std::isfinite(imaginary[at]))
      real[at] = imaginary[at] = gap;
  }
}

void mark_values(Array& array, const std::string& markers) {
  (array.values.field() == Field::complex ? mark_complex_values : mark_real_values)(array, markers);
}

/// The mask is laid on the magnitudes.
void apply_mask_to_complex(Array& array, Inputs& inputs, Warnings& warnings) {
  Array magnitudes{array.extents, magnitude(array.values), "float64", array.format, array.source};
  apply_mask(magnitudes, inputs, warnings);
  Tensor& x = array.values;
  x.fill([&](Index i, Index j, Index k) {
    return std::isnan(magnitudes.values(i, j, k % x.shape().n3)) ? gap : x(i, j, k);
  });
}

TUBAL_VECTORISED Census local_census(std::span<const double> values) {
  // Lanes of their own, since the compiler does not vectorise a reduction to the least.
  constexpr std::size_t lanes = 32;
  std::array<Index, lanes> observed{};
  std::array<double, lanes> least{};
  std::array<double, lanes> greatest{};
  least.fill(infinity);
  greatest.fill(-infinity);
  for (std::size_t first = 0; first < values.size(); first += lanes) {
    const std::size_t count = std::min(lanes, values.size() - first);
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      const double value = std::abs(values[first + i]) < infinity ? values[first + i] : gap;
      observed[i] += std::abs(value) < infinity ? 1 : 0;
      least[i] = value < least[i] ? value : least[i];
      greatest[i] = value > greatest[i] ? value : greatest[i];
    }
  }
  return {std::reduce(observed.begin(), observed.end()), std::ranges::min(least),
          std::ranges::max(greatest)};
}

/// Adds one to each row that a column observes, and returns how many those are.
TUBAL_VECTORISED double count_column(const double* column, std::span<double> rows) {
  double count = 0;
#pragma omp simd reduction(+ : count)
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const double seen = std::isnan(column[i]) ? 0 : 1;
    rows[i] += seen;
    count += seen;
  }
  return count;
}

}  // namespace

Index count_marked(Array array, const Config& config) {
  const Index before = take_census(array.values).observed;
  mark_values(array, config.text("data.missing"));
  return before - take_census(array.values).observed;
}

void mark_gaps(Array& array, Inputs& inputs, Warnings& warnings) {
  const Config& config = inputs.config();
  warnings.insert(warnings.end(), array.warnings.begin(), array.warnings.end());
  mark_values(array, config.text("data.missing"));
  if (config.has("data.mask")) {
    return (array.values.field() == Field::complex ? apply_mask_to_complex : apply_mask)(
        array, inputs, warnings);
  }
  if (config.is("data.mask_marks", "missing"))
    warnings.emplace_back("data.mask_marks had no effect: there is no mask");
  if (!config.is("data.mask_axes", "auto") && !config.has("data.domain"))
    warnings.emplace_back("data.mask_axes had no effect: there is no mask");
}

Census take_census(const Tensor& x) {
  if (x.field() == Field::complex) return take_census(magnitude(x));
  const Census mine = local_census(x.local());
  const Communicator& all = x.grid().all();
  return {all.sum_count(mine.observed), all.min(mine.least), all.max(mine.greatest)};
}

void require_moderate(const Census& census, const std::string& name) {
  const double size = std::max(-census.least, census.greatest);
  if (size <= 0 || (size >= 1e-100 && size <= 1e100)) return;
  throw InputError(
      fmt::format("{}: the largest magnitude is {:.3g}, but must be between 1e-100 and 1e100; "
                  "rescale the data, or give data.missing if such values mark gaps",
                  name, size));
}

void require_whole(const Tensor& x, const std::string& name, const std::string& sequel) {
  const Census census = take_census(x);
  if (census.observed < x.shape().size()) {
    throw InputError(fmt::format("{}: {} entries are NaN, infinite or transparent{}", name,
                                 x.shape().size() - census.observed, sequel));
  }
  require_moderate(census, name);
}

void warn_of_blind_spots(const Tensor& data, const Axes& axes, Warnings& warnings) {
  if (data.field() == Field::complex) return warn_of_blind_spots(real_part(data), axes, warnings);
  const Shape shape = data.shape();
  const Communicator& all = data.grid().all();
  std::array<std::vector<double>, 3> counts{
      std::vector<double>(shape.n1), std::vector<double>(shape.n2), std::vector<double>(shape.n3)};
  const Index height = data.rows().size();
  std::vector<double> tubes(height * data.columns().size());
  data.for_each_column([&](Index j, Index k, std::span<const double> column) {
    const double count = count_column(
        column.data(), std::span(tubes).subspan((j - data.columns().begin) * height, height));
    counts[1][j] += count;
    counts[2][k] += count;
  });
  for (Index at = 0; at < std::ssize(tubes); ++at) {
    counts[0][data.rows().begin + at % height] += tubes[at];
  }

  constexpr std::array names{"rows", "columns", "slices"};
  for (std::size_t axis = 0; axis < counts.size(); ++axis) {
    all.sum(counts[axis]);
    const Index blind = std::ranges::count(counts[axis], 0.0);
    if (blind == 0) continue;
    warnings.push_back(fmt::format(
        "{} of the {} {} (axis {}, first at index {} from 1) are wholly unobserved; "
        "low rank cannot determine them, so they are filled from their neighbours, or guessed",
        blind, counts[axis].size(), names[axis], axes.user_axis(axis),
        std::ranges::find(counts[axis], 0.0) - counts[axis].begin() + 1));
  }
  // In a picture these are just the missing pixels, and scattered gaps make a few by chance.
  const Index blind = all.sum_count(std::ranges::count(tubes, 0.0));
  const double share =
      std::accumulate(counts[2].begin(), counts[2].end(), 0.0) / static_cast<double>(shape.size());
  const double by_chance = static_cast<double>(shape.n1 * shape.n2) * std::pow(1 - share, shape.n3);
  if (static_cast<double>(blind) > by_chance + 10 * std::sqrt(by_chance) && shape.n3 > 4) {
    warnings.push_back(fmt::format(
        "{} of the {} tubes are wholly unobserved; their values come from other tubes alone, and "
        "whatever is peculiar to them cannot be known",
        blind, shape.n1 * shape.n2));
  }
}

}  // namespace tubal
