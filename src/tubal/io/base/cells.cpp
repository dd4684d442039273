#include "tubal/io/base/cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>

#include "tubal/core/error.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t most_cells = std::size_t{1} << 20U;
constexpr std::size_t longest_number = 400;

// A no-break space is one byte in Latin-1, and two in UTF-8; the last is a narrow one.
constexpr std::array spaces{" "sv, "\t"sv, "\u00a0"sv, "\xa0"sv, "\u202f"sv};

bool drop_start(std::string_view& text, std::string_view start) {
  if (!text.starts_with(start)) return false;
  text.remove_prefix(start.size());
  return true;
}

std::string_view without_spaces(std::string_view text) {
  const auto is_plain = [](char letter) { return letter > ' ' && letter <= '~'; };
  if (text.empty() || (is_plain(text.front()) && is_plain(text.back()))) return text;
  for (std::size_t size = 0; size != text.size();) {
    size = text.size();
    for (const std::string_view space : spaces) {
      drop_start(text, space);
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

/// Moves the digits before the decimal mark to `plain`. False if they are grouped wrongly.
bool take_whole_part(std::string_view& text, char decimal_mark, std::string& plain) {
  const auto take_digits = [&] {
    const auto count =
        static_cast<std::size_t>(std::ranges::find_if_not(text, is_decimal_digit) - text.begin());
    plain += text.substr(0, count);
    text.remove_prefix(count);
    return count;
  };
  const auto drop_group_mark = [&] {
    return drop_start(text, decimal_mark == '.' ? "," : ".") || drop_start(text, "'") ||
           std::ranges::any_of(
               spaces, [&](auto space) { return space != "\t" && drop_start(text, space); });
  };
  const bool starts_with_zero = text.starts_with('0');
  const std::size_t first = take_digits();
  while (!text.empty() && text[0] != decimal_mark && drop_group_mark()) {
    if (first == 0 || first > 3 || starts_with_zero || take_digits() != 3) return false;
  }
  return true;
}

}  // namespace

Records::Records(std::string_view text, char separator, std::span<const Index> hash_rows)
    : text_(text.substr(0, text.find_last_not_of('\x1a') + 1)),
      separator_(separator),
      hash_rows_(hash_rows) {
  if (text_.starts_with("\xef\xbb\xbf")) at_ = 3;
}

bool Records::is_at_end_of_line() const {
  return at_ == text_.size() || text_[at_] == '\n' || text_[at_] == '\r';
}

// Python's csv module, misused on Windows, ends its lines in CR CR LF.
void Records::pass_end_of_line() {
  const std::string_view rest = text_.substr(at_);
  at_ += rest.starts_with("\r\r\n") ? 3 : rest.starts_with("\r\n") ? 2 : rest.empty() ? 0 : 1;
  ++next_line_;
}

bool Records::is_at_blank() const {
  return at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && separator_ != '\t'));
}

// A spreadsheet's #N/A and #DIV/0! are cells, as is a heading that is only #.
bool Records::is_at_comment() const {
  const std::string_view rest = text_.substr(at_);
  return rest[0] == '#' && !(rest.size() > 1 && rest[1] == separator_ && separator_ != blanks) &&
         std::ranges::none_of(std::array{"#N/A", "#NA", "#NV", "#DIV/", "#VALUE", "#NUM", "#REF"},
                              [&](const char* word) { return rest.starts_with(word); }) &&
         !std::ranges::binary_search(hash_rows_, next_line_);
}

void Records::pass_quoted() {
  const Index opened = next_line_;
  for (++at_; at_ < text_.size(); ++at_) {
    if (is_comment_ && is_at_end_of_line()) return;
    if (text_[at_] == '\n') ++next_line_;
    if (text_[at_] == '"' && !text_.substr(++at_).starts_with('"')) return;
  }
  if (!is_comment_) refuse_line(opened, "a quote is never closed");
}

void Records::pass_cell() {
  while (is_at_blank()) ++at_;
  if (text_.substr(at_).starts_with('"')) pass_quoted();
  while (!is_at_end_of_line() && !(separator_ == blanks ? is_at_blank() : text_[at_] == separator_))
    ++at_;
}

