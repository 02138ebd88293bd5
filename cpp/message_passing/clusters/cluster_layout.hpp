#pragma once

// The memory layout of the messages between nodes and clusters. Clusters of equal size form groups
// of four, which are solved together in the lanes of a SIMD register.

#include <memory>

#include "message_passing/clusters/cover.hpp"
#include "message_passing/equations/wiring.hpp"

namespace cascadence {

// A node's connection to one cluster, or to one neighbour by an edge that is in no cluster.
//
// It reads, for each m from 1 to `most`, the chance that at least m of its neighbours there end
// active. It writes, for each m below `rows`, its own chance of being active if m of them are.
struct Port {
  Slot source;   // the first slot that it reads
  uint8_t most;  // the node's in-neighbours there
  uint8_t rows;
};

// Four clusters of equal size, which are solved side by side.
struct ClusterGroup {
  struct Member {
    Members inputs = 0;  // the members that influence it along edges of this cluster
    Slot source = 0;     // the first slot of its message to this cluster
  };

  int size;  // the nodes in each cluster
  int used;  // the lanes that hold a cluster
  Member members[kLanes][kMaxClusterSize];
};

// The first batches hold one node each: the rows of its ports, and then its own probability. The
// rest hold one group each: its messages to its members, and then a dummy slot that stays at 1.
class ClusterLayout : public Wiring {
 public:
  ClusterLayout(std::shared_ptr<const Graph> graph, int cluster_size, Context& context);

  const Graph& graph() const { return *graph_; }
  std::span<const Port> ports(Index node) const {
    return {ports_.data() + port_offsets_[node], ports_.data() + port_offsets_[node + 1]};
  }

  Buffer<ClusterGroup> groups;
  double edge_share, triangle_share;  // see `Cover`

 private:
  void form_groups(Buffer<Cluster>& clusters);
  void add_batch(Index node, int64_t rows);
  void form_batches(const Skeleton& skeleton, const Cover& cover);
  void link(const Skeleton& skeleton, const Cover& cover, Context& context);

  std::shared_ptr<const Graph> graph_;
  Buffer<Port> ports_;
  Buffer<Index> port_offsets_;
};

}  // namespace cascadence
