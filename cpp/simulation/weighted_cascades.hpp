#pragma once

#include "simulation/cascades.hpp"

namespace cascadence {

// Runs in which each neighbour counts by its weight.
template <class Amount>
class WeightedCascades : public Cascades {
 public:
  // What all threads read.
  struct Shared {
    Shared(const Problem& problem);

    const WeightedResponses& responses;
    Buffer<Amount> amounts;  // in the order of `Graph::out`
  };

  WeightedCascades(const Shared& shared, Isa isa);

  void restart(Random thresholds);
  RunMask draw(Index node);

  template <class Ready>
  void announce(Index node, RunMask runs, Ready ready) {
    const std::size_t count = press_followers(node, runs);
    for (std::size_t i = 0; i < count; ++i) ready(alarms_[i].node, alarms_[i].runs);
  }

 private:
  // For each run, how much more a node can take without meeting its threshold.
  struct alignas(64) Slack {
    Amount left[kRuns];
  };
  struct Target {
    Index node;
    Amount amount;
  };

  // Writes an alarm for each follower that this sets off in some run, and returns their number.
  std::size_t press_followers(Index node, RunMask runs);

  const Shared& shared_;
  Isa isa_;
  Buffer<Slack> slack_;
  Buffer<RunMask> unmet_;  // all runs, until the node is drawn
  Buffer<Target> targets_;
  Buffer<Alarm> alarms_;
};

extern template class WeightedCascades<int32_t>;
extern template class WeightedCascades<int64_t>;

}  // namespace cascadence
