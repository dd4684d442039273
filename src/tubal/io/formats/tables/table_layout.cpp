// Successive readings of the text find the rows' width, the header, the columns that hold numbers,
// and what the numbers look like.
#include "tubal/io/formats/tables/table_layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "tubal/io/base/text.hpp"
#include "tubal/io/formats/tables/table_survey.hpp"

namespace tubal {
namespace {

void find_total(TableSurvey& table) {
  constexpr std::array labels{"total", "totals", "grand total", "sum",
                              "summe", "gesamt", "mean",        "average"};
  std::string_view label;
  Index line = 0;
  for (Records record = table.records(); record.next();) {
    if (is_empty_row(record.cells())) continue;
    label = content_of(record.cells()[0]);
    line = record.line();
  }
  if (label.ends_with(':')) label.remove_suffix(1);
  if (line == table.layout.first_line || std::ranges::count(labels, lower_case(label)) == 0) return;
  table.layout.total_line = line;
  table.layout.warnings.push_back(fmt::format(
      "line {} is left out, as a '{}'; an output copies it, and does not work it out anew", line,
      label));
}

void count_rows(TableSurvey& table) {
  TableLayout& layout = table.layout;
  Index blank_lines = 0;
  Index first_blank = 0;
  std::optional<Index> first_empty;
  for (Records record = table.records(); record.next();) {
    if (!layout.is_data(record)) continue;
    if (record.cells().size() != table.width) {
      refuse_line(record.line(), fmt::format("it has {} cells, but most rows have {}",
                                             record.cells().size(), table.width));
    }
    if (!first_empty && table.width > 1 && is_empty_row(record.cells()))
      first_empty = record.line();
    if (layout.rows++ > 0 && record.blank_lines() > 0 && blank_lines++ == 0)
      first_blank = record.line() - 1;
  }
  if (first_empty) {
    layout.warnings.push_back(
        fmt::format("rows of nothing but separators, as on line {}, are read as rows of gaps; "
                    "remove them if they are blank lines",
                    *first_empty));
  }
  if (table.width == 1 && blank_lines > 0 && blank_lines + 1 < layout.rows) {
    refuse_line(first_blank,
                "in a single column, a blank line may or may not be a gap; write NA, or remove it");
  }
}

}  // namespace

std::string_view TableSurvey::heading(std::size_t column) const {
  return header.empty() ? "" : content_of(header[column]);
}

std::string TableSurvey::name_of(std::size_t column) const {
  return heading(column).empty() ? fmt::format("column {}", column + 1)
                                 : fmt::format("column '{}'", printable(heading(column)));
}

Index TableLayout::columns() const { return std::ranges::count(is_numeric, true); }

Records TableLayout::records(std::string_view text) const { return {text, separator, hash_rows}; }

bool TableLayout::is_data(const Records& record) const {
  return record.line() >= first_line && record.line() != total_line && !record.is_comment() &&
         (!is_empty_row(record.cells()) ||
          (counts_empty_rows && record.cells().size() == is_numeric.size()));
}

TableLayout find_layout(std::string_view text) {
  TableSurvey table{text};
  table.layout.separator = find_separator(text);
  find_rows(table);
  tally_columns(table);
  find_header(table);
  find_total(table);
  tally_columns(table);
  choose_columns(table);
  count_rows(table);
  choose_decimal_mark(table);
  check_dates(table);
  return std::move(table.layout);
}

}  // namespace tubal
