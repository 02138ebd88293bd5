#pragma once

// Interval-censored data: for each node, the steps between which its time of adoption lies. The
// `LatentTimes` are one guess at the times themselves, with every node's exposure at every step.
//
// A time runs from 0, for a seed, to one step beyond the end of observation, for never. So a node
// that adopted between two surveys, one that left early and one that nobody saw are all alike.

#include "model/graph.hpp"

namespace cascadence {

struct Surveys {
  // Exposure is a sum of whole amounts, so that taking one off restores it exactly.
  using Amount = int32_t;

  struct Node {
    Index earliest, latest;  // of its time of adoption
    Index end;               // the last step of its cascade
    Index stratum;           // which has its own spontaneous rates
    // Its place in a table of effects: `level` for hazards, and `scale` times its exposure for
    // thresholds.
    Index level;
    float scale;
    float seed_odds;  // the prior odds that it is a seed, if that is not known
  };

  struct Data {
    std::span<const Node> nodes;
    std::span<const Amount> amounts;  // for each arc
    // A row for each stratum, with the number of its spontaneous rate at each step from 0.
    std::span<const Index> rate_numbers;
    std::span<const double> covariates;  // of spontaneous adoption; a row for each node
    Index steps;                         // the greatest `end`
    Index num_levels;
  };

  Surveys(const Graph& network, const Data& data);

  Index size() const { return graph.num_nodes(); }
  // Any exposure at all is above the level 0.
  Index level(Index node, Amount amount) const {
    const auto nearest = static_cast<Index>(static_cast<float>(amount) * nodes[node].scale + 0.5f);
    return std::clamp<Index>(nearest, amount > 0, num_levels - 1);
  }
  Index rate_number(Index node, Index step) const {
    return rate_numbers[static_cast<int64_t>(nodes[node].stratum) * (steps + 1) + step];
  }

  // Calls visit(follower, amount).
  template <class Visit>
  void for_followers(Index node, Visit visit) const {
    const Amount* amount = given.data() + graph.out().offsets[node];
    for (const Index follower : graph.out()[node]) visit(follower, *amount++);
  }

  const Graph& graph;
  Index steps, num_levels, num_rates = 0;
  Buffer<Node> nodes;
  Buffer<Amount> given;  // the amounts, in the order of `Graph::out`
  Buffer<Index> rate_numbers;
  Buffer<double> covariates;
  int64_t num_covariates;
};

class LatentTimes {
 public:
  using Amount = Surveys::Amount;

  LatentTimes(const Surveys& surveys, Buffer<Index> times);

  const Buffer<Index>& times() const { return times_; }
  Index time(Index node) const { return times_[node]; }
  bool adopts(Index node) const { return times_[node] <= surveys_.nodes[node].end; }
  // The last step at which the node is at risk; 0 for a seed.
  Index last(Index node) const { return std::min(times_[node], surveys_.nodes[node].end); }
  // By step: what the node's sources had given before it.
  const Amount* exposure(Index node) const { return &exposure_[node * width_]; }
  void move(Index node, Index time);

 private:
  const Surveys& surveys_;
  int64_t width_;
  Buffer<Index> times_;
  Buffer<Amount> exposure_;
};

}  // namespace cascadence
