#include <gtest/gtest.h>

#include "cases.hpp"
#include "message_passing/equations/layered_equations.hpp"
#include "simulation/contacts/contact_process.hpp"
#include "simulation/simulate.hpp"
#include "simulation/threshold_process.hpp"

namespace cascadence::testing {
namespace {

std::vector<Index> ends_of(const Graph& graph) {
  std::vector<Index> ends;
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    for (const Index source : graph.in()[node]) ends.insert(ends.end(), {source, node});
  }
  return ends;
}

TEST(Layers, OneStepCombinesTheLayersAsCoins) {
  constexpr Index kNodes = 150;
  for (const Isa isa : instruction_sets()) {
    Context context(2, isa);
    const Case first = random_case(1, kNodes, 200, false, 120);
    Case second = random_case(2, kNodes, 300, false);
    second.seeds = first.seeds;
    std::vector<Index> ends = ends_of(*first.graph);
    for (const Index end : ends_of(*second.graph)) ends.push_back(end);
    const MessageLayout layout(std::make_shared<Graph>(kNodes, ends, false, context), context);
    const auto one = first.table(), two = second.table();
    const Layer layers[] = {{first.graph.get(), one.get()}, {second.graph.get(), two.get()}};
    const auto a = oracle(first, 1, convolved_sum), b = oracle(second, 1, convolved_sum);
    for (const Index need : {1, 2}) {
      const LayeredEquations equations(layout, layers, std::vector(kNodes, need),
                                       std::vector(kNodes, 1.0), first.seeds, context);
      const auto found = layout.by_node(take_steps(equations, 1, context).state, context);
      for (Index node = 0; node < kNodes; ++node) {
        const double s = first.seeds[node];
        const double x = (a[node] - s) / (1 - s), y = (b[node] - s) / (1 - s);
        ASSERT_NEAR(found[node], s + (1 - s) * (need == 1 ? x + y - x * y : x * y), 1e-12);
      }
      EXPECT_TRUE(find_steady_state(equations, 1e-7, 0, context).converged);
    }
  }
}

// With all contacts remembered and repeated often enough, their order no longer matters.
TEST(Contacts, RepeatedOnesEndInTheStaticSteadyState) {
  constexpr Index kNodes = 40;
  const Case problem = random_case(3, kNodes, 120, true);
  const auto responses = problem.table();
  std::vector<Index> ends, moments;
  for (Index moment = 0; moment < kNodes; ++moment) {
    for (const Index end : ends_of(*problem.graph)) ends.push_back(end);
    moments.resize(ends.size() / 2, moment);
  }
  for (const Isa isa : instruction_sets()) {
    Context context(3, isa);
    const Timeline timeline(*problem.graph, ends, moments, std::vector<Index>(moments.size()), true,
                            context);
    const std::vector susceptible(kNodes, 1.0);
    const ContactProcess timed(timeline, {responses.get(), nullptr, nullptr, susceptible});
    const ThresholdProcess still(*problem.graph, *problem.graph, *responses);
    Experiment experiment;
    experiment.runs = 777;
    experiment.seeds = problem.seeds;
    EXPECT_EQ(simulate(timed, experiment, context).sizes,
              simulate(still, experiment, context).sizes);
    // Replays keep a batch's thresholds from one set of seeds to the next.
    const GainQuestion question{problem.seeds, 0, 777, false, 5};
    EXPECT_EQ(timed.gains(question, context).mean, still.Process::gains(question, context).mean);
  }
}

}  // namespace
}  // namespace cascadence::testing
