#pragma once

#include "model/graph.hpp"

namespace cascadence {

// Takes a number for each arc from the order of `Graph::in` to that of `Graph::out`.
inline Buffer<double> in_order_of_sources(const Graph& graph, std::span<const double> of_arcs) {
  Buffer<double> reordered(of_arcs.size());
  Buffer<Index> next = graph.out().offsets;
  for (Index arc = 0; arc < graph.num_arcs(); ++arc)
    reordered[next[graph.in().nodes[arc]]++] = of_arcs[arc];
  return reordered;
}

}  // namespace cascadence
