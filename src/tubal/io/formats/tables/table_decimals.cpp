// What the points and commas in a table's numbers mean.
#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <vector>

#include "tubal/io/base/text.hpp"
#include "tubal/io/formats/tables/table_survey.hpp"

namespace tubal {
namespace {

/// A tenth of all decimals start with 0, so this many rows would very likely show one.
constexpr Index rows_to_show_a_zero = 40;

/// The whole numbers of a column, and those like 1.034.
struct WholeNumbers {
  std::size_t most_digits = 0;
  bool has_sign = false;
  bool has_leading_zero = false;
  bool has_doubtful_point = false;
};

/// The first number of each kind.
struct Marks {
  explicit Marks(const TableSurvey& table) : columns(table.width) {
    for (Records record = table.records(); !(point && comma) && record.next();) {
      if (!table.layout.is_data(record)) continue;
      for (std::size_t j = 0; j < table.width; ++j) {
        const std::string_view content = content_of(record.cells()[j]);
        if (table.layout.is_numeric[j] && !is_gap_word(content))
          add(content, record.line(), columns[j]);
      }
    }
  }

  void add(std::string_view content, Index line, WholeNumbers& column) {
    const bool has_comma = content.find(',') != std::string::npos;
    if (!has_comma && point) return;
    if (!has_comma && content.find('.') == std::string::npos) {
      const std::string_view digits = content.substr(content[0] == '-' ? 1 : 0);
      is_all_whole = is_all_whole && is_digits(digits);
      is_mask = is_mask && (content == "0" || content == "1");
      column.most_digits = std::max(column.most_digits, digits.size());
      column.has_sign = column.has_sign || digits != content;
      column.has_leading_zero =
          column.has_leading_zero || (content.size() > 1 && content[0] == '0');
      return;
    }
    is_all_whole = false;
    const bool by_point = number_in(content, '.').has_value();
    if (by_point != number_in(content, ',').has_value())
      return (by_point ? point : comma).offer(content, line);
    (has_comma ? doubtful_comma : doubtful_point).offer(content, line);
    column.has_doubtful_point = column.has_doubtful_point || !has_comma;
  }

  Witness point;
  Witness comma;
  Witness doubtful_point;
  Witness doubtful_comma;
  bool is_all_whole = true;
  bool is_mask = true;
  std::vector<WholeNumbers> columns;
};

/// Between commas, 12,5 may be one number. Only a header of the rows' width rules that out.
void check_split_decimals(TableSurvey& table, const Marks& marks) {
  if (table.layout.separator != ',' || !marks.is_all_whole || marks.is_mask ||
      (!table.header.empty() && !table.is_header_short))
    return;
  for (std::size_t j = 1; j < table.width; ++j) {
    const WholeNumbers& column = marks.columns[j];
    if (!table.columns[j - 1].is_numeric() ||
        table.columns[j - 1].numbers != table.columns[j].numbers || column.has_sign ||
        !(column.has_leading_zero || column.most_digits == 1 ||
          table.layout.rows < rows_to_show_a_zero))
      continue;
    if (table.is_header_short) {
      refuse_line(table.layout.first_line,
                  "it has a cell more than the header; decimal commas need quotes, or ; between "
                  "the cells, and the rows' labels need a heading");
    }
    table.layout.warnings.push_back(fmt::format(
        "every comma is read as a separator, though one such as that after column {} may be "
        "decimal; decimal commas need quotes, or ; between the cells, and a header rules them out",
        j));
    return;
  }
}

/// Where every point has three digits after it. Beside numbers such as 987 they part thousands, if
/// semicolons show a country that writes so.
void read_doubtful_points(TableSurvey& table, const Marks& marks) {
  const bool is_mixed = std::ranges::any_of(marks.columns, [](const WholeNumbers& column) {
    return column.has_doubtful_point && (column.most_digits == 2 || column.most_digits == 3);
  });
  const char separator = table.layout.separator;
  if (separator != ';' && (separator == ',' || !is_mixed)) return;
  const bool parts_thousands = separator == ';' && is_mixed;
  if (parts_thousands) table.layout.decimal_mark = ',';
  const std::string number = printable(marks.doubtful_point.content);
  table.layout.warnings.push_back(fmt::format(
      "the point in '{}' on line {} may be decimal or may part thousands, and is read as {}; write "
      "'{}0' for the one, or '{},0' for the other",
      number, marks.doubtful_point.line, parts_thousands ? "parting thousands" : "decimal", number,
      number));
}

}  // namespace

void choose_decimal_mark(TableSurvey& table) {
  const Marks marks(table);
  if (marks.point && marks.comma) {
    refuse_line(marks.comma.line,
                fmt::format("'{}' has a decimal comma, but '{}' on line {} has a decimal point",
                            printable(marks.comma.content), printable(marks.point.content),
                            marks.point.line));
  }
  if (marks.comma) table.layout.decimal_mark = ',';
  if (marks.point || marks.comma) return;
  if (marks.doubtful_comma) {
    refuse_line(marks.doubtful_comma.line,
                fmt::format("the comma in '{}' may be decimal, or may part thousands",
                            printable(marks.doubtful_comma.content)));
  }
  if (marks.doubtful_point) return read_doubtful_points(table, marks);
  check_split_decimals(table, marks);
  if (table.layout.separator != ';') return;
  table.layout.decimal_mark = ',';
  table.layout.warnings.emplace_back(
      "no number shows a decimal mark, so a table written from this one gets a comma, as is usual "
      "with ;");
}

}  // namespace tubal
