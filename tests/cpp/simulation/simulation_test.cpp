#include <gtest/gtest.h>

#include "cases.hpp"
#include "simulation/simulate.hpp"
#include "simulation/threshold_process.hpp"

namespace cascadence::testing {

Tally tally_of(const Case& problem, Experiment experiment, Context& context) {
  experiment.seeds = problem.seeds;
  const auto responses = problem.table();
  return simulate(ThresholdProcess(*problem.graph, *problem.graph, *responses), experiment,
                  context);
}

// The hub's counts need ten planes.
TEST(Simulation, EqualsAPlainLoopRunForRun) {
  constexpr Index kNodes = 700;
  unsigned seed = 0;
  for (const int64_t runs : {1, 63, 64, 65, 255, 256, 257, 513}) {
    ++seed;
    Case problem = random_case(seed, kNodes, 1100, seed % 3 == 0, kNodes - 1);
    for (double& chance : problem.seeds) chance *= seed % 2 ? 0.5 : 0.01;
    for (double& f : problem.rows[5]) f *= 0.5;         // it may be immune
    for (double& f : problem.rows[6]) f = (1 + f) / 2;  // and this one may need nobody
    Experiment experiment;
    experiment.runs = runs;
    experiment.random_key = seed;
    Context context(1 + seed % 2, instruction_sets()[seed / 2 % instruction_sets().size()]);
    const Tally at_the_end = tally_of(problem, experiment, context);
    experiment.scheme.steps = kNodes;
    experiment.record = true;
    const Tally in_steps = tally_of(problem, experiment, context);
    for (int64_t run = 0; run < runs; run += run + 20 < runs ? 17 : 1) {
      const double* const times = &in_steps.times[run * kNodes];
      const Random stream = Random(seed).child(run / kRuns).child(0);
      std::vector<double> levels;
      std::vector<Index> seeds;
      for (Index node = 0; node < kNodes; ++node) {
        levels.push_back(stream.skip(kRuns * node + run % kRuns).uniform());
        if (times[node] == 0) seeds.push_back(node);
      }
      const std::vector<int> expected = plain_cascade(problem, levels, seeds);
      for (Index node = 0; node < kNodes; ++node) {
        ASSERT_EQ(std::isnan(times[node]) ? kNone : times[node], expected[node]);
      }
      ASSERT_EQ(at_the_end.sizes[run],
                kNodes - std::count(expected.begin(), expected.end(), kNone));
    }
  }
}

TEST(Simulation, LeapsThatAreLookedUpAreThoseThatAreComputed) {
  for (const double chance : {0.003, 0.05, 0.9}) {
    std::vector<int64_t> found[2];
    for (const int looked_up : {0, 1}) {
      Random random(1);
      Successes(chance, looked_up ? kMaxArcs : 0).for_each(200'000, random, [&](int64_t trial) {
        found[looked_up].push_back(trial);
      });
    }
    EXPECT_EQ(found[0], found[1]);
    EXPECT_NEAR(found[0].size() / 200'000.0, chance, 0.005);
  }
}

TEST(Simulation, DependsOnNeitherThreadsNorInstructionsNorOrder) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    const Case problem = random_case(seed, 1500, 2500, seed % 2, 1400);
    Context plain(1, Isa::scalar), fast(3);
    Experiment experiment;
    experiment.runs = 300;
    const Tally expected = tally_of(problem, experiment, plain);
    EXPECT_EQ(tally_of(problem, experiment, fast).sizes, expected.sizes);
    experiment.scheme.steps = 100000;
    for (const bool asynchronous : {false, true}) {
      experiment.scheme.asynchronous = asynchronous;
      const Tally actual = tally_of(problem, experiment, fast);
      EXPECT_EQ(actual.sizes, expected.sizes);
      EXPECT_EQ(actual.activations, expected.activations);
    }
  }
}

TEST(Simulation, AgreesWithTheEquationsOnAStar) {
  Context context;
  for (unsigned seed = 0; seed < 3; ++seed) {
    const Case problem = random_case(seed, 1501, 0, false, 1500);
    Experiment experiment;
    experiment.runs = 2000;
    experiment.scheme.steps = 2;
    const Tally tally = tally_of(problem, experiment, context);
    const Buffer<double> expected = problem.after(2, context);
    for (Index node = 0; node < 30; ++node) {
      EXPECT_NEAR(tally.activations[node] / 2000.0, expected[node], 4.5 * 0.5 / std::sqrt(2000));
    }
  }
}

}  // namespace cascadence::testing
