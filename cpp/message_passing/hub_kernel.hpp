#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "message_passing/count_kernel.hpp"

// The sums of count_kernel.hpp for one node of high degree, in about k log k operations.
//
// A count distribution is negligible outside a window of width about sqrt(k). Groups of inputs are
// the leaves of a binary tree. Going up, distributions are convolved and trimmed. Going down, each
// subtree receives the integrand averaged over all inputs outside it. Nothing is divided out and no
// term is negative, so nothing cancels.
namespace cascadence {

// Inputs and outputs must have room for this many entries beyond k.
inline int64_t hub_padding(int64_t k) { return k / 8 + 4 * kLanes; }

struct HubScratch {
  struct Window {
    Index low, size;                        // it covers the counts low ... low + size - 1
    int64_t distribution[2], integrand[2];  // where each part starts in `pool`
  };
  std::vector<Window> tree;
  std::vector<double> pool;
};

template <class V, int Parts>
class HubKernel {
 public:
  // `q` and `adjoints` must be zero from k up to the padding. Entry i < k of `out` leaves input i
  // out; with one part, entry k leaves none out.
  CASCADENCE_KERNEL static void average(const Response& f, Index k, const double* q,
                                        const double* adjoints, double* scratch, HubScratch& hub,
                                        double* const* out) {
    if (average_on_line(f, k, q, adjoints, out)) return;
    HubKernel kernel(k, q, adjoints, scratch, hub);
    kernel.grow_leaves();
    kernel.go_up();
    kernel.go_down(f, k);
    out[0][k] = kernel.finish_leaves(out);
  }

 private:
  using Window = HubScratch::Window;
  using N = Number<V, Parts>;
  static constexpr int kLeafInputs = 24;
  static constexpr int kBlock = 4 * kLanes;
  static constexpr double kNegligible = 1e-18;

  // Where F is straight, its expectation is F at the mean.
  CASCADENCE_KERNEL static bool average_on_line(const Response& f, Index k, const double* q,
                                                const double* adjoints, double* const* out) {
    V sum{}, spread{}, adjoint{};
    for (Index i = 0; i < k; i += kLanes) {
      const V on = *reinterpret_cast<const V*>(q + i);
      sum = sum + on;
      spread = spread + on * (broadcast<V>(1) - on);
      if constexpr (Parts == 2) adjoint = adjoint + *reinterpret_cast<const V*>(adjoints + i);
    }
    const double mean = lane_sum(sum);
    const std::optional<Line> found = straight_stretch(f, k, mean, lane_sum(spread));
    if (!found) return false;
    const Line line = *found;
    if constexpr (Parts == 1) {
      for (Index i = 0; i <= k; ++i) {
        out[0][i] = line.at(mean - q[i]);
      }
    } else {
      const double total = lane_sum(adjoint);
      for (Index i = 0; i < k; ++i) {
        out[0][i] = line.slope;
        out[1][i] = line.slope * (total - adjoints[i]);
      }
    }
    return true;
  }

  CASCADENCE_KERNEL HubKernel(Index k, const double* q, const double* adjoints, double* scratch,
                              HubScratch& hub)
      : groups_((k + kLanes * kLeafInputs - 1) / (kLanes * kLeafInputs)),
        leaves_(kLanes * groups_),
        inputs_((k + leaves_ - 1) / leaves_),
        q_(q),
        adjoints_(adjoints),
        scratch_(scratch),
        tree_(hub.tree),
        pool_(hub.pool) {
    tree_.resize(2 * leaves_ - 1);
    pool_.assign(kBlock, 0.0);
  }

  // Arrays of zeros, with a block of zeros on either side so that `correlate` needs no edge cases.
  CASCADENCE_KERNEL void allocate(int64_t* starts, Index size) {
    for (int p = 0; p < Parts; ++p) {
      starts[p] = std::ssize(pool_);
      pool_.resize(pool_.size() + (size + kBlock - 1) / kBlock * kBlock + kBlock);
    }
  }

