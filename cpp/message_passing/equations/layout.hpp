#pragma once

// The memory layout of the messages of eq. (20). A node's outgoing messages are stored together,
// and it gathers its incoming ones through `source`. So the one random access for each arc is a
// read.
//
// A batch is four nodes of equal degree, or one hub. In a node's lane, row i < degree belongs to
// its i-th in-neighbour and holds the message to that neighbour; the last row holds the node's own
// probability, which is also its message along every one-way arc.

#include <memory>
#include <span>

#include "message_passing/equations/wiring.hpp"

namespace cascadence {

class MessageLayout : public Wiring {
 public:
  static constexpr int kLookahead = 96;  // `source` can be read this far past its last slot

  MessageLayout(std::shared_ptr<const Graph> graph, Context& context);

  const Graph& graph() const { return *graph_; }

  // The message along each arc, in the graph's order of arcs.
  Buffer<double> by_arc(std::span<const double> state, Context& context) const;

  Buffer<Slot> source;  // per slot: where the message from that row's neighbour is kept

 private:
  void form_batches();
  void link_to_themselves(Context& context);
  void link_edges(Context& context);
  void link_arcs(const Buffer<Index>& reverse, Context& context);
  void list_followers(const Buffer<Index>& reverse);

  std::shared_ptr<const Graph> graph_;
};

}  // namespace cascadence
