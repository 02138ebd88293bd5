// A slot is an index into the state. A batch is the slots of up to four nodes of equal degree, or
// of one hub: a lane (column) for each node, a row for each neighbour, and a last row for the node
// itself. For each slot, `source` is the slot of the message that comes the other way, and
// `neighbour` is the batch that reads it.

#include "message_passing/equations/layout.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "message_passing/kernels/count_kernel.hpp"
#include "model/ranking.hpp"
#include "runtime/require.hpp"

namespace cascadence {
namespace {

// Up to this degree, tracking whether a batch can be deferred costs as much as computing it.
constexpr Index kMostLightDegree = 8;

Index width_for(Index degree) { return degree > kMaxLaneDegree ? 1 : kLanes; }

}  // namespace

// Gives each message a slot, and links it to the message that comes the other way.
MessageLayout::MessageLayout(std::shared_ptr<const Graph> graph, Context& context)
    : graph_(std::move(graph)) {
  require(graph_ != nullptr, "a layout needs a graph");
  form_batches();
  link_to_themselves(context);
  if (graph_->directed()) {
    const Buffer<Index> reverse = graph_->reverse_arcs(context);
    link_arcs(reverse, context);
    list_followers(reverse);
  } else {
    link_edges(context);
  }
}

// Packs nodes of equal degree into batches of four, from the highest degree down. A hub is alone.
void MessageLayout::form_batches() {
  const Buffer<Index> order = by_falling_degree(*graph_);
  positions.resize(order.size());
  starts.push_back(0);
  batches.reserve(order.size() / kLanes + kMaxLaneDegree + 1);
  for (auto node = order.begin(); node != order.end();) {
    const Index degree = graph_->degree(*node);
    Batch batch{num_slots(), degree, width_for(degree), {}};
    std::fill_n(batch.nodes, kLanes, kNone);
    for (int l = 0; l < batch.width && node != order.end() && graph_->degree(*node) == degree;
         ++l) {
      batch.nodes[l] = *node;
      positions[*node++] = {batch.first + l, num_batches()};
    }
    num_heavy += degree > kMostLightDegree;
    num_hubs += batch.width == 1;
    batches.push_back(batch);
    starts.push_back(batch.first + batch.size());
  }
}

// Allocates `source` and `neighbour`, and points each slot at itself until an arc links it.
void MessageLayout::link_to_themselves(Context& context) {
  source.resize(std::size_t{num_slots()} + kLookahead);
  std::fill(source.begin() + num_slots(), source.end(), 0);
  neighbour.resize(num_slots());
  // Slots with no neighbour, those of the last row and of spare lanes, point at themselves.
  context.for_ranges(num_batches(), num_slots(), [&](int64_t begin, int64_t end) {
    for (int64_t b = begin; b < end; ++b) {
      const Batch& batch = batches[b];
      std::iota(&source[batch.first], &source[batch.first] + batch.size(), batch.first);
      std::fill_n(&neighbour[batch.first], batch.size(), static_cast<Index>(b));
    }
  });
}

// Fills `source` and `neighbour` for an undirected graph. Receivers are visited in ascending order,
// which is also the order of each sender's rows. So a cursor for each sender finds the slot with no
// search.
void MessageLayout::link_edges(Context& context) {
  constexpr Index kAhead = 48;
  const Adjacency& in = graph_->in();
  const auto width_of = [&](const Position& position) {
    return position.batch < num_hubs ? 1 : kLanes;
  };
  Buffer<Position> cursors = positions;
  Pace pace(context);
  for (Index node = 0; node < num_nodes(); ++node, pace()) {
    const Slot width = width_of(positions[node]);
    Slot at = positions[node].first;
    for (Index arc = in.offsets[node]; arc < in.offsets[node + 1]; ++arc, at += width) {
      __builtin_prefetch(&cursors[in.nodes[std::min(arc + kAhead, graph_->num_arcs() - 1)]], 1);
      Position& sender = cursors[in.nodes[arc]];
      source[at] = sender.first;
      neighbour[at] = sender.batch;
      sender.first += width_of(sender);
    }
  }
}

// The same for a directed graph. If no arc runs back, the message is the sender's own probability.
void MessageLayout::link_arcs(const Buffer<Index>& reverse, Context& context) {
  const Adjacency& in = graph_->in();
  context.for_ranges(graph_->num_nodes(), num_slots(), [&](int64_t begin, int64_t end) {
    const auto width = [&](int64_t node) { return width_for(graph_->degree(node)); };
    for (int64_t node = begin; node < end; ++node) {
      Slot at = positions[node].first;
      for (Index arc = in.offsets[node]; arc < in.offsets[node + 1]; ++arc, at += width(node)) {
        const Index sender = in.nodes[arc];
        const Slot row =
            reverse[arc] == kNone ? graph_->degree(sender) : reverse[arc] - in.offsets[sender];
        source[at] = positions[sender].first + row * width(sender);
        neighbour[at] = positions[sender].batch;
      }
    }
  });
}

// Lists the arcs that have no reverse by their source, with a counting sort.
void MessageLayout::list_followers(const Buffer<Index>& reverse) {
  const Adjacency& in = graph_->in();
  follower_offsets_.assign(in.offsets.size(), 0);
  for (Index arc = 0; arc < graph_->num_arcs(); ++arc) {
    follower_offsets_[in.nodes[arc] + 1] += reverse[arc] == kNone;
  }
  std::partial_sum(follower_offsets_.begin(), follower_offsets_.end(), follower_offsets_.begin());
  followers_.resize(follower_offsets_.back());
  Buffer<Index> next = follower_offsets_;
  for (Index node = 0; node < graph_->num_nodes(); ++node) {
    for (Index arc = in.offsets[node]; arc < in.offsets[node + 1]; ++arc) {
      if (reverse[arc] != kNone) continue;
      followers_[next[in.nodes[arc]]++] = {slot(node, arc - in.offsets[node]),
                                           positions[node].batch};
    }
  }
}

// The message along each arc, in the graph's order of arcs.
Buffer<double> MessageLayout::by_arc(std::span<const double> state, Context& context) const {
  require(state.size() == num_slots(), "the state belongs to another layout");
  Buffer<double> values(graph_->num_arcs());
  context.for_ranges(graph_->num_nodes(), num_slots(), [&](int64_t begin, int64_t end) {
    for (auto node = static_cast<Index>(begin); node < end; ++node) {
      for (Index row = 0; row < graph_->degree(node); ++row) {
        values[graph_->in().offsets[node] + row] = state[source[slot(node, row)]];
      }
    }
  });
  return values;
}

}  // namespace cascadence
