#pragma once

// Every node's marginal gain under the independent cascade. A run is a random graph of live arcs
// (Kempe, Kleinberg and Tardos 2003), and a node gains what it can reach and the run's seeds
// cannot. Strongly connected components are merged, and all that the largest reaches is found once,
// so a node costs only what lies outside that. Ohsaka and others (2014) prune their searches
// likewise.

#include "model/live_edges.hpp"
#include "simulation/process.hpp"

namespace cascadence {

// The question must have no deadline.
Estimates reach_gains(const LiveEdges& live, const GainQuestion& question, Context& context);

}  // namespace cascadence
