#pragma once

#include <span>

#include "message_passing/clusters/cluster_layout.hpp"
#include "message_passing/equations/monotone_map.hpp"

// The leave-one-out sums of count_kernel.hpp for one node, where each input is a port
// (cluster_layout.hpp) that adds a random count, and not just 0 or 1. For each port and each count
// m from 0 to `Port::rows` - 1, they give E[F(m + the counts from the other ports)]. The last value
// is E[F(the counts from all ports)].
namespace cascadence {

template <class V>
class PortKernel {
 public:
  // `chances` holds each port's distribution over 0 ... most, one after another. Returns whether
  // the node was treated as a hub, in which case negligible tails may have been dropped.
  CASCADENCE_KERNEL static bool average(const ResponseRow& f, Index k, std::span<const Port> ports,
                                        const double* chances, Workspace& work, double* out) {
    PortKernel kernel(work.room(kScratchDoubles));
    if (k + std::ssize(ports) > kMostEntries) {
      if (!average_on_line(f, k, ports, chances, out))
        kernel.average_by_tree(f, k, ports, chances, work.hub, out);
      return true;
    }
    const int cap = std::max(std::min(f.saturation, k + 1), 1);
    const int known = std::min(cap, k);
    std::copy_n(f.values, known + 1, kernel.g_);
    std::fill_n(kernel.g_ + known + 1, kPad + kLanes, f[known]);
    const double with_all = kernel.leave_one_out(ports, chances, cap, out);
    *out = with_all;
    return false;
  }

 private:
  // Limits on the total length of the ports' distributions: for a node that is summed directly, and
  // for one leaf of a hub's `CountTree`.
  static constexpr int kMostEntries = 128, kLeafEntries = 48;
  static constexpr int kPad = kMaxClusterSize;  // zeros on either side of a row
  static constexpr int kStride = kMostEntries + 2 * kPad + kLanes;
  static constexpr int kScratchDoubles = (kMostEntries + 2) * kStride;

  // The distribution of the count from the ports so far.
  struct Row {
    double* below;  // the probabilities of the `size` counts below the cap
    int size;
    double beyond;  // the probability of all counts from the cap up
  };

  CASCADENCE_KERNEL explicit PortKernel(double* scratch)
      : g_(scratch), scratch_(scratch + kStride) {}

  CASCADENCE_KERNEL static V& at(double* values) { return *reinterpret_cast<V*>(values); }

  // Convolves the first `count` ports in turn, so that rows_[i] is the distribution over the first
  // i. Returns the end of their distributions in `p`.
  CASCADENCE_KERNEL const double* forward(const Port* ports, int count, const double* p, int cap) {
    rows_[0] = {scratch_ + kPad, 1, 0};
    at(rows_[0].below) = lanes_of<V>(1, 0, 0, 0);
    for (int i = 0; i < count; p += ports[i++].most + 1) {
      const auto [row, size, beyond] = rows_[i];
      const int most = ports[i].most, length = whole_vectors(size), full = size + most;
      for (int s = 0; s < most; s += kLanes) at(row - kLanes - s) = at(row + length + s) = V{};
      double* const next = row + length + kPad;
      for (int s = 0; s < full; s += kLanes) {
        V sum = broadcast<V>(p[0]) * at(row + s);
        for (int m = 1; m <= most; ++m) sum = sum + broadcast<V>(p[m]) * at(row + s - m);
        at(next + s) = sum;
      }
      rows_[i + 1] = {next, std::min(full, cap), beyond};
      for (int s = cap; s < full; ++s) rows_[i + 1].beyond += std::exchange(next[s], 0);
    }
    return p;
  }

