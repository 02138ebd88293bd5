#pragma once

// Buffer<T> is a std::vector for large arrays that are read at random. Its memory is aligned to
// cache lines, lies on huge pages where the system offers them, and counts against the limit in
// memory.hpp. Unlike a plain vector, Buffer<T>(n) leaves numbers uninitialised, so that threads can
// share the cost of first touching the pages.

#include <sys/mman.h>

#include <cstdlib>
#include <new>
#include <utility>
#include <vector>

#include "runtime/memory.hpp"

namespace cascadence {

template <class T>
struct BulkAllocator {
  using value_type = T;

  BulkAllocator() = default;
  template <class U>
  BulkAllocator(const BulkAllocator<U>&) {}

  // Aligned memory for `count` items, which is charged to the memory limit first.
  T* allocate(std::size_t count) {
    const std::size_t bytes = bytes_for(count);
    const bool huge = bytes >= kHugePage;
    void* block = nullptr;
    memory::take(bytes);
    if (posix_memalign(&block, huge ? kHugePage : kCacheLine, bytes) != 0) {
      memory::give_back(bytes);
      throw memory::Exhausted();
    }
#ifdef MADV_HUGEPAGE
    if (huge) madvise(block, bytes, MADV_HUGEPAGE);
#endif
    return static_cast<T*>(block);
  }
  void deallocate(T* block, std::size_t count) {
    memory::give_back(bytes_for(count));
    std::free(block);
  }

  // Default-initialises, where std::allocator would write zeros.
  template <class U>
  void construct(U* position) {
    ::new (static_cast<void*>(position)) U;
  }
  template <class U, class Value>
  void construct(U* position, Value&& value) {
    ::new (static_cast<void*>(position)) U(std::forward<Value>(value));
  }

  bool operator==(const BulkAllocator&) const = default;

 private:
  static constexpr std::size_t kCacheLine = 64, kHugePage = std::size_t{1} << 21;

  // Rounds up to full cache lines or huge pages, since a partly used page takes all its memory.
  static std::size_t bytes_for(std::size_t count) {
    const std::size_t bytes = count * sizeof(T), unit = bytes >= kHugePage ? kHugePage : kCacheLine;
    return (bytes + unit - 1) / unit * unit;
  }
};

template <class T>
using Buffer = std::vector<T, BulkAllocator<T>>;

}  // namespace cascadence
