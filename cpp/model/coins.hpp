#pragma once

// Samples which of a node's arcs are live, by an independent Bernoulli trial (a "coin") for each.
//
// Where the probabilities are small it uses geometric skips at the node's highest probability, and
// thins each candidate to its own. The time then follows the number of live arcs, and not the
// degree.

#include <bit>
#include <cmath>

#include "model/graph.hpp"
#include "runtime/random.hpp"

namespace cascadence {

class Coins {
 public:
  // `chances` has a probability for each arc, in the order of `arcs.nodes`.
  Coins(const Adjacency& arcs, Buffer<double> chances) : arcs_(arcs), chances_(std::move(chances)) {
    nodes_.reserve(arcs.offsets.size());
    for (Index node = 0; node + 1 < std::ssize(arcs.offsets); ++node) {
      const std::span<const double> own =
          std::span(chances_).subspan(arcs.offsets[node], arcs.size(node));
      const auto [least, most] = std::minmax_element(own.begin(), own.end());
      const double likeliest = own.empty() ? 0 : *most, log_miss = std::log1p(-likeliest);
      nodes_.push_back({likeliest, 1 / log_miss, std::exp(log_miss * own.size()),
                        arcs.offsets[node], static_cast<uint32_t>(own.size()),
                        own.empty() || *least == *most});
    }
  }

  std::span<const double> chances() const { return chances_; }

  // Prefetches what `toss` will read for this node.
  void fetch_ahead(Index node) const { __builtin_prefetch(&nodes_[node]); }

  // Calls visit(neighbour) for each of the node's arcs that turns out live.
  template <class Visit>
  CASCADENCE_KERNEL void toss(Index node, Random& random, Visit visit) const {
    constexpr double kMostToSkip = 0.15;  // a skip costs a logarithm, or about six plain trials
    const Node own = nodes_[node];
    if (own.likeliest > kMostToSkip) return toss_each(own, random, visit);
    int64_t arc = own.first_arc;
    const int64_t end = arc + own.arcs;
    for (double drawn = 1 - random.uniform(); drawn > own.none; drawn = 1 - random.uniform()) {
      arc += static_cast<int64_t>(std::log(drawn) * own.over_log_miss);
      if (arc >= end) return;
      if (own.is_even || random.uniform() * own.likeliest < chances_[arc]) visit(arcs_.nodes[arc]);
      if (++arc == end) return;
    }
  }

 private:
  // Nodes are visited at random, so all that `toss` needs is packed into half a cache line.
  struct Node {
    double likeliest;      // the highest probability among its arcs
    double over_log_miss;  // 1 / log(1 - likeliest)
    double none;           // the chance that one skip passes all its arcs
    Index first_arc;
    uint32_t arcs : 31, is_even : 1;  // is_even: all its arcs have the same probability
  };

  // One trial for each arc. Outcomes are first gathered as bits, to avoid unpredictable branches.
  template <class Visit>
  CASCADENCE_KERNEL void toss_each(const Node& own, Random& random, Visit visit) const {
    constexpr int64_t kBits = 64;
    const int64_t end = int64_t{own.first_arc} + own.arcs;
    for (int64_t first = own.first_arc; first < end; first += kBits) {
      uint64_t heads = 0;
      for (int64_t i = 0; i < std::min(kBits, end - first); ++i) {
        const double chance = own.is_even ? own.likeliest : chances_[first + i];
        heads |= uint64_t{random.uniform() < chance} << i;
      }
      for (; heads; heads &= heads - 1) visit(arcs_.nodes[first + std::countr_zero(heads)]);
    }
  }

  const Adjacency& arcs_;
  Buffer<double> chances_;
  Buffer<Node> nodes_;
};

}  // namespace cascadence
