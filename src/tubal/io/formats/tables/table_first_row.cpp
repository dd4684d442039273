// Telling a header of numbers from a row of data, by how it differs from the rows below.
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tubal/io/base/text.hpp"
#include "tubal/io/formats/tables/table_survey.hpp"

namespace tubal {
namespace {

/// Fewer rows do not show a column's range.
constexpr Index rows_for_a_range = 4;

/// The word by which a cell such as "Country Name" or "sample_id" heads labels, if it has one.
std::optional<std::string> heading_word(std::string_view content) {
  constexpr std::array words{"name",       "id",        "label",   "code",   "date",   "time",
                             "datetime",   "timestamp", "year",    "month",  "day",    "country",
                             "region",     "city",      "station", "site",   "sample", "depth",
                             "wavelength", "index",     "item",    "subject"};
  if (has_digit(content)) return std::nullopt;
  const std::string lower = lower_case(content.substr(content.starts_with('#') ? 1 : 0));
  const std::string last = lower.substr(lower.find_last_of(" _./\\") + 1);
  return std::ranges::count(words, last) > 0 ? std::optional(last) : std::nullopt;
}

/// Unlike a spoilt number, such as "12x", "about 3" or "#DIV/0!".
bool is_name(std::string_view content) {
  return is_word(content) && content[0] != '#' && !is_decimal_digit(content[0]) &&
         !is_decimal_digit(content.back());
}

/// With either mark, since the table's is not yet known.
double rough_value(std::string_view content) {
  const std::optional<double> by_comma = number_in(content, ',');
  return content.find('.') == std::string::npos && by_comma
             ? *by_comma
             : number_in(content, '.').value_or(by_comma.value_or(0));
}

bool is_monotonic(const std::vector<double>& numbers) {
  return std::ranges::adjacent_find(numbers, std::greater_equal()) == numbers.end() ||
         std::ranges::adjacent_find(numbers, std::less_equal()) == numbers.end();
}

/// The numbers of a row, and how they compare with those below.
struct NumberContrast {
  NumberContrast(const TableSurvey& table, Records record) {
    std::vector<std::size_t> places;
    for (std::size_t j = 0; j < table.width; ++j) {
      const std::string_view content = content_of(record.cells()[j]);
      if (!table.columns[j].is_numeric() || is_word(content)) continue;
      // An empty corner above numbered rows is no gap.
      if (j == 0 && content.empty()) continue;
      may_be_names =
          may_be_names && has_digit(content) && content.find_first_of("eE") == std::string::npos;
      is_whole = is_whole && content.find_first_of(".,") == std::string::npos;
      places.push_back(j);
      numbers.push_back(rough_value(content));
    }
    constexpr double infinity = std::numeric_limits<double>::infinity();
    std::vector<double> least(places.size(), infinity);
    std::vector<double> greatest(places.size(), -infinity);
    for (Index seen = 0; seen < sampled_records && record.next(); ++seen) {
      if (record.cells().size() != table.width) continue;
      std::vector<double> below;
      for (std::size_t at = 0; at < places.size(); ++at) {
        const std::string_view content = content_of(record.cells()[places[at]]);
        if (!is_number(content)) continue;
        below.push_back(rough_value(content));
        least[at] = std::min(least[at], below.back());
        greatest[at] = std::max(greatest[at], below.back());
        fractions += content.find_first_of(".,") != std::string::npos ? 1 : 0;
      }
      cells += std::ssize(below);
      rows += below.empty() ? 0 : 1;
      ordered_rows += below.size() == places.size() && is_monotonic(below) ? 1 : 0;
    }
    for (std::size_t at = 0; at < places.size(); ++at) {
      const double range = greatest[at] - least[at];
      const double distance = std::max(numbers[at] - greatest[at], least[at] - numbers[at]);
      outside += distance > 0 ? 1 : 0;
      far_outside += rows >= rows_for_a_range && range > 0 && distance > range ? 1 : 0;
    }
  }

