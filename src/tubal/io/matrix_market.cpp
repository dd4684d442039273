#include "tubal/io/matrix_market.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "tubal/io/base/cells.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

constexpr std::string_view market_banner = "%%matrixmarket";

/// Reads the words of a text, a line at a time.
class MarketLines {
 public:
  explicit MarketLines(std::string_view text) : rest_(text) { take_line(); }

  /// Goes on to the next line that is neither blank nor a comment; false at the end.
  bool next() {
    if (const std::string_view extra = word(); !extra.empty())
      refuse(fmt::format("'{}' is one word too many", printable(extra)));
    while (!rest_.empty()) {
      take_line();
      const std::size_t first = line_.find_first_not_of(" \t\r");
      if (first != std::string_view::npos && line_[first] != '%') return true;
    }
    line_ = {};
    return false;
  }

  /// Empty at the end of the line.
  std::string_view word() {
    const auto is_blank = [](char letter) {
      return letter == ' ' || letter == '\t' || letter == '\r';
    };
    const auto* const begin = std::ranges::find_if_not(line_, is_blank);
    const auto* const end = std::find_if(begin, line_.end(), is_blank);
    line_ = {end, line_.end()};
    return {begin, end};
  }

  template <class Number>
  Number number(const char* what) {
    const std::string_view typed = word();
    const std::string_view digits = typed.substr(typed.starts_with('+') ? 1 : 0);
    Number value{};
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    if (error == std::errc() && end == digits.data() + digits.size()) return value;
    refuse(typed.empty() ? fmt::format("{} is missing", what)
                         : fmt::format("'{}' stands where {} should", printable(typed), what));
  }

  /// Its place among the choices, in either case.
  Index choice(std::initializer_list<std::string_view> choices) {
    const std::string typed = lower_case(word());
    const auto* const found = std::ranges::find(choices, typed);
    if (found == choices.end())
      refuse(fmt::format("'{}' stands where the header has a word like '{}'", printable(typed),
                         *choices.begin()));
    return found - choices.begin();
  }

  [[noreturn]] void refuse(const std::string& cause) const { refuse_line(number_, cause); }

 private:
  void take_line() {
    line_ = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(rest_.size(), line_.size() + 1));
    ++number_;
  }

  std::string_view rest_;
  std::string_view line_;
  Index number_ = 0;
};

struct MarketHeader {
  // In the order of their words.
  enum class Values { real, complex, pattern, integer, unsigned_integer, double_precision };
  enum class Symmetry { general, symmetric, skew, hermitian };

  bool is_array;
  Values values;
  Symmetry symmetry;
  Index height = 0;
  Index width = 0;
  Index lines = 0;

  /// Of a column in the array form, which gives only a symmetric matrix's lower triangle.
  [[nodiscard]] Index first_row(Index column) const {
    return symmetry == Symmetry::general ? 0 : column + (symmetry == Symmetry::skew ? 1 : 0);
  }
};

MarketHeader read_market_header(MarketLines& text, Index bytes) {
  text.choice({market_banner});
  text.choice({"matrix"});
  MarketHeader header{text.choice({"coordinate", "array"}) == 1,
                      static_cast<MarketHeader::Values>(text.choice(
                          {"real", "complex", "pattern", "integer", "unsigned-integer", "double"})),
                      static_cast<MarketHeader::Symmetry>(
                          text.choice({"general", "symmetric", "skew-symmetric", "hermitian"}))};
  if (header.is_array && header.values == MarketHeader::Values::pattern)
    text.refuse("an array cannot be a pattern");
  text.next();
  header.height = text.number<Index>("the number of rows");
  header.width = text.number<Index>("the number of columns");
  header.lines = header.is_array ? 0 : text.number<Index>("the number of entries");
  if (std::min(header.height, header.width) < 1 || header.lines < 0)
    text.refuse("these are not the sizes of a matrix");
  const bool is_general = header.symmetry == MarketHeader::Symmetry::general;
  if (!is_general && header.height != header.width)
    text.refuse("a symmetric matrix must be square");
  if (header.is_array) {
    const Index size = count_entries({header.height, header.width});
    header.lines =
        is_general ? size : (size + header.height) / 2 - header.first_row(0) * header.height;
  }
  // Each line takes two bytes at least, so a false count is found before it takes memory.
  if (header.lines > bytes / 2)
    text.refuse(fmt::format("the file is too short for its {} entries", header.lines));
  return header;
}

}  // namespace

bool is_matrix_market(std::string_view start) {
  return lower_case(start.substr(0, market_banner.size())) == market_banner;
}

SparseHeader parse_matrix_market_header(std::string_view text) {
  MarketLines lines(text);
  const MarketHeader header = read_market_header(lines, std::ssize(text));
  return {header.height, header.width,
          header.lines * (header.symmetry == MarketHeader::Symmetry::general ? 1 : 2),
          header.values == MarketHeader::Values::complex ? Field::complex : Field::real};
}

std::vector<SparseEntry> parse_matrix_market(std::string_view text) {
  using enum MarketHeader::Symmetry;
  MarketLines lines(text);
  const MarketHeader header = read_market_header(lines, std::ssize(text));
  std::vector<SparseEntry> entries;
  entries.reserve(parse_matrix_market_header(text).entries);
  std::array<bool, 2> has_triangle{};
  SparseEntry entry{header.first_row(0) - 1, 0, 1};
  for (Index count = 0; count < header.lines; ++count) {
    if (!lines.next())
      lines.refuse(fmt::format("the file ends after {} of its {} entries", count, header.lines));
    if (!header.is_array) {
      const auto row = lines.number<Index>("a row");
      const auto column = lines.number<Index>("a column");
      if (row < 1 || row > header.height || column < 1 || column > header.width) {
        lines.refuse(fmt::format("({}, {}) lies outside a {}x{} matrix, whose indices start at 1",
                                 row, column, header.height, header.width));
      }
      entry = {row - 1, column - 1, 1};
    } else if (++entry.row == header.height) {
      entry.row = header.first_row(++entry.column);
    }
    if (header.values != MarketHeader::Values::pattern)
      entry.real = lines.number<double>("a value");
    if (header.values == MarketHeader::Values::complex)
      entry.imaginary = lines.number<double>("an imaginary part");
    entries.push_back(entry);
    if (header.symmetry == general || entry.row == entry.column) continue;
    has_triangle.at(entry.row < entry.column ? 0 : 1) = true;
    if (has_triangle[0] && has_triangle[1])
      lines.refuse("a symmetric matrix lists one triangle, but this has entries in both");
    entries.push_back({entry.column, entry.row, header.symmetry == skew ? -entry.real : entry.real,
                       header.symmetry == symmetric ? entry.imaginary : -entry.imaginary});
  }
  if (lines.next())
    lines.refuse(
        fmt::format("there are more than the {} entries that the header gives", header.lines));
  return entries;
}

}  // namespace tubal
