#pragma once

// The cluster equations, linearised at the state in which nobody is active.
//
// A port is a node's place in one cluster, where an edge in no cluster counts as a cluster of two.
// When activity is rare, it enters a cluster through one member at a time. So the linear equations
// need only, for each two ports of a cluster, the chance that the first node alone sets off the
// second, by any route within that cluster.

#include "message_passing/clusters/cluster_layout.hpp"
#include "model/response_table.hpp"

namespace cascadence {

// A sparse matrix over ports, by its entries. Ports are numbered node by node.
struct Transmissions {
  Buffer<Index> node_of_port;
  Buffer<Index> from, to;
  Buffer<double> chances;  // exactly 0 where there is no route
};

// F(0) must be 0 at every node.
Transmissions transmissions(const ClusterLayout& layout, const ResponseTable& responses,
                            Context& context);

}  // namespace cascadence
