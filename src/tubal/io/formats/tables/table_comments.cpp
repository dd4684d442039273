// A line that starts with # is a comment, or a row whose label is something like #7 or #ff0000.
#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tubal/core/error.hpp"
#include "tubal/io/formats/tables/table_calendar.hpp"
#include "tubal/io/formats/tables/table_survey.hpp"

namespace tubal {
namespace {

/// How many rows with a number have each width; the widest first.
using Widths = std::map<std::size_t, Index, std::greater<>>;

/// Where the lines of the table's width that are surely no comments lie, and how they start.
struct PlainRows {
  explicit PlainRows(const TableSurvey& table) {
    bool is_in_data = false;
    for (Records record = table.records(); record.next();) {
      const Cells& cells = record.cells();
      if (cells.size() != table.width || is_empty_row(cells)) continue;
      if (!first_line) first_line = record.line();
      if (!has_number(cells)) {
        if (!is_in_data && !header_line) header_line = record.line();
        continue;
      }
      is_in_data = true;
      const std::string_view label = content_of(cells[0]);
      ++(is_number(label) || is_date(label) ? values : labels);
    }
  }

  std::optional<Index> first_line;
  std::optional<Index> header_line;
  Index values = 0;
  Index labels = 0;
};

std::string lines_from(const std::vector<Index>& lines) {
  return lines.size() == 1 ? fmt::format("line {}", lines[0])
                           : fmt::format("line {} and {} more", lines[0], lines.size() - 1);
}

void sort_hash_lines(TableSurvey& table) {
  const PlainRows plain(table);
  std::vector<Index> rows;
  std::vector<Index> passed;
  bool has_labelled_numbers = false;
  for (Records record = table.records(); record.next_or_comment();) {
    const Cells& cells = record.cells();
    if (!record.is_comment() || cells.size() != table.width || table.width == 1 ||
        record.line() < plain.header_line)
      continue;
    const bool is_within =
        has_labelled_numbers || record.line() > plain.first_line.value_or(record.line());
    const std::string_view label = content_of(cells[0]);
    const bool is_label =
        plain.values <= plain.labels && label.size() > 1 && (label[1] != ' ' || plain.labels == 0);
    const bool has_numbers = has_number(cells);
    if (is_label && (has_numbers || is_within)) {
      rows.push_back(record.line());
      has_labelled_numbers = has_labelled_numbers || has_numbers;
    } else if (is_within && has_numbers) {
      passed.push_back(record.line());
    }
  }
  if (has_labelled_numbers) {
    table.layout.warnings.push_back(fmt::format(
        "the # on {} is read as part of a row's label; remove such a line if it is a comment",
        lines_from(rows)));
    table.layout.hash_rows = rows;
  } else {
    passed.insert(passed.end(), rows.begin(), rows.end());
  }
  if (passed.empty()) return;
  table.layout.warnings.push_back(fmt::format(
      "the # on {} is read as the start of a comment, though the cells of a row follow; put the "
      "first cell in quotes if it is a label",
      lines_from(passed)));
}

}  // namespace

void find_rows(TableSurvey& table) {
  Widths plain;
  Widths hashed;
  for (Records record = table.records(); record.next_or_comment();) {
    const Cells& cells = record.cells();
    if (record.is_comment() && content_of(cells[0]) == "#") continue;
    if (has_number(cells)) {
      ++(record.is_comment() ? hashed : plain)[cells.size()];
    } else if (record.is_comment()) {
      hashed.try_emplace(cells.size(), 0);
    }
  }
  const Widths& widths = plain.empty() ? hashed : plain;
  const auto commonest = std::ranges::max_element(widths, {}, &Widths::value_type::second);
  if (widths.empty() || commonest->second == 0)
    throw InputError("it is text, but no table of numbers");
  table.width = commonest->first;
  if (hashed.contains(table.width)) sort_hash_lines(table);
}

}  // namespace tubal
