#pragma once

// A coin for each arc of an adjacency. Where chances are small, geometric leaps pass from one arc
// that may come up to the next, so the time follows their number and not the degree.

#include <cmath>

#include "model/graph.hpp"
#include "runtime/random.hpp"

namespace cascadence {

class Coins {
 public:
  // `chances` follows the adjacency.
  Coins(const Adjacency& arcs, Buffer<double> chances) : arcs_(arcs), chances_(std::move(chances)) {
    nodes_.reserve(arcs.offsets.size());
    for (Index node = 0; node + 1 < std::ssize(arcs.offsets); ++node) {
      const std::span<const double> own =
          std::span(chances_).subspan(arcs.offsets[node], arcs.size(node));
      const auto [least, most] = std::minmax_element(own.begin(), own.end());
      const double likeliest = own.empty() ? 0 : *most, log_miss = std::log1p(-likeliest);
      nodes_.push_back({likeliest, 1 / log_miss, std::exp(log_miss * own.size()),
                        own.empty() || *least == *most});
    }
  }

  std::span<const double> chances() const { return chances_; }

  // Tosses the node's coins, and calls visit(neighbour) for those that come up.
  template <class Visit>
  CASCADENCE_KERNEL void toss(Index node, Random& random, Visit visit) const {
    constexpr double kWorthLeaping = 0.15;  // a leap costs a logarithm, or about six coins
    const Node own = nodes_[node];
    const int64_t end = arcs_.offsets[node + 1];
    int64_t arc = arcs_.offsets[node];
    if (own.likeliest > kWorthLeaping) {
      for (; arc < end; ++arc) {
        if (random.uniform() < chances_[arc]) visit(arcs_.nodes[arc]);
      }
      return;
    }
    for (double drawn = 1 - random.uniform(); drawn > own.none; drawn = 1 - random.uniform()) {
      arc += static_cast<int64_t>(std::log(drawn) * own.over_log_miss);
      if (arc >= end) return;
      if (own.is_even || random.uniform() * own.likeliest < chances_[arc]) visit(arcs_.nodes[arc]);
      if (++arc == end) return;
    }
  }

 private:
  struct Node {
    double likeliest, over_log_miss;
    double none;  // the chance that a leap passes all its arcs
    bool is_even;
  };

  const Adjacency& arcs_;
  Buffer<double> chances_;
  Buffer<Node> nodes_;
};

}  // namespace cascadence