  [[nodiscard]] bool is_evenly_stepped() const {
    for (std::size_t at = 2; at < numbers.size(); ++at) {
      const double step = numbers[1] - numbers[0];
      if (std::abs(numbers[at] - numbers[at - 1] - step) > 1e-6 * std::abs(step)) return false;
    }
    return numbers.size() >= 3;
  }
  [[nodiscard]] bool is_years() const {
    return is_whole &&
           std::ranges::all_of(numbers, [](double year) { return year >= 1800 && year <= 2200; });
  }
  /// As pandas names columns.
  [[nodiscard]] bool counts_from_zero() const {
    return is_whole && numbers[0] == 0 && numbers.back() == static_cast<double>(numbers.size() - 1);
  }
  [[nodiscard]] bool is_distinct() const {
    std::vector<double> sorted = numbers;
    std::ranges::sort(sorted);
    return is_monotonic(sorted);
  }

  std::vector<double> numbers;
  bool may_be_names = true;
  bool is_whole = true;
  Index outside = 0;  ///< the range of their columns
  Index far_outside = 0;
  // Of the rows below.
  Index rows = 0;
  Index ordered_rows = 0;
  Index cells = 0;
  Index fractions = 0;
};

/// How a row's other cells compare with those below.
struct LabelContrast {
  LabelContrast(const TableSurvey& table, Records record) {
    const std::string_view corner = content_of(record.cells()[0]);
    const bool is_text = !table.columns[0].is_numeric();
    std::optional<std::string> word = heading_word(corner);
    for (std::size_t j = 0; j < table.width; ++j)
      heads_numbers = heads_numbers ||
                      (table.columns[j].is_numeric() && is_name(content_of(record.cells()[j])));
    has_label = is_text || corner.empty();
    is_odd = corner.empty() || (is_text && !has_digit(corner));
    for (Index seen = 0; seen < sampled_records && record.next(); ++seen) {
      if (record.cells().size() != table.width || is_empty_row(record.cells())) continue;
      const std::string_view label = content_of(record.cells()[0]);
      is_odd = is_odd && (corner.empty() ? !label.empty() : has_digit(label));
      if (word && lower_case(label) == lower_case(corner)) word.reset();
      // "North site" above "South site" is one of them.
      if (word && word->size() != corner.size() && heading_word(label) == word) word.reset();
    }
    is_heading = word.has_value();
    is_empty_corner = is_odd && corner.empty();
  }

  bool has_label = false;
  bool is_heading = false;
  bool heads_numbers = false;
  /// Whether the first cell is empty or has no digit, unlike all below.
  bool is_odd = false;
  bool is_empty_corner = false;
};

}  // namespace

HeaderOdds weigh_first_row(const TableSurvey& table, Records record) {
  const NumberContrast row(table, record);
  const LabelContrast label(table, std::move(record));
  if (label.is_heading) return HeaderOdds::likely;
  const Index count = std::ssize(row.numbers);
  const bool is_lower_level = table.header.size() == table.width;
  if (count == 0 || row.rows == 0 || !row.may_be_names || !(row.is_distinct() || is_lower_level))
    return HeaderOdds::unlikely;

  const bool is_ordered = count >= 2 && is_monotonic(row.numbers);
  const bool is_alone_in_order =
      is_ordered && count >= (label.has_label ? 3 : 4) && 5 * row.ordered_rows < row.rows;
  const bool is_outside = 2 * row.outside > count;
  const bool is_far = 2 * row.far_outside > count;
  const bool is_rounder = row.is_whole && 2 * row.fractions > row.cells;
  const bool is_odd_label = label.is_odd && !table.columns[0].is_numeric();

  if (is_ordered && row.counts_from_zero() && (row.fractions > 0 || label.is_empty_corner))
    return HeaderOdds::likely;
  if (is_ordered && (label.heads_numbers || (row.is_years() && (is_outside || is_rounder))))
    return HeaderOdds::likely;
  // Each of these is rare in a row of data, and two together hardly ever come.
  const auto signs = std::ranges::count(
      std::array{is_alone_in_order, is_far, is_rounder && count >= 2, is_odd_label,
                 row.is_evenly_stepped() && (is_alone_in_order || is_far)},
      true);
  if (signs >= 2 || (is_far && row.is_years() && label.has_label)) return HeaderOdds::likely;
  const bool is_chance = is_alone_in_order && count < 4;
  return (signs == 1 && !is_chance) || (is_ordered && row.is_years()) ? HeaderOdds::possible
                                                                      : HeaderOdds::unlikely;
}

}  // namespace tubal
