#pragma once

#include <cmath>
#include <cstdint>

namespace cascadence {

// Steele, Lea and Flood's SplitMix64. Any position of a stream can be reached at once, so a node's
// threshold does not depend on when, or on which thread, it is drawn.
class Random {
 public:
  explicit Random(uint64_t key) : state_(key) {}

  uint64_t next() {
    uint64_t z = state_ += kIncrement;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  Random skip(uint64_t draws) const { return Random(state_ + draws * kIncrement); }
  Random child(uint64_t index) const { return Random(skip(index).next()); }

  // In [0, 1).
  double uniform() { return static_cast<double>(static_cast<int64_t>(next() >> 11)) * 0x1p-53; }

  // In [0, bound).
  int64_t below(int64_t bound) { return static_cast<int64_t>(next() % bound); }

  // The failures before the first success, given log(1 - p) for the probability p of success.
  double geometric(double log_failure) { return std::floor(std::log(1 - uniform()) / log_failure); }

 private:
  static constexpr uint64_t kIncrement = 0x9e3779b97f4a7c15;
  uint64_t state_;
};

// Calls visit(i) for those of so many trials that succeed, leaping from one to the next.
template <class Visit>
void for_each_success(int64_t trials, double chance, Random& random, Visit visit) {
  if (trials == 0 || chance == 0) return;
  const double log_failure = std::log1p(-chance);
  for (double at = -1; (at += 1 + random.geometric(log_failure)) < trials;) {
    visit(static_cast<int64_t>(at));
  }
}

}  // namespace cascadence
