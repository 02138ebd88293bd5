#pragma once

// An arena (bump) allocator: it hands out short arrays that stay in place until all are freed
// together. It grows as it is used, so a small cascade on a large network takes little memory.

#include <algorithm>

#include "runtime/buffer.hpp"

namespace cascadence {

template <class T>
class Arena {
 public:
  T* take(std::size_t count) {
    if (left_ < count) next_chunk();
    left_ -= count;
    return std::exchange(next_, next_ + count);
  }

  void take_all_back() { used_ = left_ = 0; }

 private:
  void next_chunk() {
    constexpr std::size_t kFirstBytes = 1 << 15, kMostDoublings = 7;  // up to two huge pages
    if (used_ == chunks_.size()) {
      chunks_.emplace_back((kFirstBytes << std::min(used_, kMostDoublings)) / sizeof(T));
    }
    next_ = chunks_[used_].data();
    left_ = chunks_[used_++].size();
  }

  std::vector<Buffer<T>> chunks_;
  std::size_t used_ = 0, left_ = 0;
  T* next_ = nullptr;
};

}  // namespace cascadence
