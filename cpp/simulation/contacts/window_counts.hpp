#pragma once

// One node's count m of active contacts in each of 256 runs, with a lower bound on its threshold
// (the bar) that m must exceed before the node can adopt. The bar is a count, or a share of the
// window in fixed point.
//
// A 256-bit mask is read as a vector of 16-bit or 32-bit lanes, and row i of the counts holds the
// runs that are bit i of each lane. So one shift turns a mask into a row of ones and zeros.

#include <algorithm>
#include <cstring>
#include <limits>

#include "simulation/mask.hpp"

namespace cascadence {

template <class Lane>
class WindowCounts {
 public:
  static constexpr Index kMost = std::numeric_limits<Lane>::max();

  // These set one run's bar, from a positive lower bound on the m, or the m / k, that it needs.
  void set_least_count(int run, double least) {
    bars_[run % kRows][run / kRows] = static_cast<Bar>(std::min<double>(least - 1, kMost));
  }
  void set_least_share(int run, double least) {
    constexpr double kWhole = uint64_t{1} << kRows;
    bars_[run % kRows][run / kRows] = static_cast<Bar>(std::min(least * kWhole, kWhole - 1));
  }

  void clear_counts() { std::memset(active_, 0, sizeof(active_)); }

  Index operator[](int run) const { return active_[run % kRows][run / kRows]; }

  // Adds `Sign`, which is 1 or -1, to the count in each of these runs.
  template <int Sign>
  CASCADENCE_KERNEL void add(const WideMask& runs) {
    const Row bits = reinterpret_cast<Row>(runs.bits);
#pragma GCC unroll 32
    for (int i = 0; i < kRows; ++i) active_[i] += static_cast<Lane>(Sign) * (bits >> i & 1);
  }

  // The runs in which m is above the bar.
  template <bool IsShare>
  CASCADENCE_KERNEL WideMask above(Index window) const {
    // A share times the window is the upper half of their fixed-point product. The loop is written
    // so that the compiler finds the one instruction for that.
    using Product = std::conditional_t<sizeof(Lane) == 2, uint32_t, uint64_t>;
    Bar k[kLanes];
    std::fill_n(k, kLanes, static_cast<Bar>(window));
    Row bits{};
#pragma GCC unroll 32
    for (int i = 0; i < kRows; ++i) {
      Row bar{};
#pragma GCC unroll 1
      for (int j = 0; j < kLanes; ++j) {
        bar[j] = IsShare ? Product{bars_[i][j]} * k[j] >> kRows : bars_[i][j];
      }
      const auto bit = static_cast<Lane>(Bar{1} << i);
      bits |= (active_[i] > bar) & bit;
    }
    return {{reinterpret_cast<PackedMasks>(bits)}};
  }

 private:
  static constexpr int kRows = 8 * sizeof(Lane), kLanes = kRuns * kMostBlocks / kRows;
  using Bar = std::make_unsigned_t<Lane>;
  typedef Lane Row __attribute__((vector_size(sizeof(PackedMasks)), aligned(8), may_alias));

  Row active_[kRows] = {};
  Bar bars_[kRows][kLanes] = {};
};

}  // namespace cascadence
