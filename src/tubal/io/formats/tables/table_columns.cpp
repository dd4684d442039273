// Which columns of a table belong to its matrix.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <optional>
#include <string>
#include <vector>

#include "tubal/core/error.hpp"
#include "tubal/io/base/text.hpp"
#include "tubal/io/formats/tables/table_calendar.hpp"
#include "tubal/io/formats/tables/table_survey.hpp"

namespace tubal {
namespace {

constexpr std::size_t most_column_warnings = 10;
/// Shorter padded numbers are usually measured, as wind directions are.
constexpr std::size_t shortest_code = 4;
/// After this many more other cells than dates, a column is no longer tried for dates.
constexpr Index most_undated = 50;

/// As in 5%, $3 and 12.8 mm.
bool has_unit(std::string_view content) {
  const std::size_t first = content.find_first_of("0123456789");
  const std::size_t last = content.find_last_of("0123456789");
  return first != std::string::npos &&
         !(first > 0 && std::isalpha(static_cast<unsigned char>(content[0])) != 0) &&
         is_number(content.substr(first, last + 1 - first));
}

std::string such_as(const Witness& cell) {
  return fmt::format("such as '{}' on line {}", printable(cell.content), cell.line);
}

class ColumnChooser {
 public:
  explicit ColumnChooser(TableSurvey& table)
      : table_(table),
        is_numeric_(table.layout.is_numeric),
        has_words_(std::ranges::any_of(table.columns,
                                       [](const auto& column) { return column.words > 0; })) {}

  void choose() {
    for (const ColumnTally& column : table_.columns) is_numeric_.push_back(column.is_numeric());
    const Index with_labels = table_.layout.columns();
    drop_labels();
    const auto first =
        static_cast<std::size_t>(std::ranges::find(is_numeric_, true) - is_numeric_.begin());
    if (first == table_.width) throw InputError("it is text, but no column holds numbers");
    const std::size_t end =
        is_numeric_.rend() - std::find(is_numeric_.rbegin(), is_numeric_.rend(), true);
    table_.layout.counts_empty_rows = !has_words_ && table_.layout.columns() == with_labels;
    for (std::size_t j = 0; j < table_.width; ++j) {
      const ColumnTally& column = table_.columns[j];
      if (is_numeric_[j]) {
        check_numbers(j);
      } else if (column.numbers + column.words == 0) {
        is_numeric_[j] = keeps_gaps(j, j < first, j >= end);
      } else if (!column.is_numeric() && !column.is_dated() &&
                 (column.numbers > 0 || has_unit(column.word.content))) {
        warn(j, "is left out as text, " + such_as(column.word));
      }
    }
    if (warnings_ > most_column_warnings) {
      table_.layout.warnings.push_back(
          fmt::format("{} more columns have such warnings", warnings_ - most_column_warnings));
    }
  }

 private:
  void warn(std::size_t j, const std::string& what) {
    if (++warnings_ <= most_column_warnings)
      table_.layout.warnings.push_back(table_.name_of(j) + " " + what);
  }

  [[nodiscard]] bool is_unnamed(std::size_t j) const {
    return table_.heading(j).empty() || table_.heading(j) == "Unnamed: 0";
  }

  /// What a column's numbers are, if they name the rows and measure nothing.
  [[nodiscard]] std::optional<std::string> label_kind(std::size_t j) const {
    constexpr std::array date_names{"date", "datetime", "timestamp", "datum", "fecha"};
    const ColumnTally& column = table_.columns[j];
    if (column.dates == column.numbers + column.words ||
        std::ranges::count(date_names, lower_case(table_.heading(j))) > 0)
      return "dates";
    // Between commas and with no header, they may be the decimals of the column before.
    const bool may_be_decimals = j > 0 && table_.layout.separator == ',' && table_.header.empty();
    if (column.padded && column.is_all_digits && !may_be_decimals)
      return "codes, " + such_as(column.padded);
    return std::nullopt;
  }

  void drop_labels() {
    Index left = table_.layout.columns();
    // pandas and R number the rows in a first column with no name.
    if (!table_.header.empty() && is_numeric_[0] && left > 1 && is_unnamed(0) && !is_unnamed(1)) {
      is_numeric_[0] = false;
      --left;
      warn(0, "has no name, and is left out as the rows' labels");
    }
    for (std::size_t j = 0; j < table_.width && left > 1; ++j) {
      const std::optional<std::string> kind = is_numeric_[j] ? label_kind(j) : std::nullopt;
      if (!kind) continue;
      is_numeric_[j] = false;
      --left;
      warn(j, "is left out as " + *kind);
    }
  }

  void check_numbers(std::size_t j) {
    const ColumnTally& column = table_.columns[j];
    if (column.word) {
      refuse_line(
          column.word.line,
          fmt::format("'{}' in {} is not a number; for a gap, leave the cell empty or write NA",
                      printable(column.word.content), table_.name_of(j)));
    }
    if (column.nothing)
      warn(j, fmt::format("has cells {} that are read as gaps, not as 0", such_as(column.nothing)));
  }

  /// Whether a column with no value is in the matrix. It may as well be text, or what a last
  /// separator leaves.
  bool keeps_gaps(std::size_t j, bool is_before, bool is_after) {
    const ColumnTally& column = table_.columns[j];
    if (column.is_blank && is_unnamed(j) && (is_after || (has_words_ && is_before))) return false;
    if ((!has_words_ && table_.header.empty()) || is_number(table_.heading(j))) return true;
    if (column.gap_word) {
      warn(j, "holds no number, and is left out as text, " + such_as(column.gap_word));
      return false;
    }
    const bool is_kept = !column.is_blank || !(is_before || is_after);
    warn(j, is_kept ? "holds no number, and is read as a column of gaps"
                    : "is empty, and is left out");
    return is_kept;
  }

  TableSurvey& table_;
  std::vector<bool>& is_numeric_;
  bool has_words_;
  std::size_t warnings_ = 0;
};

}  // namespace

void ColumnTally::add(std::string_view content, Index line) {
  if (content.empty()) return;
  is_blank = false;
  if (is_gap_word(content)) {
    const std::string lower = lower_case(content);
    if (!lower.ends_with("nan")) gap_word.offer(content, line);
    if (lower == "none" || lower == "-") nothing.offer(content, line);
    return;
  }
  if (numbers + words < 2 * dates + most_undated && is_date(content)) ++dates;
  if (is_number(content)) {
    ++numbers;
    is_all_digits = is_all_digits && is_digits(content);
    if (content.size() >= shortest_code && content[0] == '0') padded.offer(content, line);
    return;
  }
  ++words;
  word.offer(content, line);
  has_other_words = has_other_words || content != word.content;
}

void tally_columns(TableSurvey& table) {
  table.columns.assign(table.width, {});
  for (Records record = table.records(); record.next();) {
    if (record.line() < table.layout.first_line || record.line() == table.layout.total_line ||
        record.cells().size() != table.width)
      continue;
    for (std::size_t j = 0; j < table.width; ++j)
      table.columns[j].add(content_of(record.cells()[j]), record.line());
  }
}

void choose_columns(TableSurvey& table) { ColumnChooser(table).choose(); }

}  // namespace tubal