  CASCADENCE_KERNEL int64_t first_input(Index group) const {
    return int64_t{group} * inputs_ * kLanes;
  }

  CASCADENCE_KERNEL CountKernel<V, Parts> group_kernel(Index group, int cap) const {
    return {q_ + first_input(group), adjoints_ + first_input(group), inputs_, cap, scratch_};
  }

  // Keeps two counts below the visible ones, for the inputs that are left out, and one above, so
  // that however small the inputs are they still have their first-order effect. Rescaling stops
  // the rounding of a million equal inputs from adding up.
  CASCADENCE_KERNEL void trim(Window& window) {
    const double* const p = &pool_[window.distribution[0]];
    Index first = 0, last = window.size - 1;
    while (first < last && p[first] < kNegligible) ++first;
    while (last > first && p[last] < kNegligible) --last;
    first = std::max(first - 2, 0);
    last = std::min(last + 1, window.size - 1);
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

  // out[m] += sum over r of w[r] x[m + Sign r + shift], for each product of parts that survives.
  template <int Sign>
  CASCADENCE_KERNEL void correlate(const int64_t* out, Index out_size, const int64_t* x,
                                   Index x_size, const Window& w, Index shift) {
    double* const pool = pool_.data();
    for (Index m = 0; m < out_size; m += kBlock) {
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

  CASCADENCE_KERNEL void grow_leaves() {
    for (Index group = 0; group < groups_; ++group) {
      const N* const counts = group_kernel(group, inputs_).forward(inputs_);
      for (int l = 0; l < kLanes; ++l) {
        Window& leaf = tree_[group * kLanes + l];
        leaf.low = 0;
        leaf.size = inputs_ + 1;
        allocate(leaf.distribution, leaf.size);
        for (int p = 0; p < Parts; ++p) {
          double* const values = &pool_[leaf.distribution[p]];
          for (int m = 0; m <= inputs_; ++m) values[m] = counts[m].part[p].lane[l];
        }
        trim(leaf);
      }
    }
  }

  // The children of node leaves + t are 2 t and 2 t + 1. The root needs only its extent.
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

  CASCADENCE_KERNEL void go_down(const Response& f, Index k) {
    Window& root = tree_.back();
    allocate(root.integrand, root.size);
    for (Index m = 0; m < root.size; ++m) {
      pool_[root.integrand[0] + m] = integrand<Parts>(f, std::min(root.low + m, k));
    }
    for (Index child = 2 * leaves_ - 3; child >= 0; --child) {
      Window& window = tree_[child];
      const Window &sibling = tree_[child ^ 1], &parent = tree_[leaves_ + child / 2];
      allocate(window.integrand, window.size);
      correlate<1>(window.integrand, window.size, parent.integrand, parent.size, sibling,
                   window.low + sibling.low - parent.low);
    }
  }

  CASCADENCE_KERNEL double finish_leaves(double* const* out) {
    double whole = 0;
    for (Index group = 0; group < groups_; ++group) {
      const Window* const leaf = &tree_[group * kLanes];
      int cap = 1;
      for (int l = 0; l < kLanes; ++l) cap = std::max(cap, leaf[l].low + leaf[l].size - 1);
      N g[kLeafInputs + 1];
      std::fill_n(g, cap + 1, N{});
      for (int l = 0; l < kLanes; ++l) {
        for (int p = 0; p < Parts; ++p) {
          const double* const values = &pool_[leaf[l].integrand[p]];
          for (int m = 0; m < leaf[l].size; ++m) g[leaf[l].low + m].part[p].lane[l] = values[m];
        }
      }
      const StoreParts<V, Parts> store{out, first_input(group)};
      whole = group_kernel(group, cap).leave_one_out(g, store).part[0].lane[0];
    }
    return whole;
  }

  Index groups_, leaves_, inputs_;
  const double *q_, *adjoints_;
  double* scratch_;
  std::vector<Window>& tree_;
  std::vector<double>& pool_;
};

}  // namespace cascadence
