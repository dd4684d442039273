#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tubal/io/formats/tables/table_layout.hpp"

// The steps of find_layout, each in a file of its own. They throw InputError, naming the line.

namespace tubal {

/// How many records a guess looks at, where more would not make it better.
inline constexpr Index sampled_records = 500;

/// A cell's content, for a message to point at.
struct Witness {
  std::string_view content;
  Index line = 0;

  explicit operator bool() const { return line > 0; }
  /// Keeps the first that it is offered.
  void offer(std::string_view other, Index other_line) {
    if (line == 0) *this = {other, other_line};
  }
};

/// The kinds of cell in a column.
struct ColumnTally {
  void add(std::string_view content, Index line);
  /// One word among numbers is some marker, however often it comes.
  [[nodiscard]] bool is_numeric() const {
    return numbers > 0 && (numbers >= words || (!has_other_words && numbers >= 3));
  }
  [[nodiscard]] bool is_dated() const { return 2 * dates > numbers + words; }

  Index numbers = 0;
  Index words = 0;
  Index dates = 0;  ///< among both
  Witness word;
  Witness gap_word;  ///< other than NaN, which no text column holds
  Witness nothing;   ///< a gap word that may also mean zero
  Witness padded;    ///< digits that start with 0, as a code's do
  bool has_other_words = false;
  bool is_blank = true;
  bool is_all_digits = true;
};

/// What is known so far of a table.
struct TableSurvey {
  [[nodiscard]] Records records() const { return layout.records(text); }
  /// Its header's cell; empty if there is none.
  [[nodiscard]] std::string_view heading(std::size_t column) const;
  /// "column 'rain'" or "column 3".
  [[nodiscard]] std::string name_of(std::size_t column) const;

  std::string_view text;
  TableLayout layout = {};
  std::size_t width = 0;
  std::vector<ColumnTally> columns = {};
  /// As wide as the rows, or empty.
  Cells header = {};
  /// Whether the header, as R writes it, had no cell for the first column.
  bool is_header_short = false;
};

char find_separator(std::string_view text);
/// Finds the width, and which lines that start with # are rows.
void find_rows(TableSurvey& table);
/// Over the rows that may yet be data.
void tally_columns(TableSurvey& table);
enum class HeaderOdds { unlikely, possible, likely };
/// Whether a first row names the columns with numbers, such as years, depths or wavelengths.
HeaderOdds weigh_first_row(const TableSurvey& table, Records record);
/// Finds the header and the first row of data.
void find_header(TableSurvey& table);
void choose_columns(TableSurvey& table);
void choose_decimal_mark(TableSurvey& table);
/// Warns of dates that repeat, are out of order or are unevenly spaced.
void check_dates(TableSurvey& table);

}  // namespace tubal
