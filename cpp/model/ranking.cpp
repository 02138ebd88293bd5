#include "model/ranking.hpp"

#include <numeric>

namespace cascadence {
namespace {

// The same adjacency lists, with every node replaced by its rank.
Adjacency renumbered(const Adjacency& lists, const Ranking& ranking, Context& context) {
  const int64_t nodes = std::ssize(ranking.node_at);
  Adjacency result{Buffer<Index>(nodes + 1), Buffer<Index>(lists.nodes.size())};
  result.offsets[0] = 0;
  for (int64_t rank = 0; rank < nodes; ++rank) {
    result.offsets[rank + 1] = result.offsets[rank] + lists.size(ranking.node_at[rank]);
  }
  context.for_ranges(nodes, std::ssize(lists.nodes), [&](int64_t begin, int64_t end) {
    for (int64_t node = begin; node < end; ++node) {
      Index* position = result.nodes.data() + result.offsets[ranking.rank_of[node]];
      for (const Index other : lists[node]) *position++ = ranking.rank_of[other];
    }
  });
  return result;
}

}  // namespace

// The nodes by descending degree, from a stable counting sort.
Buffer<Index> by_falling_degree(const Graph& graph) {
  Index top = 0;
  for (Index node = 0; node < graph.num_nodes(); ++node) top = std::max(top, graph.degree(node));
  Buffer<Index> next(top + 2, 0), order(graph.num_nodes());
  for (Index node = 0; node < graph.num_nodes(); ++node) ++next[top - graph.degree(node) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    order[next[top - graph.degree(node)]++] = node;
  }
  return order;
}

Ranking::Ranking(const Graph& graph, Context& context)
    : node_at(by_falling_degree(graph)), rank_of(node_at.size()) {
  for (Index rank = 0; rank < graph.num_nodes(); ++rank) rank_of[node_at[rank]] = rank;
  in = renumbered(graph.in(), *this, context);
  if (graph.directed()) out = renumbered(graph.out(), *this, context);
}

// No lock is held while the ranking is built, since building may take Python's GIL to check for an
// interrupt, which could deadlock. Two callers may both build it, and the first to finish wins.
const Ranking& Graph::ranking(Context& context) const {
  if (const Ranking* const known = ranking_.load()) return *known;
  auto built = std::make_shared<const Ranking>(*this, context);
  const Ranking* first = nullptr;
  if (!ranking_.compare_exchange_strong(first, built.get())) return *first;
  ranking_owner_ = std::move(built);
  return *ranking_owner_;
}

}  // namespace cascadence