bool Records::next() {
  while (next_or_comment()) {
    if (!is_comment_) return true;
  }
  return false;
}

bool Records::next_or_comment() {
  cells_.clear();
  if (!is_comment_) blank_lines_ = 0;
  std::size_t start = 0;
  for (;; pass_end_of_line(), ++blank_lines_) {
    start = at_;
    while (is_at_blank()) ++at_;
    if (at_ == text_.size()) return false;
    if (!is_at_end_of_line()) break;
  }
  is_comment_ = is_at_comment();
  line_ = next_line_;
  if (separator_ != blanks) at_ = start;
  for (bool has_more = true; has_more;) {
    if (cells_.size() == most_cells)
      refuse_line(line_, fmt::format("it passes the limit of {} cells", most_cells));
    start = at_;
    pass_cell();
    cells_.push_back(text_.substr(start, at_ - start));
    while (separator_ == blanks && is_at_blank()) ++at_;
    has_more = !is_at_end_of_line();
    if (has_more && separator_ != blanks) ++at_;
  }
  // A comment that holds the separator is quoted, by spreadsheets and by us.
  is_comment_ = is_comment_ || (cells_.size() == 1 && cells_[0].starts_with("\"#") &&
                                is_word(content_of(cells_[0])));
  pass_end_of_line();
  return true;
}

std::string_view content_of(std::string_view cell) {
  cell = without_spaces(cell);
  if (cell.size() < 2 || cell.front() != '"' || cell.back() != '"') return cell;
  return without_spaces(cell.substr(1, cell.size() - 2));
}

bool is_gap_word(std::string_view content) {
  constexpr std::array words{""sv,    "na"sv,  "n/a"sv,  "nan"sv,  "-nan"sv, "#n/a"sv,
                             "#na"sv, "#nv"sv, "<na>"sv, "null"sv, "none"sv, "missing"sv,
                             "?"sv,   "-"sv,   "--"sv,   "."sv,    "\\n"sv};
  if (content.size() > 7 || (!content.empty() && is_decimal_digit(content.back()))) return false;
  return std::ranges::count(words, lower_case(content)) > 0;
}

std::optional<double> number_in(std::string_view content, char decimal_mark) {
  if (content.size() > longest_number) return std::nullopt;
  const bool is_negative = drop_start(content, "-") || drop_start(content, "\u2212");
  if (!is_negative) drop_start(content, "+");
  std::string plain = is_negative ? "-" : "";
  if (content.starts_with('-') || !take_whole_part(content, decimal_mark, plain))
    return std::nullopt;
  for (const char letter : content) {
    if (letter == '.' && decimal_mark != '.') return std::nullopt;
    // Fortran writes D for the exponent of a double.
    plain += letter == decimal_mark ? '.' : letter == 'D' ? 'e' : letter;
  }
  double value = 0;
  const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  if (end != plain.data() + plain.size() || error == std::errc::invalid_argument)
    return std::nullopt;
  if (error == std::errc()) return value;
  const bool is_tiny = plain.find('-', 1) != std::string::npos || plain.find("0.") <= 1;
  return (is_negative ? -1 : 1) * (is_tiny ? 0 : std::numeric_limits<double>::infinity());
}

bool is_number(std::string_view content) {
  return !is_gap_word(content) && (number_in(content, '.') || number_in(content, ','));
}

bool is_word(std::string_view content) { return !is_gap_word(content) && !is_number(content); }

bool is_decimal_digit(char letter) { return letter >= '0' && letter <= '9'; }

bool has_digit(std::string_view content) { return std::ranges::any_of(content, is_decimal_digit); }

bool is_digits(std::string_view content) {
  return !content.empty() && std::ranges::all_of(content, is_decimal_digit);
}

bool has_number(const Cells& cells) { return std::ranges::any_of(cells, is_number, content_of); }

bool is_empty_row(std::span<const std::string_view> cells) {
  return std::ranges::all_of(cells, [](auto cell) { return content_of(cell).empty(); });
}

void refuse_line(Index line, const std::string& cause) {
  throw InputError(fmt::format("line {}: {}", line, cause));
}

}  // namespace tubal
