#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>

#include "runtime/buffer.hpp"
#include "runtime/context.hpp"
#include "runtime/require.hpp"

namespace cascadence {

using Index = int32_t;  // of a node or an arc
inline constexpr Index kNone = -1;
inline constexpr int64_t kMaxNodes = 1'000'000'000;
inline constexpr int64_t kMaxArcs = 2'000'000'000;

// Lists of neighbours in compressed sparse row form: those of node i start at nodes[offsets[i]].
struct Adjacency {
  Buffer<Index> offsets, nodes;

  std::span<const Index> operator[](int64_t node) const {
    return {nodes.data() + offsets[node], nodes.data() + offsets[node + 1]};
  }
  Index size(int64_t node) const { return offsets[node + 1] - offsets[node]; }
};

struct Ranking;

// An immutable simple graph. An undirected edge is a pair of arcs. Arcs are numbered in the order
// of `in().nodes`: by target, then by source.
class Graph {
 public:
  // `ends` holds source, target, source, target ... Self-loops are dropped and repeats merged.
  Graph(int64_t num_nodes, std::span<const Index> ends, bool directed, Context& context);

  Index num_nodes() const { return static_cast<Index>(in_.offsets.size() - 1); }
  Index num_arcs() const { return static_cast<Index>(in_.nodes.size()); }
  bool directed() const { return directed_; }
  int64_t self_loops() const { return self_loops_; }
  const Adjacency& in() const { return in_; }
  const Adjacency& out() const { return directed_ ? out_ : in_; }
  Index degree(int64_t node) const { return in_.size(node); }

  // The arc from source to target, or kNone.
  Index arc(Index source, Index target) const {
    const std::span<const Index> sources = in_[target];
    const auto found = std::lower_bound(sources.begin(), sources.end(), source);
    if (found == sources.end() || *found != source) return kNone;
    return in_.offsets[target] + static_cast<Index>(found - sources.begin());
  }

  // For each arc, the arc that runs the other way, or kNone.
  Buffer<Index> reverse_arcs(Context& context) const;

  // This graph renumbered by degree (ranking.hpp). It is built on first use, and then cached.
  const Ranking& ranking(Context& context) const;
  bool has_ranking() const { return ranking_.load() != nullptr; }

 private:
  Adjacency in_, out_;
  bool directed_;
  int64_t self_loops_ = 0;
  mutable std::atomic<const Ranking*> ranking_ = nullptr;
  mutable std::shared_ptr<const Ranking> ranking_owner_;
};

// Throws unless `chances` has one probability for each node.
inline void require_chances(const Graph& graph, std::span<const double> chances) {
  require(graph.num_nodes() > 0, "the network has no nodes");
  require(std::ssize(chances) == graph.num_nodes() && are_probabilities(chances),
          "each node needs one probability");
}

}  // namespace cascadence
