#pragma once

// A copy of a graph with its nodes renumbered by descending degree, for speed. The nodes that are
// read most often are then adjacent in memory, and loops over neighbours have predictable lengths.
// Its lists of neighbours are not sorted.

#include "model/graph.hpp"

namespace cascadence {

// The nodes by descending degree, from a stable counting sort.
Buffer<Index> by_falling_degree(const Graph& graph);

struct Ranking {
  Ranking(const Graph& graph, Context& context);

  Buffer<Index> node_at, rank_of;  // new number to old, and old to new
  Adjacency in, out;               // `out` only if directed
};

}  // namespace cascadence
