#pragma once

// The arcs along which a cascade would pass, for the two rules that can draw them beforehand. In
// the independent cascade each is kept on its own. Under linear responses each node keeps one of
// its arcs or none, and its chances may sum to a little over 1, in which case they are scaled down.

#include <numeric>
#include <optional>

#include "model/coins.hpp"
#include "model/independent.hpp"
#include "runtime/random.hpp"

namespace cascadence {

class LiveEdges {
 public:
  // `chances` follows the arcs. In the independent cascade, `susceptible` has each node's chance of
  // keeping any at all.
  LiveEdges(const Graph& graph, std::span<const double> chances, bool independent,
            std::span<const double> susceptible)
      : graph_(graph),
        levels_(chances.begin(), chances.end()),
        susceptible_(susceptible.begin(), susceptible.end()),
        has_immune_(std::any_of(susceptible.begin(), susceptible.end(),
                                [](double chance) { return chance < 1; })) {
    require_arc_chances(graph, chances);
    require_chances(graph, susceptible);
    if (independent) coins_.emplace(graph.in(), std::exchange(levels_, {}));
    for (Index node = 0; node < graph.num_nodes() && !independent; ++node) {
      const auto begin = levels_.begin() + graph.in().offsets[node];
      const auto end = begin + graph.degree(node);
      const bool even = begin < end && *begin > 0 && std::equal(begin + 1, end, begin);
      densities_.push_back(even ? std::min<double>(1 / *begin, end - begin + kFar) : 0);
      if (even) densities_.back() = std::max<double>(densities_.back(), end - begin);
      std::partial_sum(begin, end, begin);
    }
  }

  const Graph& graph() const { return graph_; }

  bool are_independent() const { return coins_.has_value(); }

  // In the independent cascade: the coins of each node's sources, and those of its followers.
  const Coins& coins() const { return *coins_; }
  Coins coins_of_followers() const {
    Buffer<double> chances(graph_.num_arcs());
    Buffer<Index> next = graph_.out().offsets;
    for (Index arc = 0; arc < graph_.num_arcs(); ++arc)
      chances[next[graph_.in().nodes[arc]]++] = coins_->chances()[arc];
    return {graph_.out(), std::move(chances)};
  }

  // In the run that has this stream.
  bool is_immune(Index node, Random run) const {
    return has_immune_ && run.skip(node).uniform() >= susceptible_[node];
  }

  // Under linear responses: the source whose arc the node keeps, or kNone.
  CASCADENCE_KERNEL Index source_of(Index node, double uniform) const {
    const Adjacency& in = graph_.in();
    const Index begin = in.offsets[node], end = in.offsets[node + 1];
    if (begin == end) return kNone;
    int64_t arc = begin + static_cast<int64_t>(uniform * densities_[node]);
    if (densities_[node] == 0) {
      const double* const levels = levels_.data();
      arc =
          std::upper_bound(levels + begin, levels + end, uniform * std::max(levels[end - 1], 1.0)) -
          levels;
    }
    return in.nodes[std::min<int64_t>(arc, end - 1)] | -static_cast<Index>(arc >= end);
  }

  // For a node whose arcs are about to be drawn.
  void fetch_ahead(Index node) const {
    if (coins_) coins_->fetch_ahead(node);
  }

  // Draws the node's arcs, and calls visit(source) for those that are kept. `run` is as for
  // `is_immune`.
  template <class Visit>
  CASCADENCE_KERNEL void for_sources(Index node, Random run, Random& random, Visit visit) const {
    if (!coins_) {
      if (const Index source = source_of(node, random.uniform()); source != kNone) visit(source);
    } else if (!is_immune(node, run)) {
      coins_->toss(node, random, visit);
    }
  }

 private:
  static constexpr double kFar = 0x1p60;  // keeps a product with a uniform number a whole number

  const Graph& graph_;
  std::optional<Coins> coins_;
  Buffer<double> levels_;     // the running sum of the chances of each node's arcs
  Buffer<double> densities_;  // per node: 1 over that chance if it is the same for all, and else 0
  Buffer<double> susceptible_;
  bool has_immune_;
};

}  // namespace cascadence
