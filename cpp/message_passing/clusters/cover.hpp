#pragma once

// Greedy packing of small edge-disjoint clusters into a graph. Message passing errs on short loops,
// so the aim is to enclose as much loop weight (see grower.hpp) as possible. It takes the small
// biconnected components first, then grows clusters from the other edges, and then improves them by
// local search.

#include <array>
#include <vector>

#include "message_passing/clusters/skeleton.hpp"

namespace cascadence {

inline constexpr int kMaxClusterSize = 12;
using Members = uint32_t;  // a set of a cluster's nodes, a bit each

struct Cluster {
  int size = 0;
  std::array<Index, kMaxClusterSize> nodes{};
  std::array<Members, kMaxClusterSize> links{};  // each node's neighbours along the cluster's edges
};

// Connected clusters that share no edge. An edge in none of them carries ordinary messages.
struct Cover {
  Buffer<Cluster> clusters;
  Buffer<uint8_t> covered;                    // per arc of the skeleton: whether it is in a cluster
  double edge_share = 0, triangle_share = 1;  // the shares that lie within one cluster
};

Cover find_cover(const Skeleton& skeleton, int cluster_size, Context& context);

}  // namespace cascadence
