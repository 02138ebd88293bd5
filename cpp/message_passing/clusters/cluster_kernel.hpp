#pragma once

#include <bit>

#include "message_passing/clusters/cluster_layout.hpp"

// The exact distribution of a cascade within a cluster of n nodes, by dynamic programming over
// subsets in 3^n operations. Four clusters are solved at once, one in each SIMD lane.
//
// G_j[m] is the chance that member j is active when m of its inputs are, and m_j(A) counts its
// inputs in the set A. R(A) is the chance that A activates unaided. A cascade confined to A ends at
// some B, so R(A) = 1 - the sum over proper subsets B of R(B) times the product over j in A \ B of
// 1 - G_j[m_j(B)]. With i held inactive, the cluster ends at A with probability R(A) times that
// product over all j outside A other than i.
namespace cascadence {

// For each member and each count, a value in each lane.
struct ByCounts {
  alignas(32) double at[kMaxClusterSize][kMaxClusterSize][kLanes];
};

template <class V>
class ClusterKernel {
 public:
  static std::size_t scratch_doubles(int size) { return std::size_t{3} * kLanes << size; }

  // From G to `ends`: the chance that exactly m inputs of a member end active, for each m from 1.
  CASCADENCE_KERNEL static void solve(const ClusterGroup& group, const ByCounts& g, double* scratch,
                                      ByCounts& ends) {
    const int n = group.size;
    const Members all = (Members{1} << n) - 1;
    // R(A), once its subsets' terms are subtracted.
    V* const unaided = reinterpret_cast<V*>(scratch);
    V* const products = unaided + all + 1;
    const V one = broadcast<V>(1);

    // Start from 1 minus the empty set's term: the chance that some member of A starts unaided. It
    // is built up as a union, which keeps its digits when seeds are rare.
    unaided[0] = V{};
    for (int j = 0; j < n; ++j) {
      const V starts = *reinterpret_cast<const V*>(g.at[j][0]);
      for (Members a = 0; a < Members{1} << j; ++a)
        unaided[a | 1 << j] = unaided[a] + (one - unaided[a]) * starts;
      std::fill_n(&ends.at[j][0][0], n * kLanes, 0.0);
    }

    // In numerical order each set comes after its subsets, so its R is complete when its turn
    // comes.
    for (Members set = 1; set < all; ++set) {
      int outside = 0;
      V survival[kMaxClusterSize], before[kMaxClusterSize];
      double* end[kMaxClusterSize][kLanes];
      V product = unaided[set];
      for (Members left = all ^ set; left; left &= left - 1, ++outside) {
        const int j = std::countr_zero(left);
        int m[kLanes];
        for (int l = 0; l < kLanes; ++l) {
          m[l] = std::popcount(group.members[l][j].inputs & set);
          end[outside][l] = &ends.at[j][m[l]][l];
        }
        survival[outside] = one - lanes_of<V>(g.at[j][m[0]][0], g.at[j][m[1]][1], g.at[j][m[2]][2],
                                              g.at[j][m[3]][3]);
        before[outside] = product;
        product = product * survival[outside];
      }
      // Prefix times suffix products leave out each outside member in turn, as the one held
      // inactive.
      V after = one;
      for (int t = outside - 1; t >= 0; --t) {
        const V chance = before[t] * after;
        for (int l = 0; l < kLanes; ++l) *end[t][l] += chance.lane[l];
        after = after * survival[t];
      }
      if (outside > 1)
        subtract_from_supersets(set, all ^ set, outside, survival, products, unaided);
    }
  }

 private:
  // Subtracts the set's term from R of each of its supersets. `products` tabulates that term for
  // the subsets of the outside members, except for the last two, whose four cases are written out.
  CASCADENCE_KERNEL static void subtract_from_supersets(Members set, Members outside, int count,
                                                        const V* survival, V* products,
                                                        V* unaided) {
    const Members last = std::bit_floor(outside), second = std::bit_floor(outside ^ last);
    const Members others = outside ^ last ^ second;
    const V a = survival[count - 2], b = survival[count - 1], both = a * b;
    V* const base = unaided + set;
    Members part = 0;
    const auto subtract = [&](const V& product) __attribute__((always_inline)) {
      base[part] = base[part] - product;
      base[part + second] = base[part + second] - product * a;
      base[part + last] = base[part + last] - product * b;
      base[part + second + last] = base[part + second + last] - product * both;
      part = (part - others) & others;  // the next subset of `others`
    };
    subtract(products[0] = unaided[set]);  // which empties R(set), now that it has been used
    for (int t = 0; t < count - 2; ++t) {
      const V factor = survival[t];
      for (int s = 0; s < 1 << t; ++s) {
        const V product = products[s] * factor;
        products[s + (1 << t)] = product;
        subtract(product);
      }
    }
  }
};

}  // namespace cascadence
