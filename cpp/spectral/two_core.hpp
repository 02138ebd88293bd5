#pragma once

// The 2-core of the subgraph on nodes of positive gain, found by repeatedly removing nodes of
// degree below 2. Trees add nothing to the nonbacktracking spectrum, and a component that is a
// single cycle has a closed form, so only the other components need an eigensolver.
//
// Each node is labelled kNone if it is outside the 2-core, c >= 1 if it lies on the c-th component
// that is a single cycle, and otherwise 0.

#include <span>

#include "model/graph.hpp"

namespace cascadence {

Buffer<Index> classify_two_core(const Graph& graph, std::span<const double> gains);

}  // namespace cascadence
