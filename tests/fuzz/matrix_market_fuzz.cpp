// Any bytes are either refused or give entries that lie within their matrix.
#include <cstdint>
#include <cstdlib>

#include "tubal/core/error.hpp"
#include "tubal/io/matrix_market.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tubal;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  try {
    const SparseHeader header = parse_matrix_market_header(bytes);
    const std::vector<SparseEntry> entries = parse_matrix_market(bytes);
    if (std::ssize(entries) > header.entries) std::abort();
    for (const SparseEntry& entry : entries) {
      if (!Range{0, header.height}.contains(entry.row) ||
          !Range{0, header.width}.contains(entry.column))
        std::abort();
    }
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
