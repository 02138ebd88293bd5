#pragma once

// Who reads which value. The solver sees a system of equations only through this, so it serves
// every rule and the clusters alike.

#include <span>

#include "message_passing/kernels/lanes.hpp"
#include "model/graph.hpp"

namespace cascadence {

using Slot = uint32_t;
using State = Buffer<double>;  // one value per slot

// Values that are evaluated together: `degree` rows of `width` messages, and then a row with the
// probabilities of the nodes that send them.
struct Batch {
  Slot first;
  Index degree, width;
  Index nodes[kLanes];  // kNone in a spare lane, whose values stay at 1

  Index node_like(int lane) const { return nodes[nodes[lane] == kNone ? 0 : lane]; }
  Slot inputs() const { return static_cast<Slot>(degree) * width; }
  Slot size() const { return inputs() + width; }
};

// Where the values of a system of equations are kept, and who reads them: all that iteration needs.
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

  // The rows, in other nodes, that read this node's own probability. Only if `has_followers`.
  bool has_followers() const { return !followers_.empty(); }
  std::span<const Position> followers(Index node) const {
    return {followers_.data() + follower_offsets_[node],
            followers_.data() + follower_offsets_[node + 1]};
  }

  // The nodes' own slots, and their mean. For `node_values`, see `MonotoneMap`.
  Buffer<double> by_node(std::span<const double> state, Context& context) const;
  double mean(const State& state, std::span<const double> node_values, Context& context) const;

  Buffer<Batch> batches;
  Buffer<Slot> starts;         // each batch's first slot, and then the end, packed for scheduling
  Buffer<Position> positions;  // per node
  Buffer<Index> neighbour;     // per slot: the batch that reads that message
  // The first so many batches have many inputs, and cost much to wake. The very first are hubs.
  Index num_heavy = 0, num_hubs = 0;
  int64_t slot_cost = 1;  // of an evaluation, against a slot of eq. (20)

 protected:
  Buffer<Index> follower_offsets_;
  Buffer<Position> followers_;
};

}  // namespace cascadence
