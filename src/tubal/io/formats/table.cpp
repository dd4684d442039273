#include "tubal/io/formats/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace tubal {
namespace {

double value_of(std::string_view cell, char decimal_mark) {
  const std::string_view content = content_of(cell);
  return is_gap_word(content) ? std::nan("")
                              : number_in(content, decimal_mark).value_or(std::nan(""));
}

/// With the fewest digits that give it back.
std::string spelling_of(double value, char decimal_mark) {
  if (std::isnan(value)) return "NaN";
  std::string text = fmt::format("{}", value);
  // Three decimals could be taken for thousands.
  if (decimal_mark == ',' && text.size() > 4 && text[text.size() - 4] == '.') text += '0';
  std::ranges::replace(text, '.', decimal_mark);
  return text;
}

void append_cell(std::string& text, std::string_view cell, bool needs_quotes) {
  if (!needs_quotes) return void(text += cell);
  text += '"';
  for (const char letter : cell) text.append(letter == '"' ? 2 : 1, letter);
  text += '"';
}

}  // namespace

std::vector<double> table_values(std::string_view text, const TableLayout& layout) {
  std::vector<double> values;
  values.reserve(layout.rows * layout.columns());
  for (Records record(text, layout.separator); record.next();) {
    if (!layout.is_data(record)) continue;
    for (std::size_t j = 0; j < layout.is_numeric.size(); ++j) {
      if (layout.is_numeric[j]) values.push_back(value_of(record.cells()[j], layout.decimal_mark));
    }
  }
  return values;
}

std::string table_with_values(std::string_view text, const TableLayout& layout,
                              std::span<const double> values, char separator) {
  std::string result;
  const char* copied = text.data();
  auto next = values.begin();
  for (Records record(text, layout.separator); record.next();) {
    const bool is_data = layout.is_data(record);
    const bool is_parted_anew = separator != layout.separator && record.cells().size() > 1;
    for (std::size_t j = 0; j < record.cells().size(); ++j) {
      const std::string_view cell = record.cells()[j];
      j > 0 && is_parted_anew ? result.append(1, separator) : result.append(copied, cell.data());
      copied = cell.data() + cell.size();
      const bool is_quoted =
          content_of(cell).data() > cell.data() && cell.find('"') != std::string::npos;
      if (is_data && layout.is_numeric[j]) {
        const double before = value_of(cell, layout.decimal_mark);
        const double value = *next++;
        if (value != before && !(std::isnan(value) && std::isnan(before))) {
          const std::string number = spelling_of(value, layout.decimal_mark);
          append_cell(result, number, is_quoted || number.find(separator) != std::string::npos);
          continue;
        }
      }
      append_cell(result, cell,
                  is_parted_anew && !is_quoted && cell.find(separator) != std::string::npos);
    }
  }
  return result.append(copied, text.data() + text.size());
}

std::string plain_table(std::span<const double> values, Index columns, char separator) {
  std::string text;
  for (Index at = 0; at < std::ssize(values); ++at) {
    text += spelling_of(values[at], '.');
    // Whole numbers that count up from 0 would pass for a header.
    if (at == 0 && values[at] == 0) text += ".0";
    text += (at + 1) % columns == 0 ? '\n' : separator;
  }
  return text;
}

}  // namespace tubal
