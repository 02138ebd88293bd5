#pragma once

// Steele, Lea and Flood's SplitMix64. Any position of a stream can be reached at once, so a node's
// threshold does not depend on when, or on which thread, it is drawn.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "runtime/simd.hpp"

namespace cascadence {

class Random {
 public:
  static constexpr uint64_t kIncrement = 0x9e3779b97f4a7c15;

  explicit Random(uint64_t key = 0) : state_(key) {}

  // SplitMix64's mixing function without its last xor-shift, which leaves the top 31 bits as they
  // are. `Number` may be a SIMD vector.
  template <class Number>
  CASCADENCE_KERNEL static void mix_leading_bits(Number& z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  }

  uint64_t next() {
    uint64_t z = state_ += kIncrement;
    mix_leading_bits(z);
    return z ^ (z >> 31);
  }

  uint64_t state() const { return state_; }
  Random skip(uint64_t draws) const { return Random(state_ + draws * kIncrement); }
  Random child(uint64_t index) const { return Random(skip(index).next()); }

  // In [0, 1).
  static double to_uniform(uint64_t bits) {
    return static_cast<double>(static_cast<int64_t>(bits >> 11)) * 0x1p-53;
  }
  double uniform() { return to_uniform(next()); }

  // In [0, bound).
  int64_t below(int64_t bound) { return static_cast<int64_t>(next() % bound); }

  // The failures before the first success, given log(1 - p) for the probability p of success.
  static double to_geometric(uint64_t bits, double log_failure) {
    return std::floor(std::log(1 - to_uniform(bits)) / log_failure);
  }
  double geometric(double log_failure) { return to_geometric(next(), log_failure); }

 private:
  uint64_t state_;
};

// Samples which of many independent Bernoulli trials succeed, by geometric skips from one success
// to the next. The time follows the number of successes, and not of trials.
class Successes {
 public:
  // If many successes are expected, a table gives the skip from a random number's top bits, which
  // saves a logarithm. A row whose numbers do not all give the same skip holds kUnknown.
  explicit Successes(double chance = 0, int64_t trials = 0) : log_failure_(std::log1p(-chance)) {
    if (chance * trials < 4 << kTableBits) return;
    double skip = 0;
    for (uint64_t row = 1; row < 1 << kTableBits; ++row) {
      const double before = std::exchange(skip, Random::to_geometric(row << kShift, log_failure_));
      table_.push_back(skip == before && skip < kUnknown ? static_cast<uint16_t>(skip) : kUnknown);
    }
    table_.push_back(kUnknown);
  }

  // Calls visit(i) for each trial i < `trials` that succeeds.
  template <class Visit>
  void for_each(int64_t trials, Random& random, Visit visit) const {
    if (trials == 0 || log_failure_ == 0) return;
    for (int64_t at = -1;;) {
      const uint64_t bits = random.next();
      int64_t skip = table_.empty() ? kUnknown : table_[bits >> kShift];
      if (skip == kUnknown) {
        skip = static_cast<int64_t>(
            std::min<double>(Random::to_geometric(bits, log_failure_), trials));
      }
      if ((at += 1 + skip) >= trials) return;
      visit(at);
    }
  }

 private:
  static constexpr int kTableBits = 13, kShift = 64 - kTableBits;  // the table fits the L1 cache
  static constexpr uint16_t kUnknown = 0xffff;

  double log_failure_;
  std::vector<uint16_t> table_;
};

}  // namespace cascadence
