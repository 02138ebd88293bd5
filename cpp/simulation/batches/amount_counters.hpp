#pragma once

// How near each node is to its threshold in a batch of 64 runs, on a weighted network. Weights do
// not fit in bit planes, so a node has an integer for each run. The methods mean the same as those
// of `BitCounters` (bit_counters.hpp), and the simulators take either class.

#include "model/ranking.hpp"
#include "simulation/batches/arena.hpp"
#include "simulation/exposure.hpp"
#include "simulation/process.hpp"

namespace cascadence {

template <class Amount>
class AmountCounters {
 public:
  using Mask = NarrowMask;
  using Rule = WeightRule<Amount>;
  static constexpr bool kPulls = false;

  AmountCounters(const Rule& rule, const Ranking*, Isa isa)
      : rule_(rule), isa_(isa), nodes_(rule.graph().num_nodes(), NodeCounters{}) {}

  const Adjacency& out() const { return rule_.graph().out(); }
  Index node_at(Index position) const { return position; }
  Index position_of(Index node) const { return node; }

  void restart(std::span<const Block> blocks);

  std::span<const Index> touched() const { return touched_; }
  Mask done(Index node) const { return {{nodes_[node].done & in_use_}}; }

  Mask set_done(Index node, const Mask& runs) {
    if (!nodes_[node].slack) met_alone(node);
    return {{runs.bits & ~std::exchange(nodes_[node].done, nodes_[node].done | runs.bits)}};
  }

  Mask met_alone(Index node);

  template <class Passes, class Met>
  CASCADENCE_KERNEL void push(Index node, const Mask& runs, Passes, Met met) {
    const std::size_t count = give_to_followers(node, runs.bits);
    for (std::size_t i = 0; i < count; ++i) met(met_[i].node, Mask{{met_[i].runs}});
  }
  template <class Met>
  void deliver(Met) {}  // nothing to do: `push` reports at once

 private:
  // For each run, how much more a node can take without meeting its threshold.
  struct alignas(64) Slack {
    Amount left[kRuns];
  };
  struct NodeCounters {
    RunMask done;
    Slack* slack;  // null until the node's thresholds are drawn
  };
  struct Target {
    Slack* slack;
    Index node;
    Amount amount;
  };

  // Gives the node's weight to its followers in these runs. Lists in `met_` those that newly meet
  // their thresholds, and returns their number.
  std::size_t give_to_followers(Index node, RunMask runs);

  const Rule& rule_;
  Isa isa_;
  Random levels_;
  RunMask in_use_ = 0;
  Arena<Slack> arena_;
  Buffer<NodeCounters> nodes_;
  Buffer<Index> touched_;
  Buffer<Target> targets_;
  Buffer<Adoption> met_;
};

extern template class AmountCounters<int32_t>;
extern template class AmountCounters<int64_t>;

}  // namespace cascadence
