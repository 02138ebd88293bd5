#pragma once

#include "model/graph.hpp"

namespace cascadence {

// For each arc, the number of paths of two steps from its source to its target. In an undirected
// network those are the triangles on the edge. Each arc walks only the shorter list of neighbours
// (Chiba and Nishizeki 1985), so a hub does not cost the square of its degree.
Buffer<Index> two_step_paths(const Graph& graph, Context& context);

}  // namespace cascadence
