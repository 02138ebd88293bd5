#pragma once

#include <algorithm>
#include <vector>

#include "message_passing/kernels/count_kernel.hpp"

// Leave-one-out expectations E[F(S)] over the sum S of many independent counts, by divide and
// conquer.
//
// Groups of inputs are the leaves of a binary tree. Going up, each tree node gets the distribution
// of its inputs' sum, by convolving those of its children. A sum of k inputs is negligible outside
// a window of width about sqrt(k), so each distribution is trimmed to that. Going down, each tree
// node gets its "integrand": g(m) = E[F(m + the sum of all inputs outside it)], for each m in its
// window. There is no division and no negative term, so no digits are lost to cancellation.
namespace cascadence {

// The memory of a `CountTree`, which one thread reuses from hub to hub.
struct HubScratch {
  struct Window {
    Index low, size;                        // it covers the counts low ... low + size - 1
    int64_t distribution[2], integrand[2];  // where each part starts in `pool`
  };
  std::vector<Window> tree;
  std::vector<double> pool;
};

template <class V, int Parts>
class CountTree {
 public:
  using Window = HubScratch::Window;

  // How many negligible counts a window keeps on each side. Those below are needed once inputs are
  // left out. Those above let even tiny inputs have their first-order effect.
  struct Spare {
    Index below, above;
  };

  // There must be two leaves or more.
  CASCADENCE_KERNEL CountTree(Index leaves, Spare spare, HubScratch& hub)
      : leaves_(leaves), spare_(spare), tree_(hub.tree), pool_(hub.pool) {
    tree_.resize(2 * leaves_ - 1);
    pool_.assign(kBlock, 0.0);
  }

  // chance(part, m) gives the leaf's distribution of the counts from 0 to `most`.
  template <class Chance>
  CASCADENCE_KERNEL void set_leaf(Index index, Index most, Chance chance) {
    Window& window = tree_[index];
    window.low = 0;
    window.size = most + 1;
    allocate(window.distribution, window.size);
    for (int p = 0; p < Parts; ++p) {
      double* const values = &pool_[window.distribution[p]];
      for (Index m = 0; m <= most; ++m) values[m] = chance(p, m);
    }
    trim(window);
  }

  // Gives each leaf its integrand, from value(m) for the count of all inputs.
  template <class Value>
  CASCADENCE_KERNEL void average(Value value) {
    go_up();
    Window& root = tree_.back();
    allocate(root.integrand, root.size);
    for (Index m = 0; m < root.size; ++m) pool_[root.integrand[0] + m] = value(root.low + m);
    go_down();
  }

  // As above, where value(m) is the response f of a node of degree k.
  CASCADENCE_KERNEL void average(const ResponseRow& f, Index k) {
    average([&](Index m) { return integrand<Parts>(f, std::min(m, k)); });
  }

  CASCADENCE_KERNEL const Window& leaf(Index index) const { return tree_[index]; }
  CASCADENCE_KERNEL const double* integrand_of(const Window& window, int part) const {
    return &pool_[window.integrand[part]];
  }

 private:
  static constexpr int kBlock = 4 * kLanes;
  static constexpr double kNegligible = 1e-18;

  // Appends an array of `size` zeros to the pool for each part, and notes where each starts. A
  // block of zeros lies on either side, so that `correlate` may read past the ends.
  CASCADENCE_KERNEL void allocate(int64_t* starts, Index size) {
    for (int p = 0; p < Parts; ++p) {
      starts[p] = std::ssize(pool_);
      pool_.resize(pool_.size() + (size + kBlock - 1) / kBlock * kBlock + kBlock);
    }
  }

  // Drops the negligible tails of a distribution, and normalises it. Without that, rounding errors
  // would add up over a million equal inputs.
  CASCADENCE_KERNEL void trim(Window& window) {
    const double* const p = &pool_[window.distribution[0]];
    Index first = 0, last = window.size - 1;
    while (first < last && p[first] < kNegligible) ++first;
    while (last > first && p[last] < kNegligible) --last;
    first = std::max(first - spare_.below, 0);
    last = std::min(last + spare_.above, window.size - 1);
    V total{};
    for (Index m = first; m <= last; m += kLanes)
      total = total + *reinterpret_cast<const V*>(p + m);
    const double scale = 1 / lane_sum(total);
    window.low += first;
    window.size = last - first + 1;
    for (int part = 0; part < Parts; ++part) {
      double* const values = &pool_[window.distribution[part] += first];
      for (Index m = 0; m < window.size; ++m) values[m] *= scale;
    }
  }

  // out[m] = sum over r of w[r] x[m + Sign r + shift], with w the window's distribution. Sign = -1
  // is a convolution, and +1 a correlation. `out` and `x` are offsets into the pool, one for each
  // part of a dual number.
  template <int Sign>
  CASCADENCE_KERNEL void correlate(const int64_t* out, Index out_size, const int64_t* x,
                                   Index x_size, const Window& w, Index shift) {
    double* const pool = pool_.data();
    for (Index m = 0; m < out_size; m += kBlock) {
      // Only these r bring x within its array for some entry of this block of outputs.
      const Index lowest = 1 - kBlock - m - shift, highest = x_size - 1 - m - shift;
      const Index begin = std::max(0, Sign > 0 ? lowest : -highest);
      const Index end = std::min(w.size - 1, Sign > 0 ? highest : -lowest);
      for (int part = 0; part < Parts; ++part) {
        V a{}, b{}, c{}, d{};
        for (int from_w = 0; from_w <= part; ++from_w) {
          const double* const factors = pool + w.distribution[from_w];
          const int64_t origin = x[part - from_w] + m + shift;
          for (int64_t r = begin; r <= end; ++r) {
            const V factor = broadcast<V>(factors[r]);
            const V* const terms = reinterpret_cast<const V*>(pool + (origin + Sign * r));
            a = a + factor * terms[0];
            b = b + factor * terms[1];
            c = c + factor * terms[2];
            d = d + factor * terms[3];
          }
        }
        V* const sums = reinterpret_cast<V*>(pool + out[part] + m);
        sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
      }
    }
  }

  // Convolves from the leaves to the root. The children of tree node leaves + t are 2 t and 2 t +
  // 1. The distribution of the root is never used, so it gets only the bounds of its window.
  CASCADENCE_KERNEL void go_up() {
    for (Index t = 0; t < leaves_ - 1; ++t) {
      const Window &left = tree_[2 * t], &right = tree_[2 * t + 1];
      Window& parent = tree_[leaves_ + t];
      parent.low = left.low + right.low;
      parent.size = left.size + right.size - 1;
      if (&parent == &tree_.back()) break;
      allocate(parent.distribution, parent.size);
      correlate<-1>(parent.distribution, parent.size, left.distribution, left.size, right, 0);
      trim(parent);
    }
  }

  // A child's integrand is its parent's, averaged over its sibling's distribution.
  CASCADENCE_KERNEL void go_down() {
    for (Index child = 2 * leaves_ - 3; child >= 0; --child) {
      Window& window = tree_[child];
      const Window &sibling = tree_[child ^ 1], &parent = tree_[leaves_ + child / 2];
      allocate(window.integrand, window.size);
      correlate<1>(window.integrand, window.size, parent.integrand, parent.size, sibling,
                   window.low + sibling.low - parent.low);
    }
  }

  Index leaves_;
  Spare spare_;
  std::vector<Window>& tree_;
  std::vector<double>& pool_;
};

}  // namespace cascadence
