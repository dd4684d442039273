#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tubal/io/base/cells.hpp"

namespace tubal {

/// How a delimited text holds a matrix. docs/tables.md has the rules by which it is found.
struct TableLayout {
  char separator = ',';
  char decimal_mark = '.';
  std::optional<Index> header_line;
  Index first_line = 0;             ///< of the data
  std::optional<Index> total_line;  ///< of a last row that sums up the others
  /// The lines that start with # and are rows, not comments.
  std::vector<Index> hash_rows;
  Index rows = 0;
  /// For each cell of a row, whether it belongs to the matrix.
  std::vector<bool> is_numeric;
  /// Whether a row of nothing but separators is a row of gaps, rather than a blank line.
  bool counts_empty_rows = false;
  std::vector<std::string> warnings;

  [[nodiscard]] Index columns() const;
  /// They must not outlive the layout.
  [[nodiscard]] Records records(std::string_view text) const;
  [[nodiscard]] bool is_data(const Records& record) const;
};

/// Throws InputError, naming the line, where the text is wrong or could mean two things.
TableLayout find_layout(std::string_view text);

}  // namespace tubal
