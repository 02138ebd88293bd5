#pragma once

// The graph along which reconstruction passes its messages.
//
// Evidence flows both ways along an arc, since a node's time also says something of its source's.
// So links have no direction. Two nodes are linked only if the observations allow one to adopt in
// time to influence the other. That drops all edges between nodes that are known to be inactive.

#include "reconstruction/cascade_model.hpp"

namespace cascadence {

struct LinkGraph {
  LinkGraph(const CascadeModel& model, std::span<const TimeWindow> windows, Context& context);

  Graph graph;  // undirected, on all nodes of the network
  // For each arc of `graph`: the chance that a try of its source gets through to its target. It is
  // 0 if influence runs only the other way.
  Buffer<double> chances;
  // Per node: whether it is in the 2-core. The others lie on trees, and cannot feed themselves.
  Buffer<uint8_t> in_two_core;
  // Per node: its outbreak, numbered from 0, or kNone. An outbreak is a connected component of the
  // nodes that may have adopted, in which at least one was seen to.
  Buffer<Index> outbreaks;
  // A greedy colouring: the nodes of each colour. No two of one colour are linked, so they can be
  // updated in parallel, in any order, with the same result.
  std::vector<Buffer<Index>> colours;
};

}  // namespace cascadence
