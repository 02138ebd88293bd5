#include <gtest/gtest.h>

#include <numeric>

#include "cases.hpp"
#include "reconstruction/time_messages.hpp"

namespace cascadence::testing {
namespace {

constexpr Index kObservedSteps = 3;

// The beliefs after some sweeps, where node i has the window windows[i % windows.size()].
Buffer<double> beliefs_of(const Case& problem, const std::vector<TimeWindow>& windows, Index tries,
                          double rate, Context& context) {
  const Index nodes = problem.graph->num_nodes();
  const auto responses = problem.table();
  const std::vector<double> chances(problem.graph->num_arcs(), tries > 1 ? 0.5 : 1.0);
  const std::vector<double> susceptible(nodes, 1.0), rates(nodes, rate);
  const std::vector<double> unprompted(kObservedSteps + 1, 1.0);
  const CascadeModel model{problem.graph.get(), responses.get(), chances, tries,
                           kObservedSteps,      susceptible,     rates,   unprompted};
  std::vector<Index> earliest, latest;
  for (Index node = 0; node < nodes; ++node) {
    earliest.push_back(windows[node % windows.size()].first);
    latest.push_back(windows[node % windows.size()].last);
  }
  TimeMessages messages(model, earliest, latest, 1e-12, context);
  messages.set_seed_chances(problem.seeds);
  for (int sweep = 0; sweep < kObservedSteps + 3; ++sweep) messages.sweep({false, 1e-12}, context);
  return messages.beliefs();
}

}  // namespace

TEST(Reconstruction, WithoutObservationsFollowsTheEquations) {
  for (const Isa isa : instruction_sets()) {
    for (const bool directed : {false, true}) {
      Context context(2, isa);
      const Case problem = random_case(1, 120, 200, directed, 90);
      const auto beliefs = beliefs_of(problem, {{0, kObservedSteps + 1}}, 1, 1, context);
      const auto expected = problem.after(kObservedSteps, context);
      for (std::size_t node = 0; node < expected.size(); ++node) {
        EXPECT_NEAR(1 - beliefs[(node + 1) * (kObservedSteps + 2) - 1], expected[node], 1e-8);
      }
    }
  }
}

TEST(Reconstruction, GivesTheSameDistributionsOnAnyThreads) {
  const Case problem = random_case(2, 600, 1500, true, 200);
  const std::vector<TimeWindow> windows{{0, 3}, {4, 4}, {0, 4}, {2, 2}, {0, 0}, {0, 3}};
  for (const double rate : {1.0, 0.5}) {
    Context one(1), three(3);
    const auto beliefs = beliefs_of(problem, windows, 2, rate, one);
    EXPECT_EQ(beliefs, beliefs_of(problem, windows, 2, rate, three));
    EXPECT_NEAR(std::accumulate(beliefs.begin(), beliefs.end(), 0.0), 600, 1e-9);
  }
}

}  // namespace cascadence::testing
