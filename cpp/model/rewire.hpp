#pragma once

// Degree-preserving randomisation by double edge swaps (Maslov and Sneppen 2002).

#include "model/graph.hpp"

namespace cascadence {

// The edges of a simple graph (source, target, source, target ...) after many swaps that keep every
// degree and keep it simple. If directed, each row keeps its target. Only the first `movable` edges
// take part.
Buffer<Index> rewire(std::span<const Index> ends, int64_t movable, bool directed,
                     uint64_t random_key, Context& context);

}  // namespace cascadence
