#pragma once

// The dependency graph of a system of message-passing equations: where each unknown is stored, and
// which unknowns must be recomputed when it changes. The solver knows no more of the network than
// this.
//
// A state is one array of doubles, whose indices are called slots. A batch is a run of slots that
// are computed together: those of up to four nodes of equal degree, one in each SIMD lane, or of
// one hub.

#include <span>

#include "message_passing/kernels/lanes.hpp"
#include "model/graph.hpp"

namespace cascadence {

using Slot = uint32_t;
using State = Buffer<double>;  // one value per slot

// A row-major table of `width` columns (lanes), one for each node. Its first `degree` rows are the
// messages that the nodes send, and its last row is their own probabilities of being active.
struct Batch {
  Slot first;
  Index degree, width;
  Index nodes[kLanes];  // kNone in a spare lane, whose values stay at 1

  // The node in this lane. A spare lane borrows the first node, so that it has valid data to read.
  Index node_like(int lane) const { return nodes[nodes[lane] == kNone ? 0 : lane]; }
  Slot inputs() const { return static_cast<Slot>(degree) * width; }
  Slot size() const { return inputs() + width; }
};

class Wiring {
 public:
  struct Position {
    Slot first;  // the node's slot in row 0
    Index batch;
  };

  Index num_nodes() const { return static_cast<Index>(positions.size()); }
  Slot num_slots() const { return starts.back(); }
  Index num_batches() const { return static_cast<Index>(batches.size()); }
  Slot batch_size(Index batch) const { return starts[batch + 1] - starts[batch]; }

  Slot slot(Index node, Index row) const {
    return positions[node].first + static_cast<Slot>(row) * batches[positions[node].batch].width;
  }
  Slot own_slot(Index node) const { return slot(node, batches[positions[node].batch].degree); }

  // On a directed network, the rows of other nodes that read this node's own probability, because
  // no arc runs back. Call it only if `has_followers`.
  bool has_followers() const { return !followers_.empty(); }
  std::span<const Position> followers(Index node) const {
    return {followers_.data() + follower_offsets_[node],
            followers_.data() + follower_offsets_[node + 1]};
  }

  // Each node's own probability, and the mean of those, weighted by `node_values` unless that is
  // empty.
  Buffer<double> by_node(std::span<const double> state, Context& context) const;
  double mean(const State& state, std::span<const double> node_values, Context& context) const;

  Buffer<Batch> batches;
  Buffer<Slot> starts;         // each batch's first slot, and then the end, packed for scheduling
  Buffer<Position> positions;  // per node
  Buffer<Index> neighbour;     // per slot: the batch that reads that message
  // Batches come by descending degree. The first `num_heavy` are costly enough that the solver may
  // defer them, and the first `num_hubs` of those hold a single hub each.
  Index num_heavy = 0, num_hubs = 0;
  int64_t slot_cost = 1;  // the time to compute a slot, relative to a slot of eq. (20)

 protected:
  Buffer<Index> follower_offsets_;
  Buffer<Position> followers_;
};

}  // namespace cascadence
