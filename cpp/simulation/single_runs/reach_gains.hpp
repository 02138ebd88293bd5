#pragma once

// Gains under the independent cascade. There a run is a graph of live arcs, and a trial reaches
// what its seeds reach. Nodes that reach each other are merged, and all that the largest such
// component reaches is found once, so a trial costs only what lies outside that.

#include "model/live_edges.hpp"
#include "simulation/process.hpp"

namespace cascadence {

// It has no deadline.
Estimates reach_gains(const LiveEdges& live, const GainQuestion& question, Context& context);

}  // namespace cascadence
