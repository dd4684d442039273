// Any bytes are either refused or give entries that lie within their extents.
#include <cstdint>
#include <cstdlib>

#include "tubal/core/error.hpp"
#include "tubal/io/formats/tables/coordinate_list.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tubal;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  CoordinateList list;
  try {
    list = parse_coordinate_list(bytes);
  } catch (const InputError&) {
    return 0;
  }
  if (list.entries.front().position < 0 ||
      list.entries.back().position >= count_entries(list.extents))
    std::abort();
  return 0;
}
