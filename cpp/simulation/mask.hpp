#pragma once

#include <bit>
#include <cstdint>
#include <type_traits>

#include "model/graph.hpp"

// Sets of simulation runs, with a bit for each run, so that one bitwise operation advances many
// runs (bit slicing, or multi-spin coding). Runs come in blocks of 64. Each block has random
// streams of its own, so the numbers do not depend on how many blocks are simulated at once.
namespace cascadence {

inline constexpr int kRuns = 64;
inline constexpr int kMostBlocks = 4;
inline constexpr int64_t kBatch = kMostBlocks * kRuns;  // the most runs that are made at once
using RunMask = uint64_t;

// Four masks as one vector. It needs only 8-byte alignment, so it can alias any array of words.
typedef RunMask PackedMasks __attribute__((vector_size(8 * kMostBlocks), aligned(8), may_alias));

// One block of runs in a word, or four in a vector register.
template <int Blocks>
struct MaskBits {
  RunMask bits;
};
template <>
struct MaskBits<kMostBlocks> {
  PackedMasks bits;
};

template <int Blocks>
struct Mask : MaskBits<Blocks> {
  static constexpr int kBlocks = Blocks;

  CASCADENCE_KERNEL RunMask block(int b) const {
    if constexpr (Blocks == 1) {
      return this->bits;
    } else {
      return this->bits[b];
    }
  }
  CASCADENCE_KERNEL void set_block(int b, RunMask runs) {
    if constexpr (Blocks == 1) {
      this->bits = runs;
    } else {
      this->bits[b] = runs;
    }
  }

  CASCADENCE_KERNEL void insert(int run) {
    set_block(run / kRuns, block(run / kRuns) | RunMask{1} << run % kRuns);
  }

  CASCADENCE_KERNEL bool any() const {
    RunMask all = 0;
    for (int b = 0; b < Blocks; ++b) all |= block(b);
    return all != 0;
  }
  CASCADENCE_KERNEL int count() const {
    int total = 0;
    for (int b = 0; b < Blocks; ++b) total += std::popcount(block(b));
    return total;
  }

  // Calls visit(run) for each run in the set, in rising order.
  template <class Visit>
  CASCADENCE_KERNEL void for_each(Visit visit) const {
    for (int b = 0; b < Blocks; ++b) {
      for (RunMask rest = block(b); rest; rest &= rest - 1)
        visit(b * kRuns + std::countr_zero(rest));
    }
  }

  friend CASCADENCE_KERNEL Mask operator&(const Mask& a, const Mask& b) {
    return {{a.bits & b.bits}};
  }
  friend CASCADENCE_KERNEL Mask operator|(const Mask& a, const Mask& b) {
    return {{a.bits | b.bits}};
  }
  friend CASCADENCE_KERNEL Mask operator^(const Mask& a, const Mask& b) {
    return {{a.bits ^ b.bits}};
  }
  friend CASCADENCE_KERNEL Mask operator~(const Mask& a) { return {{~a.bits}}; }
};

using NarrowMask = Mask<1>;
using WideMask = Mask<kMostBlocks>;

// Empties a mask, and returns what it held. Only a kernel may take or give a mask by value, so
// std::exchange will not do: code with AVX2 and code without pass it in different ways.
template <class M>
CASCADENCE_KERNEL M take_out(M& mask) {
  const M held = mask;
  mask = M{};
  return held;
}

// A counter for each run is stored in bit planes: plane p is a mask that holds bit p of every
// run's counter. The functions below are full and half adders, applied to all runs at once.

// Adds `a` and `b` to a plane, and returns the carry to the next.
template <class M>
CASCADENCE_KERNEL M add_two(M& plane, const M& a, const M& b) {
  const M odd = plane ^ a, carry = (plane & a) | (odd & b);
  plane = odd ^ b;
  return carry;
}

template <class M>
CASCADENCE_KERNEL M add_one(M& plane, const M& a) {
  const M carry = plane & a;
  plane = plane ^ a;
  return carry;
}

// Takes `a` and `b` off a plane, and returns the borrow from the next.
template <class M>
CASCADENCE_KERNEL M subtract_two(M& plane, const M& a, const M& b) {
  const M odd = plane ^ a;
  plane = odd ^ b;
  return (odd & a) | (plane & b);
}

template <class M>
CASCADENCE_KERNEL M subtract_one(M& plane, const M& a) {
  plane = plane ^ a;
  return plane & a;
}

}  // namespace cascadence
