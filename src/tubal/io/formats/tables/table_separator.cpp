#include <algorithm>
#include <optional>

#include "tubal/core/error.hpp"
#include "tubal/io/formats/tables/table_survey.hpp"

namespace tubal {
namespace {

/// Whether it ends within the quotes of a cell that follows a comma.
bool is_torn(std::string_view cell) {
  return cell.find(",\"") != std::string::npos && std::ranges::count(cell, '"') % 2 == 1;
}

/// What the first records are like when they are split at a separator.
struct Splitting {
  Splitting(std::string_view text, char separator, bool with_comments) {
    Records record(text, separator);
    try {
      for (;
           records < sampled_records && (with_comments ? record.next_or_comment() : record.next());
           ++records) {
        const auto& cells = record.cells();
        const auto numbers =
            std::ranges::count_if(cells, [](auto cell) { return is_number(content_of(cell)); });
        single_numbers += cells.size() == 1 ? numbers : 0;
        if (cells.size() < 2 || std::ranges::any_of(cells, is_torn)) continue;
        ++split;
        with_numbers += numbers > 0 ? 1 : 0;
        of_numbers += numbers == std::ssize(cells) && !cells[0].ends_with(',') ? 1 : 0;
      }
    } catch (const InputError&) {
      ++records;  // a quote that only this separator leaves open
    }
  }

  [[nodiscard]] bool fits() const { return 2 * split >= records && with_numbers > 0; }

  Index records = 0;
  Index single_numbers = 0;
  Index split = 0;
  Index with_numbers = 0;
  Index of_numbers = 0;
};

// The rarer a mark is within cells, the earlier it is tried.
std::optional<char> fitting_separator(std::string_view text, bool with_comments) {
  for (const char separator : {'\t', ';', '|'}) {
    if (Splitting(text, separator, with_comments).fits()) return separator;
  }
  const Splitting by_blanks(text, blanks, with_comments);
  const Splitting by_commas(text, ',', with_comments);
  // In "1,5 2,5" the commas are decimal.
  if (by_commas.fits() && by_blanks.of_numbers <= by_commas.of_numbers) return ',';
  if (by_blanks.fits() && (!by_commas.fits() || 2 * by_blanks.of_numbers >= by_blanks.records))
    return blanks;
  return by_commas.fits() || by_commas.single_numbers > 0 ? std::optional(',') : std::nullopt;
}

}  // namespace

char find_separator(std::string_view text) {
  if (const std::optional<char> separator = fitting_separator(text, false)) return *separator;
  return fitting_separator(text, true).value_or(',');  // every row's label may start with #
}

}  // namespace tubal
