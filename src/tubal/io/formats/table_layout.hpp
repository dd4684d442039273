#pragma once

#include "tubal/io/formats/cells.hpp"

namespace tubal {

/// How a delimited text holds a matrix. docs/tables.md has the rules by which it is found.
struct TableLayout {
  char separator = ',';
  char decimal_mark = '.';
  Index first_line = 0;  ///< of the data
  Index total_line = 0;  ///< of a last row that sums up the others, if there is one
  Index rows = 0;
  /// For each cell of a row, whether it belongs to the matrix.
  std::vector<bool> is_numeric;
  /// Whether a row of nothing but separators is a row of gaps, rather than a blank line.
  bool counts_empty_rows = false;
  std::vector<std::string> warnings;

  [[nodiscard]] Index columns() const;
  [[nodiscard]] bool is_data(const Records& record) const;
};

/// Both throw InputError, naming the line, where the text is wrong or could mean two things.
char find_separator(std::string_view text);
TableLayout find_layout(std::string_view text);

/// With either decimal mark.
bool is_number(std::string_view content);

}  // namespace tubal
