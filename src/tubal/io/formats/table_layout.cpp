// Successive readings of the text find the rows' width, the columns that hold numbers, the header,
// and what the numbers look like.
#include "tubal/io/formats/table_layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <functional>
#include <map>

#include "tubal/core/error.hpp"
#include "tubal/io/text.hpp"

namespace tubal {
namespace {

using Cells = std::vector<std::string_view>;

bool is_empty_row(const Cells& cells) {
  return std::ranges::all_of(cells, [](auto cell) { return content_of(cell).empty(); });
}

bool is_words(std::string_view cell) {
  return !is_gap_word(content_of(cell)) && !is_number(content_of(cell));
}

bool has_decimals(std::string_view cell) {
  return is_number(content_of(cell)) && cell.find_first_of(".,") != std::string::npos;
}

bool starts_with_digit(std::string_view cell) {
  const std::string_view content = content_of(cell);
  return !content.empty() && content[0] >= '0' && content[0] <= '9';
}

/// The most common among rows that have a number; of equals, the greatest.
std::size_t find_width(std::string_view text, char separator) {
  std::map<std::size_t, Index, std::greater<>> rows;
  for (Records record(text, separator); record.next();) {
    if (std::ranges::any_of(record.cells(), [](auto cell) { return is_number(content_of(cell)); }))
      ++rows[record.cells().size()];
  }
  if (rows.empty()) throw InputError("it is text, but no table of numbers");
  return std::ranges::max_element(rows, {}, [](const auto& count) { return count.second; })->first;
}

struct ColumnTally {
  void add(std::string_view cell, Index line) {
    const std::string_view content = content_of(cell);
    is_blank = is_blank && content.empty();
    if (is_gap_word(content)) return;
    if (is_number(content)) return void(++numbers);
    if (words++ == 0) {
      first_word = content;
      first_word_line = line;
    }
    has_other_words = has_other_words || content != first_word;
  }
  /// One word among numbers is some marker, however often it comes.
  [[nodiscard]] bool is_numeric() const {
    return numbers > 0 && (numbers >= words || (!has_other_words && numbers >= 3));
  }

  Index numbers = 0;
  Index words = 0;
  std::string_view first_word;
  Index first_word_line = 0;
  bool has_other_words = false;
  bool is_blank = true;
};

class LayoutFinder {
 public:
  explicit LayoutFinder(std::string_view text) : text_(text) {
    layout_.separator = find_separator(text);
    width_ = find_width(text, layout_.separator);
  }

  TableLayout find() {
    tally_columns();
    find_first_row();
    check_header();
    find_total();
    tally_columns();
    choose_columns();
    check_rows();
    return layout_;
  }

 private:
  [[nodiscard]] Records records() const { return {text_, layout_.separator}; }

  void tally_columns() {
    columns_.assign(width_, {});
    for (Records record = records(); record.next();) {
      if (record.line() < layout_.first_line || record.line() == layout_.total_line ||
          record.cells().size() != width_)
        continue;
      for (std::size_t j = 0; j < width_; ++j) columns_[j].add(record.cells()[j], record.line());
    }
  }

  /// In the columns that have any.
  [[nodiscard]] std::vector<double> numbers_of(const Cells& cells) const {
    std::vector<double> numbers;
    for (std::size_t j = 0; j < std::min(width_, cells.size()); ++j) {
      const std::string_view content = content_of(cells[j]);
      if (columns_[j].is_numeric() && is_number(content))
        numbers.push_back(number_in(content, '.').value_or(number_in(content, ',').value_or(0)));
    }
    return numbers;
  }

  [[nodiscard]] Index count_misplaced_words(const Cells& cells) const {
    Index count = 0;
    for (std::size_t j = 0; j < std::min(width_, cells.size()); ++j)
      count += columns_[j].numbers > 0 && is_words(cells[j]) ? 1 : 0;
    return count;
  }

  /// Years, wavelengths, or the numbers that pandas gives to unnamed columns.
  [[nodiscard]] bool is_header_of_numbers(Records record) const {
    const auto is_rising = [](const std::vector<double>& numbers) {
      return std::ranges::adjacent_find(numbers, std::greater_equal()) == numbers.end();
    };
    const Cells cells = record.cells();
    const std::vector<double> numbers = numbers_of(cells);
    if (numbers.size() < 2 || !is_rising(numbers) || !record.next()) return false;
    const std::vector<double> below = numbers_of(record.cells());
    const bool counts_up = numbers.back() - numbers[0] == static_cast<double>(numbers.size() - 1) &&
                           std::ranges::none_of(cells, has_decimals);
    const bool has_fractions_below = std::ranges::any_of(record.cells(), has_decimals);
    const bool has_label = numbers.size() + 1 == width_ && !is_number(content_of(cells[0])) &&
                           !is_gap_word(content_of(record.cells()[0]));
    if (counts_up && numbers[0] == 0 && (has_label || numbers.size() == width_))
      return has_fractions_below || (has_label && content_of(cells[0]).empty());
    return has_label && numbers.size() >= 3 && numbers[0] >= 100 &&
           (below.empty() || !is_rising(below) || below[0] < numbers[0] / 2 || counts_up);
  }

