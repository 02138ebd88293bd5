#pragma once

// The local search for a set of nodes: the best within a budget, or the cheapest that reaches a
// target. Spread need not be submodular, so it promises no optimum.

#include "simulation/process.hpp"

namespace cascadence {

using NodeSet = Buffer<Index>;

// Who may be chosen, and at what price.
struct Candidates {
  std::span<const Index> nodes;    // the likeliest first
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

  // A gain for each unit of cost. A node that is free comes before all others that gain as much.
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

// The progress of each chain, from its start to its end.
inline constexpr int64_t kProgressPerChain = 100;
// With a target. The number is fixed, so that the result does not depend on the threads.
inline constexpr int kChainsToTarget = 2;

// With a budget, a chain goes from each start, which may cost any amount, and proposes several sets
// that leave no room for another node. With a target it makes its own starts, and each chain
// proposes one set; none does if all candidates together fall short.
std::vector<NodeSet> local_search(const Process& process, const Search& search,
                                  std::span<const NodeSet> starts, Context& context);

}  // namespace cascadence