  // The backward pass. `g_` starts as the function to average, constant from the cap on, and is
  // averaged over one more port at each step. Writes all ports' rows, advances `out` past them, and
  // returns the full mean.
  CASCADENCE_KERNEL double leave_one_out(std::span<const Port> ports, const double* chances,
                                         int cap, double*& out) {
    if (ports.empty()) return g_[0];
    const int count = static_cast<int>(ports.size());
    const double* p = forward(ports.data(), count - 1, chances, cap) + ports.back().most + 1;
    for (const Port& port : ports) out += port.rows;
    double* rows = out;
    for (int i = count - 1; i >= 0; --i) {
      const auto [row, size, beyond] = rows_[i];
      const int most = ports[i].most;
      const double saturated = beyond > 0 ? beyond * g_[cap] : 0;
      rows -= ports[i].rows;
      for (int m = 0; m < ports[i].rows; ++m) {
        V sum{};
        for (int s = 0; s < size; s += kLanes) sum = sum + at(row + s) * at(g_ + s + m);
        rows[m] = lane_sum(sum) + saturated;
      }
      p -= most + 1;
      for (int s = 0; s < size; s += kLanes) {
        V sum = broadcast<V>(p[0]) * at(g_ + s);
        for (int m = 1; m <= most; ++m) sum = sum + broadcast<V>(p[m]) * at(g_ + s + m);
        at(g_ + s) = sum;
      }
    }
    return g_[0];
  }

  CASCADENCE_KERNEL static double mean_of(const double* p, int most) {
    double mean = 0;
    for (int m = 1; m <= most; ++m) mean += m * p[m];
    return mean;
  }

  // The shortcut for when F is linear over all likely counts. Returns whether it applies.
  CASCADENCE_KERNEL static bool average_on_line(const ResponseRow& f, Index k,
                                                std::span<const Port> ports, const double* chances,
                                                double* out) {
    double mean = 0, variance = 0;
    int most = 2;  // also a port of one input has a row for a count of 1
    const double* p = chances;
    for (const Port& port : ports) {
      const double own = mean_of(p, port.most);
      mean += own;
      variance += own * std::max(port.most - own, 0.0);  // the most that its range allows
      most = std::max<int>(most, port.most);
      p += port.most + 1;
    }
    const std::optional<LinearStretch> line = straight_stretch(f, k, mean, variance, most);
    if (!line) return false;
    p = chances;
    for (const Port& port : ports) {
      const double others = mean - mean_of(p, port.most);
      for (int m = 0; m < port.rows; ++m) *out++ = line->at(others + m);
      p += port.most + 1;
    }
    *out = line->at(mean);
    return true;
  }

  // Splits the ports into leaves, and calls visit(index, its ports, their distributions, its
  // greatest count) for each. Returns the number of leaves.
  template <class Visit>
  CASCADENCE_KERNEL static Index for_each_leaf(std::span<const Port> ports, const double* chances,
                                               Visit visit) {
    Index leaves = 0;
    while (!ports.empty()) {
      int count = 0, entries = 0;
      while (count < std::ssize(ports) && entries < kLeafEntries)
        entries += ports[count++].most + 1;
      visit(leaves++, ports.first(count), chances, entries - count);
      ports = ports.subspan(count);
      chances += entries;
    }
    return leaves;
  }

  // For a hub: the tree averages F over all other leaves, and `leave_one_out` finishes within each
  // leaf.
  CASCADENCE_KERNEL void average_by_tree(const ResponseRow& f, Index k, std::span<const Port> ports,
                                         const double* chances, HubScratch& hub, double* out) {
    using Leaf = std::span<const Port>;
    const Index leaves = for_each_leaf(ports, chances, [](auto...) {});
    CountTree<V, 1> tree(leaves, {kMaxClusterSize, kMaxClusterSize}, hub);
    for_each_leaf(
        ports, chances,
        [&](Index i, Leaf leaf, const double* p, int most) __attribute__((always_inline)) {
          forward(leaf.data(), static_cast<int>(leaf.size()), p, most + 1);
          tree.set_leaf(i, most, [&](int, Index m) { return rows_[leaf.size()].below[m]; });
        });
    tree.average(f, k);
    double with_all = 0;
    for_each_leaf(ports, chances,
                  [&](Index i, Leaf leaf, const double* p, int most)
                      __attribute__((always_inline)) {
                        const HubScratch::Window& window = tree.leaf(i);
                        std::fill_n(g_, most + 1 + kPad + kLanes, 0.0);
                        std::copy_n(tree.integrand_of(window, 0), window.size, g_ + window.low);
                        with_all = leave_one_out(leaf, p, most + 1, out);
                      });
    *out = with_all;
  }

  double *g_, *scratch_;
  Row rows_[kMostEntries + 1];
};

}  // namespace cascadence
