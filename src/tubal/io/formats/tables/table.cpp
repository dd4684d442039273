#include "tubal/io/formats/tables/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "tubal/core/error.hpp"
#include "tubal/io/formats/tables/table_survey.hpp"

namespace tubal {
namespace {

double value_of(std::string_view cell, char decimal_mark) {
  const std::string_view content = content_of(cell);
  return is_gap_word(content) ? std::nan("")
                              : number_in(content, decimal_mark).value_or(std::nan(""));
}

/// With the fewest digits that give it back.
std::string spelling_of(double value, char decimal_mark, char separator) {
  if (std::isnan(value)) return "NaN";
  std::string text = fmt::format("{}", value);
  // Three decimals could be taken for thousands.
  if ((decimal_mark == ',' || separator == ';') && text.size() > 4 && text[text.size() - 4] == '.')
    text += '0';
  std::ranges::replace(text, '.', decimal_mark);
  return text;
}

std::string in_quotes(std::string_view cell) {
  std::string text = "\"";
  for (const char letter : cell) text.append(letter == '"' ? 2 : 1, letter);
  return text + '"';
}

/// The cell from its first quote to its last, if only blanks are outside and inner ones are
/// doubled.
std::optional<std::string_view> quoted_part(std::string_view cell) {
  const std::size_t first = cell.find_first_not_of(" \t");
  if (first == std::string::npos || cell[first] != '"') return std::nullopt;
  const std::string_view part = cell.substr(first, cell.find_last_not_of(" \t") + 1 - first);
  std::size_t at = part.find('"', 1);
  while (at < part.size() - 1 && part[at + 1] == '"') at = part.find('"', at + 2);
  return at == part.size() - 1 ? std::optional(part) : std::nullopt;
}

/// Copies a table record by record, with other values and perhaps another separator.
class TableRewriter {
 public:
  TableRewriter(const TableLayout& layout, std::span<const double> values, char separator)
      : layout_(layout), next_(values.begin()), separator_(separator) {}

  std::string rewrite(std::string_view text) {
    const char* copied = text.data();
    for (Records record = layout_.records(text); record.next_or_comment();) {
      const Cells& cells = record.cells();
      const std::string_view whole(cells[0].data(), cells.back().data() + cells.back().size());
      append_spacing({copied, whole.data()});
      copied = whole.data() + whole.size();
      if (is_parted_anew() && whole == std::string("sep=") + layout_.separator) {
        result_ += std::string("sep=") + separator_;  // a spreadsheet would believe the old one
      } else if (is_prose(record)) {
        append_text(whole);
      } else {
        append_cells(cells, layout_.is_data(record));
      }
    }
    append_spacing({copied, text.data() + text.size()});
    return std::move(result_);
  }

 private:
  [[nodiscard]] bool is_parted_anew() const { return separator_ != layout_.separator; }

  /// A reader that tries several separators would split at a tab or a semicolon before a comma.
  [[nodiscard]] bool needs_quotes(std::string_view cell) const {
    return cell.find_first_of(separator_ == ',' ? "\"\t;|," : "\"\t") != std::string::npos;
  }

  /// A comment or a title, in which the old separator is punctuation.
  [[nodiscard]] bool is_prose(const Records& record) const {
    const bool is_as_wide = record.cells().size() == layout_.is_numeric.size();
    if (record.is_comment()) {
      return !is_as_wide || layout_.separator == blanks ||
             std::ranges::any_of(record.cells(), [&](auto cell) { return needs_quotes(cell); });
    }
    return layout_.separator == blanks && !is_as_wide && record.line() < layout_.first_line &&
           record.line() != layout_.header_line;
  }

  /// What lies between records. Its blanks could be cells under another separator.
  void append_spacing(std::string_view spacing) {
    for (const char letter : spacing) {
      if (!is_parted_anew() || (letter != ' ' && letter != '\t')) result_ += letter;
    }
  }

  void append_text(std::string_view cell) {
    if (!is_parted_anew() || !needs_quotes(cell)) {
      result_ += cell;
    } else if (const std::optional<std::string_view> part = quoted_part(cell)) {
      result_ += *part;
    } else {
      result_ += in_quotes(cell);
    }
  }

  void append_value(std::string_view cell, double value) {
    const double before = value_of(cell, layout_.decimal_mark);
    if (value == before || (std::isnan(value) && std::isnan(before))) return append_text(cell);
    const std::string number = spelling_of(value, layout_.decimal_mark, separator_);
    result_ += quoted_part(cell) || number.find(separator_) != std::string::npos ? in_quotes(number)
                                                                                 : number;
  }

  void append_cells(const Cells& cells, bool is_data) {
    for (std::size_t j = 0; j < cells.size(); ++j) {
      if (j > 0 && is_parted_anew()) result_ += separator_;
      if (j > 0 && !is_parted_anew())
        result_.append(cells[j - 1].data() + cells[j - 1].size(), cells[j].data());
      is_data&& layout_.is_numeric[j] ? append_value(cells[j], *next_++) : append_text(cells[j]);
    }
  }

  const TableLayout& layout_;
  std::span<const double>::iterator next_;
  char separator_;
  std::string result_;
};

/// Whether a reader would take the first row for a header, or a column for dates.
bool is_read_smaller(std::string_view text, Index entries) {
  try {
    const TableLayout layout = find_layout(text);
    return layout.rows * layout.columns() != entries;
  } catch (const InputError&) {
    return false;  // nothing but gaps
  }
}

std::string plain_rows(std::span<const double> values, Index columns, char separator,
                       bool starts_with_exponents) {
  std::string text;
  for (Index at = 0; at < std::ssize(values); ++at) {
    const std::string number = spelling_of(values[at], '.', separator);
    text += number;
    if (starts_with_exponents && at < columns && std::isfinite(values[at]) &&
        number.find('e') == std::string::npos)
      text += "e0";
    text += (at + 1) % columns == 0 ? '\n' : separator;
  }
  return text;
}

}  // namespace

std::vector<double> table_values(std::string_view text, const TableLayout& layout) {
  std::vector<double> values;
  values.reserve(layout.rows * layout.columns());
  for (Records record = layout.records(text); record.next();) {
    if (!layout.is_data(record)) continue;
    for (std::size_t j = 0; j < layout.is_numeric.size(); ++j) {
      if (layout.is_numeric[j]) values.push_back(value_of(record.cells()[j], layout.decimal_mark));
    }
  }
  return values;
}

std::string table_with_values(std::string_view text, const TableLayout& layout,
                              std::span<const double> values, char separator) {
  return TableRewriter(layout, values, separator).rewrite(text);
}

std::string plain_table(std::span<const double> values, Index columns, char separator) {
  // No name or date has an exponent.
  const auto start = values.first(std::min(std::ssize(values), (1 + sampled_records) * columns));
  return plain_rows(
      values, columns, separator,
      is_read_smaller(plain_rows(start, columns, separator, false), std::ssize(start)));
}

}  // namespace tubal