  /// The data start after the last title or header that comes before a row of numbers.
  void find_first_row() {
    std::optional<Records> candidate;  // the first of the rows of gaps since then
    Records record = records();
    while (record.next()) {
      const Cells& cells = record.cells();
      const Index numbers = std::ssize(numbers_of(cells));
      const Index words = count_misplaced_words(cells);
      if (is_empty_row(cells) &&
          (header_.size() != width_ && !(header_line_ == 0 && cells.size() == width_)))
        continue;
      const bool may_be_header = header_.size() != width_;
      const bool has_numbers_for_names =
          cells.size() == width_ && may_be_header && is_header_of_numbers(record);
      if (has_numbers_for_names)
        layout_.warnings.push_back(fmt::format("line {} was taken for a header", record.line()));
      if (cells.size() != width_ && !may_be_header && numbers > 0) break;
      if (cells.size() != width_ || has_numbers_for_names ||
          (words > 0 && words >= numbers + (may_be_header ? 0 : 1))) {
        header_ = cells;
        header_line_ = record.line();
        candidate.reset();
      } else if (numbers > 0) {
        break;
      } else if (!candidate) {
        candidate = record;
      }
    }
    // A spreadsheet pads a title with separators.
    if (record.cells().empty()) throw InputError("it is text, but no table of numbers");
    const bool is_title =
        candidate && header_.size() != width_ && is_words(candidate->cells()[0]) &&
        is_empty_row({candidate->cells().begin() + 1, candidate->cells().end()}) &&
        starts_with_digit(candidate->cells()[0]) != starts_with_digit(record.cells()[0]);
    layout_.first_line = (candidate && !is_title ? *candidate : record).line();
  }

  /// What comes just before the data, if it is not as wide, must be a title.
  void check_header() {
    if (header_.empty() || header_.size() == width_) return;
    const auto words = static_cast<std::size_t>(std::ranges::count_if(header_, is_words));
    const std::size_t numbers = numbers_of(header_).size();
    if (words == header_.size() && words + 1 == width_ && words > 1) {
      header_.insert(header_.begin(), "");  // R gives the rows' names no heading
      return;
    }
    const bool is_by_commas = layout_.separator == ',';
    const bool is_title =
        layout_.separator == blanks
            ? words > 0
            : (header_.size() == 1 && words == 1 && !(is_by_commas && is_halves())) ||
                  (words < header_.size() && words > 0 && count_misplaced_words(header_) > 0) ||
                  (words > 0 && numbers < 2 && 2 * header_.size() < width_);
    if (!is_title) {
      refuse_line(
          header_line_,
          fmt::format("it has {} cells, but the rows below have {}{}", header_.size(), width_,
                      is_by_commas && words == header_.size()
                          ? "; decimal commas need quotes, or ; between the cells"
                          : ""));
    }
    header_.clear();
  }

  void find_total() {
    constexpr std::array labels{"total", "totals", "grand total", "sum",
                                "summe", "gesamt", "mean",        "average"};
    std::string_view label;
    Index line = 0;
    for (Records record = records(); record.next();) {
      if (is_empty_row(record.cells())) continue;
      label = content_of(record.cells()[0]);
      line = record.line();
    }
    if (label.ends_with(':')) label.remove_suffix(1);
    if (line == layout_.first_line || std::ranges::count(labels, lower_case(label)) == 0) return;
    layout_.total_line = line;
    layout_.warnings.push_back(fmt::format("line {} is left out, as a '{}'", line, label));
  }

  /// Whether the rows could be single numbers with a decimal comma.
  [[nodiscard]] bool is_halves() const {
    return width_ == 2 && columns_[0].is_numeric() && columns_[1].is_numeric() &&
           text_.find('.', header_[0].data() + header_[0].size() - text_.data()) ==
               std::string::npos;
  }

  [[nodiscard]] std::string name_of(std::size_t column) const {
    const std::string_view name = header_.empty() ? "" : content_of(header_[column]);
    return name.empty() ? fmt::format("column {}", column + 1)
                        : fmt::format("column '{}'", printable(name));
  }

