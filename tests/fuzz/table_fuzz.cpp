// Any bytes are either refused or give a whole matrix, with which the text is written back
// unchanged.
#include <cstdint>
#include <cstdlib>

#include "tubal/core/error.hpp"
#include "tubal/io/base/text.hpp"
#include "tubal/io/formats/tables/table.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tubal;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  const std::string text = decode_text(bytes);
  TableLayout layout;
  try {
    layout = find_layout(text);
  } catch (const InputError&) {
    return 0;
  }
  std::vector<double> values = table_values(text, layout);
  if (std::ssize(values) != layout.rows * layout.columns()) std::abort();
  if (table_with_values(text, layout, values, layout.separator) != text) std::abort();
  values.assign(values.size(), 0.125);
  encode_like(bytes, table_with_values(text, layout, values, '\t'));
  return 0;
}
