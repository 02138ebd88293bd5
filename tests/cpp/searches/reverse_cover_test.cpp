#include "searches/reverse_cover.hpp"

#include <gtest/gtest.h>

#include <numeric>

#include "cases.hpp"

namespace cascadence::testing {
namespace {

constexpr Index kCoverNodes = 8;

// The independent cascade on so few arcs that every set of live ones can be listed.
struct SmallCascade {
  explicit SmallCascade(unsigned seed) : graph(random_case(seed, kCoverNodes, 11, true).graph) {
    Random random(seed);
    for (Index arc = 0; arc < graph->num_arcs(); ++arc)
      chances.push_back(0.1 + 0.8 * random.uniform());
    for (Index node = 0; node < kCoverNodes; ++node) {
      everyone.push_back(node);
      values.push_back(1 + random.below(9));
      costs.push_back(1 + random.below(3));
    }
  }

  double rho(unsigned seeds, int64_t steps) const {
    double total = 0;
    for (unsigned live = 0; live < 1u << chances.size(); ++live) {
      double chance = 1;
      for (std::size_t arc = 0; arc < chances.size(); ++arc)
        chance *= live >> arc & 1 ? chances[arc] : 1 - chances[arc];
      unsigned active = seeds;
      for (int64_t step = 0; step < steps; ++step) {
        const unsigned before = active;
        for (Index node = 0, arc = 0; node < kCoverNodes; ++node) {
          for (const Index source : graph->in()[node])
            active |= (live >> arc++ & before >> source & 1) << node;
        }
        if (active == before) break;
      }
      for (Index node = 0; node < kCoverNodes; ++node)
        total += chance * values[node] * (active >> node & 1);
    }
    return total / std::reduce(values.begin(), values.end());
  }

  int64_t cost(unsigned seeds) const {
    int64_t total = 0;
    for (Index node = 0; node < kCoverNodes; ++node) total += costs[node] * (seeds >> node & 1);
    return total;
  }

  std::shared_ptr<Graph> graph;
  std::vector<double> chances;
  std::vector<Index> everyone;
  std::vector<int64_t> values, costs;
};

unsigned as_bits(const NodeSet& nodes) {
  unsigned bits = 0;
  for (const Index node : nodes) bits |= 1u << node;
  return bits;
}

TEST(ReverseCover, FindsTheBestSetAndBoundsIt) {
  constexpr int64_t kBudget = 3;
  for (unsigned seed = 0; seed < 4; ++seed) {
    const SmallCascade cascade(seed);
    const LiveEdges live(*cascade.graph, cascade.chances, true,
                         std::vector<double>(kCoverNodes, 1));
    const int64_t steps = seed % 2 ? 1 : kCoverNodes;
    std::vector<double> anyway(kCoverNodes, 0);
    const unsigned given = anyway[0] = seed / 2;
    CoverQuestion question{{cascade.everyone, cascade.costs}, anyway, cascade.values, {}, 1, seed};
    if (steps < kCoverNodes) question.steps = steps;
    Context one(1), three(3);
    const CoveringSeeds found = cover_within_budget(live, question, kBudget, three);
    EXPECT_EQ(found.seeds, cover_within_budget(live, question, kBudget, one).seeds);
    double best = 0;
    for (unsigned seeds = 0; seeds < 1u << kCoverNodes; ++seeds) {
      if (cascade.cost(seeds) <= kBudget) best = std::max(best, cascade.rho(seeds | given, steps));
    }
    EXPECT_LE(cascade.cost(as_bits(found.seeds)), kBudget);
    EXPECT_NEAR(cascade.rho(as_bits(found.seeds) | given, steps), best, 0.005);
    EXPECT_GE(found.upper_bound, best);
    const SeedsToTarget enough = cover_to_target(live, question, best - 0.01, three);
    EXPECT_LE(cascade.cost(as_bits(enough.seeds)), kBudget);
    EXPECT_GE(cascade.rho(as_bits(enough.seeds) | given, steps), best - 0.015);
  }
}

}  // namespace
}  // namespace cascadence::testing
