#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace tubal {

inline constexpr std::size_t huge_page_bytes = std::size_t{2} << 20;

/// Asks the kernel to back a large allocation with huge pages, which makes first touch cheap.
void advise_huge_pages(void* start, std::size_t bytes);

/// Allocates on cache-line boundaries, as FFTW's plans and the vector kernels expect.
template <class T>
struct AlignedAllocator {
  using value_type = T;  // NOLINT(readability-identifier-naming): the standard's name
  static constexpr std::align_val_t alignment{64};

  T* allocate(std::size_t count) {
    void* start = ::operator new(count * sizeof(T), alignment_for(count));
    advise_huge_pages(start, count * sizeof(T));
    return static_cast<T*>(start);
  }
  void deallocate(T* start, std::size_t count) { ::operator delete(start, alignment_for(count)); }
  /// A large allocation starts on a huge page, so that it has small ones only at its end.
  static std::align_val_t alignment_for(std::size_t count) {
    return count * sizeof(T) < huge_page_bytes ? alignment : std::align_val_t{huge_page_bytes};
  }
  bool operator==(const AlignedAllocator&) const = default;
};

using Buffer = std::vector<double, AlignedAllocator<double>>;

/// Leaves new numbers unset.
template <class T>
struct BlankAllocator : AlignedAllocator<T> {
  void construct(T* /*place*/) {}
  void construct(T* place, const T& value) { *place = value; }
};

using BlankBuffer = std::vector<double, BlankAllocator<double>>;

/// All threads share the clearing, which also puts each page near the thread that will use it.
BlankBuffer zeros_by_threads(std::size_t count);

}  // namespace tubal
