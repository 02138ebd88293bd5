#pragma once

// Every node's marginal gain under the linear threshold model, in one pass for each run.
//
// It uses the live-edge form of the model (Kempe, Kleinberg and Tardos 2003): each node picks at
// most one source, and adopts if that one does. So a run is a forest in which a root may be a
// cycle. Seeding a node reaches its subtree, or from a cycle its whole component. Subtree sizes
// come from peeling off leaves, and what is never peeled lies on a cycle. The run's own seeds have
// no source, and nothing in their trees has any gain.

#include "model/live_edges.hpp"
#include "simulation/process.hpp"

namespace cascadence {

Estimates forest_gains(const LiveEdges& live, const GainQuestion& question, Context& context);

}  // namespace cascadence
