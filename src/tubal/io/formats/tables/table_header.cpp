// Where a table's titles and headers end, and its data start.
#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <set>
#include <span>
#include <string>

#include "tubal/core/error.hpp"
#include "tubal/io/formats/tables/table_calendar.hpp"
#include "tubal/io/formats/tables/table_survey.hpp"

namespace tubal {
namespace {

bool starts_with_digit(std::string_view cell) { return has_digit(content_of(cell).substr(0, 1)); }

/// A spreadsheet pads a title with separators.
bool is_padded_title(const Cells& cells) {
  return cells.size() > 1 && is_word(content_of(cells[0])) &&
         is_empty_row(std::span(cells).subspan(1));
}

class HeaderFinder {
 public:
  explicit HeaderFinder(TableSurvey& table)
      : table_(table), header_(table.header), width_(table.width) {}

  void find() {
    find_first_row();
    check_header();
    if (!header_.empty()) table_.layout.header_line = header_line_;
    report();
  }

 private:
  /// In the columns that have any.
  [[nodiscard]] Index count_numbers(const Cells& cells) const {
    Index count = 0;
    for (std::size_t j = 0; j < std::min(width_, cells.size()); ++j)
      count += table_.columns[j].is_numeric() && is_number(content_of(cells[j])) ? 1 : 0;
    return count;
  }

  [[nodiscard]] Index count_misplaced_words(const Cells& cells) const {
    Index count = 0;
    for (std::size_t j = 0; j < std::min(width_, cells.size()); ++j)
      count += table_.columns[j].numbers > 0 && is_word(content_of(cells[j])) ? 1 : 0;
    return count;
  }

  /// Whether it has a word where the rows have dates.
  [[nodiscard]] bool heads_dates(const Cells& cells) const {
    for (std::size_t j = 0; j < width_; ++j) {
      const std::string_view content = content_of(cells[j]);
      if (table_.columns[j].is_dated() && is_word(content) && !has_digit(content)) return true;
    }
    return false;
  }

  [[nodiscard]] bool has_date(const Cells& cells) const {
    for (std::size_t j = 0; j < width_; ++j) {
      // One date alone may be a column's name.
      if (table_.columns[j].is_dated() && table_.columns[j].dates > 1 &&
          is_date(content_of(cells[j])))
        return true;
    }
    return false;
  }

  /// Whether a row of bare separators above the data is a blank line, as it is under a title.
  [[nodiscard]] bool is_spacing(const Cells& cells) const {
    return header_line_ == 0 ? cells.size() != width_ : !has_names();
  }

  [[nodiscard]] bool has_names() const {
    return header_.size() == width_ && !is_padded_title(header_);
  }

  /// Of a row as wide as the rest, whose words do not already show it to be a header.
  bool is_header_in_disguise(const Records& record) {
    const Cells& cells = record.cells();
    if (is_empty_row(cells) || is_padded_title(cells)) return false;
    if (heads_dates(cells)) return true;
    // Names that repeat are the upper level of a header.
    if (has_weighed_ || (has_names() && std::set(header_.begin(), header_.end()).size() == width_))
      return false;
    has_weighed_ = true;
    const HeaderOdds odds = weigh_first_row(table_, record);
    if (odds == HeaderOdds::possible) {
      table_.layout.warnings.push_back(
          fmt::format("line {} is read as data, but is unlike the rows below; if it is a header, "
                      "start its names with a letter",
                      record.line()));
    }
    return odds == HeaderOdds::likely;
  }

  /// The data start after the last title or header that comes before a row of numbers.
  void find_first_row() {
    std::optional<Records> candidate;  // the first of the rows of gaps since then
    Records record = table_.records();
    while (record.next()) {
      const Cells& cells = record.cells();
      const Index numbers = count_numbers(cells);
      const Index words = count_misplaced_words(cells);
      const bool may_be_header = header_.size() != width_;
      if (is_empty_row(cells) && is_spacing(cells)) continue;
      if (cells.size() != width_ && !may_be_header && numbers > 0) break;
      const bool is_plain =
          cells.size() != width_ || (words > 0 && words >= numbers + (may_be_header ? 0 : 1));
      if (!(cells.size() == width_ && has_date(cells)) &&
          (is_plain || is_header_in_disguise(record))) {
        header_ = cells;
        header_line_ = record.line();
        is_guessed_ = !is_plain || numbers > 0;
        candidate.reset();
      } else if (numbers > 0) {
        break;
      } else if (!candidate) {
        candidate = record;
      }
    }
    if (record.cells().empty()) throw InputError("it is text, but no table of numbers");
    const bool is_title =
        candidate && header_.size() != width_ && is_padded_title(candidate->cells()) &&
        starts_with_digit(candidate->cells()[0]) != starts_with_digit(record.cells()[0]);
    table_.layout.first_line = (candidate && !is_title ? *candidate : record).line();
  }

  /// Whether the rows could be single numbers with a decimal comma.
  [[nodiscard]] bool is_halves() const {
    const std::string_view text = table_.text;
    return width_ == 2 && table_.columns[0].is_numeric() && table_.columns[1].is_numeric() &&
           text.find('.', header_[0].data() + header_[0].size() - text.data()) == std::string::npos;
  }

  /// What comes just before the data, if it is not as wide, must be a title.
  void check_header() {
    if (header_.size() == width_ && width_ > 2 && is_padded_title(header_)) header_.clear();
    if (header_.empty() || header_.size() == width_) return;
    const auto words =
        static_cast<std::size_t>(std::ranges::count_if(header_, is_word, content_of));
    if (words == header_.size() && words + 1 == width_ && table_.columns.back().is_blank)
      return header_.push_back("");  // the rows end in a separator
    if (words == header_.size() && words + 1 == width_ && words > 1) {
      header_.insert(header_.begin(), "");  // R gives the rows' names no heading
      table_.is_header_short = true;
      return;
    }
    const bool is_by_commas = table_.layout.separator == ',';
    const bool is_title =
        table_.layout.separator == blanks
            ? words > 0
            : (header_.size() == 1 && words == 1 && !(is_by_commas && is_halves())) ||
                  (words < header_.size() && words > 0 && count_misplaced_words(header_) > 0) ||
                  (words > 0 && count_numbers(header_) < 2 && 2 * header_.size() < width_);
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

  /// One header of words is no guess. Anything else above the data could be a row of it.
  void report() {
    TableLayout& layout = table_.layout;
    std::optional<Index> first;
    Index last = 0;
    for (Records record = table_.records(); record.next() && record.line() < layout.first_line;) {
      if (is_empty_row(record.cells())) continue;
      last = record.line();
      if (!first) first = last;
    }
    if (!first) return;
    if (first != last) {
      layout.warnings.push_back(
          fmt::format("lines {} to {} were taken for titles and headers", *first, last));
    } else if (header_.empty() || is_guessed_) {
      layout.warnings.push_back(
          fmt::format("line {} was taken for a {}; if it is data, put a line of names above it",
                      last, header_.empty() ? "title" : "header"));
    }
  }

  TableSurvey& table_;
  Cells& header_;
  std::size_t width_;
  Index header_line_ = 0;
  bool is_guessed_ = false;
  bool has_weighed_ = false;
};

}  // namespace

void find_header(TableSurvey& table) { HeaderFinder(table).find(); }

}  // namespace tubal
