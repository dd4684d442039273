#include "tubal/core/buffer.hpp"

#include <sys/mman.h>

#include <memory>

#include "tubal/core/ranges.hpp"

namespace tubal {

void advise_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (std::align(huge_page_bytes, huge_page_bytes, start, bytes) != nullptr) {
    madvise(start, bytes - bytes % huge_page_bytes,
            MADV_HUGEPAGE);  // only advice: failure is harmless
  }
#endif
}

BlankBuffer zeros_by_threads(std::size_t count) {
  BlankBuffer values(count);
  parallel_ranges(std::ssize(values),
                  [&](Range part) { std::fill_n(values.begin() + part.begin, part.size(), 0.0); });
  return values;
}

}  // namespace tubal
