#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "message_passing/kernels/count_tree.hpp"

// The leave-one-out sums of count_kernel.hpp for one hub, in about k log k operations and not k^2.
//
// The inputs are split into leaves of at most kLeafInputs, and four leaves form a group, one in
// each SIMD lane. `CountKernel` gives each leaf's distribution, `CountTree` averages F over all the
// other leaves, and `CountKernel` then leaves out each input within its leaf.
namespace cascadence {

// Inputs and outputs must have room for this many entries beyond k.
inline int64_t hub_padding(int64_t k) { return k / 8 + 4 * kLanes; }

template <class V, int Parts>
class HubKernel {
 public:
  // `q` and `adjoints` must be zero from k up to the padding. Entry i < k of `out` leaves input i
  // out; with one part, entry k leaves none out.
  CASCADENCE_KERNEL static void average(const ResponseRow& f, Index k, const double* q,
                                        const double* adjoints, double* scratch, HubScratch& hub,
                                        double* const* out) {
    if (average_on_line(f, k, q, adjoints, out)) return;
    HubKernel kernel(k, q, adjoints, scratch, hub);
    kernel.fill_leaves();
    kernel.tree_.average(f, k);
    out[0][k] = kernel.finish_leaves(out);
  }

 private:
  using Window = HubScratch::Window;
  using N = Number<V, Parts>;
  static constexpr int kLeafInputs = 24;

  // The shortcut for when F is linear over all likely counts: E[F(S)] = F(E[S]). Returns whether it
  // applies.
  CASCADENCE_KERNEL static bool average_on_line(const ResponseRow& f, Index k, const double* q,
                                                const double* adjoints, double* const* out) {
    V sum{}, variance{}, adjoint{};
    for (Index i = 0; i < k; i += kLanes) {
      const V on = *reinterpret_cast<const V*>(q + i);
      sum = sum + on;
      variance = variance + on * (broadcast<V>(1) - on);
      if constexpr (Parts == 2) adjoint = adjoint + *reinterpret_cast<const V*>(adjoints + i);
    }
    const double mean = lane_sum(sum);
    const std::optional<LinearStretch> found = straight_stretch(f, k, mean, lane_sum(variance));
    if (!found) return false;
    const LinearStretch line = *found;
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
        inputs_((k + kLanes * groups_ - 1) / (kLanes * groups_)),
        q_(q),
        adjoints_(adjoints),
        scratch_(scratch),
        tree_(kLanes * groups_, {.below = 2, .above = 1}, hub) {}

  CASCADENCE_KERNEL int64_t first_input(Index group) const {
    return int64_t{group} * inputs_ * kLanes;
  }

  CASCADENCE_KERNEL CountKernel<V, Parts> group_kernel(Index group, int cap) const {
    return {q_ + first_input(group), adjoints_ + first_input(group), inputs_, cap, scratch_};
  }

  // Gives the tree the distribution of the count in each leaf.
  CASCADENCE_KERNEL void fill_leaves() {
    for (Index group = 0; group < groups_; ++group) {
      const N* const counts = group_kernel(group, inputs_).forward(inputs_);
      for (int l = 0; l < kLanes; ++l) {
        tree_.set_leaf(group * kLanes + l, inputs_,
                       [&](int p, Index m) { return counts[m].part[p].lane[l]; });
      }
    }
  }

  // From each leaf's integrand, writes the sum that leaves out each of its inputs. Returns E[F(S)].
  CASCADENCE_KERNEL double finish_leaves(double* const* out) {
    double with_all = 0;
    for (Index group = 0; group < groups_; ++group) {
      const Window* const leaf = &tree_.leaf(group * kLanes);
      int cap = 1;
      for (int l = 0; l < kLanes; ++l) cap = std::max(cap, leaf[l].low + leaf[l].size - 1);
      N g[kLeafInputs + 1];
      std::fill_n(g, cap + 1, N{});
      for (int l = 0; l < kLanes; ++l) {
        for (int p = 0; p < Parts; ++p) {
          const double* const values = tree_.integrand_of(leaf[l], p);
          for (int m = 0; m < leaf[l].size; ++m) g[leaf[l].low + m].part[p].lane[l] = values[m];
        }
      }
      const StoreParts<V, Parts> store{out, first_input(group)};
      with_all = group_kernel(group, cap).leave_one_out(g, store).part[0].lane[0];
    }
    return with_all;
  }

  Index groups_;  // of four leaves
  Index inputs_;  // in each leaf
  const double *q_, *adjoints_;
  double* scratch_;
  CountTree<V, Parts> tree_;
};

}  // namespace cascadence