  void choose_columns() {
    std::vector<bool>& is_numeric = layout_.is_numeric;
    for (const ColumnTally& column : columns_) is_numeric.push_back(column.is_numeric());
    const auto is_unnamed = [&](std::size_t j) {
      return header_.empty() || content_of(header_[j]).empty() ||
             content_of(header_[j]) == "Unnamed: 0";
    };
    // pandas and R number the rows in a first column with no name.
    if (!header_.empty() && is_unnamed(0) && std::ranges::count(is_numeric, true) > 1 &&
        !is_unnamed(1))
      is_numeric[0] = false;
    const auto first =
        static_cast<std::size_t>(std::ranges::find(is_numeric, true) - is_numeric.begin());
    if (first == width_) throw InputError("it is text, but no column holds numbers");
    const std::size_t end =
        is_numeric.rend() - std::find(is_numeric.rbegin(), is_numeric.rend(), true);
    const bool has_words =
        std::ranges::any_of(columns_, [](const auto& column) { return column.words > 0; });
    layout_.counts_empty_rows = !has_words;
    for (std::size_t j = 0; j < width_; ++j) {
      const ColumnTally& column = columns_[j];
      if (is_numeric[j] && column.words > 0) {
        refuse_line(
            column.first_word_line,
            fmt::format("'{}' in {} is not a number; for a gap, leave the cell empty or write NA",
                        printable(column.first_word), name_of(j)));
      }
      // A column of gaps keeps its place, unless it is only what a last separator leaves.
      const bool is_padding =
          column.is_blank && is_unnamed(j) && (j >= end || (has_words && j < first));
      if (column.numbers + column.words == 0 && !is_padding)
        is_numeric[j] = !has_words || !column.is_blank || (j > first && j < end);
      if (!is_numeric[j] && column.words > 0 &&
          (column.numbers > 0 || has_unit(column.first_word))) {
        layout_.warnings.push_back(fmt::format("{} is left out as text, such as '{}' on line {}",
                                               name_of(j), printable(column.first_word),
                                               column.first_word_line));
      }
    }
  }

  /// As in 5%, $3 and 12.8 mm.
  static bool has_unit(std::string_view content) {
    const std::size_t first = content.find_first_of("0123456789");
    const std::size_t last = content.find_last_of("0123456789");
    return first != std::string::npos &&
           !(first > 0 && std::isalpha(static_cast<unsigned char>(content[0])) != 0) &&
           is_number(content.substr(first, last + 1 - first));
  }

  /// A number that shows which the decimal mark is, or that could have either.
  struct Witness {
    std::string_view content;
    Index line = 0;
  };

  void check_rows() {
    Witness point;
    Witness comma;
    Witness either;
    Index blank_lines = 0;
    Index first_blank = 0;
    for (Records record = records(); record.next();) {
      if (!layout_.is_data(record)) continue;
      if (record.cells().size() != width_) {
        refuse_line(record.line(), fmt::format("it has {} cells, but most rows have {}",
                                               record.cells().size(), width_));
      }
      if (layout_.rows++ > 0 && record.blank_lines() > 0 && blank_lines++ == 0)
        first_blank = record.line() - 1;
      for (std::size_t j = 0; j < width_; ++j) {
        const std::string_view content = content_of(record.cells()[j]);
        if (!layout_.is_numeric[j] || is_gap_word(content)) continue;
        const bool has_comma = content.find(',') != std::string::npos;
        if (!has_comma && (point.line > 0 || content.find('.') == std::string::npos)) continue;
        const bool by_point = number_in(content, '.').has_value();
        const bool by_comma = number_in(content, ',').has_value();
        Witness& witness = by_point == by_comma ? either : by_point ? point : comma;
        if (witness.line == 0 && (has_comma || !by_comma)) witness = {content, record.line()};
      }
    }
    if (width_ == 1 && blank_lines > 0 && blank_lines + 1 < layout_.rows)
      refuse_line(
          first_blank,
          "in a single column, a blank line may or may not be a gap; write NA, or remove it");
    choose_decimal_mark(point, comma, either);
  }

  void choose_decimal_mark(Witness point, Witness comma, Witness either) {
    if (point.line > 0 && comma.line > 0) {
      refuse_line(comma.line,
                  fmt::format("'{}' has a decimal comma, but '{}' on line {} has a decimal point",
                              printable(comma.content), printable(point.content), point.line));
    }
    if (point.line == 0 && comma.line == 0 && either.line > 0) {
      refuse_line(either.line,
                  fmt::format("the comma in '{}' may be decimal, or may part thousands",
                              printable(either.content)));
    }
    layout_.decimal_mark = comma.line > 0 ? ',' : '.';
  }

  std::string_view text_;
  TableLayout layout_;
  std::size_t width_;
  std::vector<ColumnTally> columns_;
  Cells header_;
  Index header_line_ = 0;
};

}  // namespace

Index TableLayout::columns() const { return std::ranges::count(is_numeric, true); }

bool TableLayout::is_data(const Records& record) const {
  return record.line() >= first_line && record.line() != total_line &&
         (!is_empty_row(record.cells()) ||
          (counts_empty_rows && record.cells().size() == is_numeric.size()));
}

TableLayout find_layout(std::string_view text) { return LayoutFinder(text).find(); }

}  // namespace tubal
