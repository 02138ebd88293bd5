#pragma once

// A worklist of indices, as a two-level bitmap. `words_` has a bit for each index, and `summary_` a
// bit for each word that is not zero, so that a pass over a nearly empty set is nearly free.

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "runtime/simd.hpp"

namespace cascadence {

class WorkSet {
 public:
  using Member = int32_t;
  static constexpr Member kEnd = -1;

  explicit WorkSet(Member size)
      : size_(size), words_(size / 64 + 1), summary_(words_.size() / 64 + 1) {}

  std::size_t num_words() const { return words_.size(); }

  bool empty() const {
    return std::all_of(summary_.begin(), summary_.end(), [](uint64_t word) { return word == 0; });
  }

  // Inserts index 64 word + b for each bit b that is set.
  void insert_word(std::size_t word, uint64_t bits) {
    words_[word] |= bits;
    summary_[word / 64] |= uint64_t{bits != 0} << word % 64;
  }

  void insert(Member i) { insert_word(i / 64, uint64_t{1} << i % 64); }

  bool contains(Member i) const { return words_[i / 64] >> i % 64 & 1; }

  void clear() {
    std::fill(words_.begin(), words_.end(), 0);
    std::fill(summary_.begin(), summary_.end(), 0);
  }

  template <class Visit>
  CASCADENCE_KERNEL void for_each(Visit visit) const {
    for (std::size_t group = 0; group < summary_.size(); ++group) {
      for (uint64_t filled = summary_[group]; filled; filled &= filled - 1) {
        const std::size_t word = group * 64 + std::countr_zero(filled);
        for (uint64_t bits = words_[word]; bits; bits &= bits - 1) {
          visit(static_cast<Member>(word * 64 + std::countr_zero(bits)));
        }
      }
    }
  }

  void insert_all() {
    for (Member word = 0; word < size_ / 64; ++word) insert_word(word, ~uint64_t{0});
    insert_word(size_ / 64, (uint64_t{1} << size_ % 64) - 1);
  }

  // Removes the members in ascending order, starting at index `from`, and calls take(member) for
  // each until that returns false. Returns the index at which to resume, or kEnd if it got to the
  // end.
  template <class Take>
  CASCADENCE_KERNEL Member drain(Member from, Take take) {
    std::size_t word = from / 64;
    for (uint64_t bits = words_[word] & ~uint64_t{0} << from % 64;; bits = words_[word]) {
      for (; bits; bits &= bits - 1) {
        const auto member = static_cast<Member>(word * 64 + std::countr_zero(bits));
        words_[word] ^= bits & -bits;  // clears the lowest of `bits`
        if (words_[word] == 0) summary_[word / 64] ^= uint64_t{1} << word % 64;
        if (!take(member)) return member + 1;
      }
      // Find the next word that is not zero.
      std::size_t group = word / 64;
      uint64_t filled = summary_[group] & ~uint64_t{1} << word % 64;
      while (!filled && ++group < summary_.size()) filled = summary_[group];
      if (!filled) return kEnd;
      word = group * 64 + std::countr_zero(filled);
    }
  }

 private:
  Member size_;
  std::vector<uint64_t> words_, summary_;
};

}  // namespace cascadence
