#pragma once

#include "message_passing/monotone_map.hpp"
#include "model/problem.hpp"

// The weighted kernel, for whole batches. It reads and writes a workspace as the others do.
namespace cascadence {

void average_weighted(const Problem& problem, const Batch& batch, Isa isa, Workspace& work);
void differentiate_weighted(const Problem& problem, const Batch& batch, Isa isa, Workspace& work);

// Whether some node's sums may go on a lattice that is not exact.
bool needs_lattice(const WeightedResponses& responses);

}  // namespace cascadence
