#include "searches/tie_sample.hpp"

#include <gtest/gtest.h>

#include "cases.hpp"
#include "simulation/simulate.hpp"
#include "simulation/single_runs/deadline_runs.hpp"
#include "simulation/single_runs/reversible_run.hpp"

namespace cascadence::testing {
namespace {

constexpr Index kTieNodes = 40;

// A network in which each node needs a third of its neighbours, which many meet exactly.
struct Thirds {
  Thirds(const std::vector<Index>& ends, bool directed, Context& context)
      : graph(kTieNodes, ends, directed, context) {
    std::vector<double> shares, steps;
    for (Index node = 0; node < kTieNodes; ++node) {
      shares.insert(shares.end(), graph.degree(node), 1.0 / std::max(graph.degree(node), 1));
      steps.insert(steps.end(), {1.0 / 3, 1.0 / 3, 0.0, 1.0});
    }
    responses = std::make_unique<WeightedResponses>(graph, shares, steps, std::nullopt, true);
  }

  Graph graph;
  std::unique_ptr<WeightedResponses> responses;
};

template <template <class> class Runs>
void switch_ties_at_random(std::optional<int64_t> steps) {
  Context context;
  for (unsigned seed = 0; seed < 8; ++seed) {
    const bool directed = seed % 2, adds = seed / 2 % 2;
    const Case problem = random_case(seed, kTieNodes, directed ? 150 : 80, directed);
    std::vector<Index> ends;
    for (Index node = 0; node < kTieNodes; ++node) {
      for (const Index source : problem.graph->in()[node]) {
        if (directed || source < node) ends.insert(ends.end(), {source, node});
      }
    }
    const Thirds whole(ends, directed, context);
    const TieArcs arcs(whole.graph, ends);
    std::vector<double> seeds(kTieNodes, 0);
    std::fill_n(seeds.begin(), 5, 1);
    const SamplePlan plan{Role::seed, seeds, 2, false, 0, {}, {steps}};
    TieSample<WeightRule<int64_t>, Runs> sample(WeightRule<int64_t>(*whole.responses),
                                                {ends, adds, true, nullptr}, arcs, plan, {},
                                                Random(1), context);
    std::vector<bool> is_chosen(arcs.num_ties(), false);
    Random random(seed);
    for (int move = 0; move < 150; ++move) {
      const auto tie = static_cast<Index>(random.below(arcs.num_ties()));
      is_chosen[tie] ? static_cast<void>(sample.release(tie, INT64_MAX)) : sample.choose(tie);
      is_chosen[tie].flip();

      std::vector<Index> present;
      for (Index each = 0; each < arcs.num_ties(); ++each) {
        if (is_chosen[each] == adds)
          present.insert(present.end(), {ends[2 * each], ends[2 * each + 1]});
      }
      const Thirds changed(present, directed, context);
      Experiment experiment;
      experiment.runs = 1;
      experiment.seeds = seeds;
      experiment.scheme.steps = steps;
      const ThresholdProcess process(changed.graph, *changed.responses);
      ASSERT_EQ(sample.size(), 2 * simulate(process, experiment, context).sizes[0]);

      if (random.below(3) > 0) {
        sample.keep();
      } else {
        sample.undo();
        is_chosen[tie].flip();
      }
    }
  }
}

TEST(TieSample, EqualsASimulationOfTheChangedNetwork) {
  switch_ties_at_random<ReversibleRuns>(std::nullopt);
}

TEST(TieSample, ByADeadlineEqualsASimulationOfTheChangedNetwork) {
  switch_ties_at_random<DeadlineRuns>(3);
}

}  // namespace
}  // namespace cascadence::testing
