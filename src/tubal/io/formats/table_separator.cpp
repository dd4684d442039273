#include <algorithm>

#include "tubal/core/error.hpp"
#include "tubal/io/formats/table_layout.hpp"

namespace tubal {
namespace {

constexpr Index sampled_records = 500;

/// What the first records are like when they are split at a separator.
struct Splitting {
  Splitting(std::string_view text, char separator) {
    Records record(text, separator);
    try {
      for (; records < sampled_records && record.next(); ++records) {
        const auto& cells = record.cells();
        const auto numbers =
            std::ranges::count_if(cells, [](auto cell) { return is_number(content_of(cell)); });
        if (cells.size() < 2) continue;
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
  Index split = 0;
  Index with_numbers = 0;
  Index of_numbers = 0;
};

}  // namespace

bool is_number(std::string_view content) {
  return !is_gap_word(content) && (number_in(content, '.') || number_in(content, ','));
}

// The rarer a mark is within cells, the earlier it is tried.
char find_separator(std::string_view text) {
  for (const char separator : {'\t', ';', '|'}) {
    if (Splitting(text, separator).fits()) return separator;
  }
  const Splitting by_blanks(text, blanks);
  const Splitting by_commas(text, ',');
  // In "1,5 2,5" the commas are decimal.
  if (by_commas.fits() && by_blanks.of_numbers <= by_commas.of_numbers) return ',';
  if (by_blanks.fits() && (!by_commas.fits() || 2 * by_blanks.of_numbers >= by_blanks.records))
    return blanks;
  return ',';
}

}  // namespace tubal
