#include "tubal/core/buffer.hpp"

#include <sys/mman.h>

#include <memory>

#include "tubal/core/ranges.hpp"

namespace tubal {

void advise_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{2} << 20;
  if (std::align(huge_page, huge_page, start, bytes) != nullptr) {
    madvise(start, bytes - bytes % huge_page, MADV_HUGEPAGE);  // only advice: failure is harmless
  }
#endif
}

void touch_pages(void* start, std::size_t bytes) {
  constexpr Index page = 4096;
  constexpr std::size_t worth_sharing = std::size_t{4} << 20;
  if (thread_count() == 1 || bytes < worth_sharing) return;
  parallel_ranges(static_cast<Index>(bytes), [&](Range part) {
    for (Index at = part.begin; at < part.end; at += page) static_cast<char*>(start)[at] = 0;
  });
}

}  // namespace tubal
