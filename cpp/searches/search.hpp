#pragma once

// Local search for a set of nodes: the best within a budget (influence maximisation, or
// immunisation), or the cheapest that reaches a target (target set selection). Independent chains
// each build a set greedily (greedy.hpp) and improve it by simulated annealing (annealing.hpp).
// Spread need not be submodular, so no optimum is promised. Work is counted in visits to arcs, so
// the result depends on neither the clock nor the threads.

#include "simulation/process.hpp"

namespace cascadence {

using NodeSet = Buffer<Index>;

// Who may be chosen, and at what price.
struct Candidates {
  std::span<const Index> nodes;    // the most promising first
  std::span<const int64_t> costs;  // per node

  void require_fits(const Graph& network) const {
    require(std::ssize(costs) == network.num_nodes(), "each node needs one cost");
    require(!nodes.empty(), "a search needs candidates");
    int64_t total = 0;
    for (const Index node : nodes) {
      require(node >= 0 && node < network.num_nodes(), "a candidate does not exist");
      require(costs[node] >= 0 && costs[node] <= INT64_MAX / 2 - total, "a cost is out of range");
      total += costs[node];
    }
  }

  // The gain per unit of cost. Costs are integers, and a cost of 0 counts as a half, so that a free
  // node ranks above any other with the same positive gain.
  double per_cost(double gain, Index node) const {
    return gain / std::max<double>(costs[node], 0.5);
  }
};

struct Search {
  SamplePlan plan;
  Candidates candidates;
  bool has_target;
  int64_t limit;  // the budget, or the size to reach in the plan's sample
  int64_t work;   // for each chain, in visits to arcs
  uint64_t random_key;
  // The share of that work which each round may spend on a rough gain for all candidates.
  double screening_share = 0.01;
};

// The units of progress that each chain reports, from its start to its end.
inline constexpr int64_t kProgressPerChain = 100;
// The chains of a search with a target. It is fixed, so that threads do not change the result.
inline constexpr int kChainsToTarget = 2;

// Returns proposed sets, for the caller to compare on fresh runs. With a budget, one chain runs
// from each of `starts`, which may exceed the budget, and proposes several sets that leave no room
// for another node. With a target, `starts` is ignored and each chain proposes one set; the result
// is empty if all candidates together fall short.
std::vector<NodeSet> local_search(const Process& process, const Search& search,
                                  std::span<const NodeSet> starts, Context& context);

}  // namespace cascadence
