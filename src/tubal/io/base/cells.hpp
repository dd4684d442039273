#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tubal/core/geometry.hpp"

// The records of a delimited text, and what their cells say.

namespace tubal {

/// As a separator, this stands for any run of spaces and tabs.
inline constexpr char blanks = ' ';

using Cells = std::vector<std::string_view>;

/// Reads records one by one, passing over blank lines and comments. Cells may be quoted as in
/// RFC 4180, and are views of the text as it was typed.
class Records {
 public:
  /// `hash_rows` has the lines, in order, that start with # and yet are no comments.
  Records(std::string_view text, char separator, std::span<const Index> hash_rows = {});

  /// False at the end. Throws InputError for a quote that is never closed, or too many cells.
  bool next();
  /// The same, but it stops at comments too.
  bool next_or_comment();

  [[nodiscard]] const Cells& cells() const { return cells_; }
  [[nodiscard]] bool is_comment() const { return is_comment_; }
  /// Where the record starts, from 1.
  [[nodiscard]] Index line() const { return line_; }
  /// The blank lines just before it.
  [[nodiscard]] Index blank_lines() const { return blank_lines_; }

 private:
  [[nodiscard]] bool is_at_end_of_line() const;
  void pass_end_of_line();
  [[nodiscard]] bool is_at_blank() const;
  [[nodiscard]] bool is_at_comment() const;
  void pass_quoted();
  void pass_cell();

  std::string_view text_;
  char separator_;
  std::span<const Index> hash_rows_;
  std::size_t at_ = 0;
  Index next_line_ = 1;
  Index line_ = 0;
  Index blank_lines_ = 0;
  bool is_comment_ = false;
  Cells cells_;
};

/// Without its quotes and the blanks around it.
std::string_view content_of(std::string_view cell);

/// Whether a cell's content is empty, or one of the usual words for a gap.
bool is_gap_word(std::string_view content);

/// The number that a cell's content spells with this decimal mark, a point or a comma. The other
/// mark, a space or an apostrophe may part its thousands.
std::optional<double> number_in(std::string_view content, char decimal_mark);

/// With either decimal mark.
bool is_number(std::string_view content);

/// Neither a number nor a gap.
bool is_word(std::string_view content);

bool is_decimal_digit(char letter);
bool has_digit(std::string_view content);
/// Digits, and nothing else.
bool is_digits(std::string_view content);

bool has_number(const Cells& cells);
bool is_empty_row(std::span<const std::string_view> cells);

/// Throws InputError: "line N: " and the cause.
[[noreturn]] void refuse_line(Index line, const std::string& cause);

}  // namespace tubal
