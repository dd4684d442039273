// Replaces operator new with one that counts.
#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <new>

#include "tubal/core/geometry.hpp"

namespace {

std::atomic<tubal::Index> allocation_count = 0;

}  // namespace

namespace tubal::test {

Index allocations() { return allocation_count; }

}  // namespace tubal::test

// Buffer and Matrix take aligned memory, the containers plain memory.
void* operator new(std::size_t size, std::align_val_t alignment) {
  ++allocation_count;
  void* start = nullptr;
  if (posix_memalign(&start, static_cast<std::size_t>(alignment), std::max<std::size_t>(size, 1)) !=
      0) {
    throw std::bad_alloc();
  }
  return start;
}
void* operator new(std::size_t size) { return operator new (size, std::align_val_t{16}); }
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return std::malloc(size);
}

void operator delete(void* start) noexcept { std::free(start); }
void operator delete(void* start, std::size_t /*size*/) noexcept { std::free(start); }
void operator delete(void* start, std::align_val_t /*alignment*/) noexcept { std::free(start); }
void operator delete(void* start, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept {
  std::free(start);
}
