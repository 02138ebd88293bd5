#include <gtest/gtest.h>

#include "cases.hpp"
#include "simulation/simulate.hpp"

namespace cascadence::testing {

Tally tally_of(const Case& problem, const Experiment& experiment, Context& context) {
  return simulate(Problem(*problem.graph, *problem.table(), problem.seeds), experiment, context);
}

TEST(Simulation, DependsOnNeitherThreadsNorInstructionsNorOrder) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    const Case problem = random_case(seed, 1500, 2500, seed % 2, 1400);
    Context plain(1, Isa::scalar), fast(3);
    Experiment experiment;
    experiment.runs = 150;
    const Tally expected = tally_of(problem, experiment, plain);
    EXPECT_EQ(tally_of(problem, experiment, fast).sizes, expected.sizes);
    experiment.steps = 100000;
    for (const bool asynchronous : {false, true}) {
      experiment.asynchronous = asynchronous;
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
    experiment.steps = 2;
    const Tally tally = tally_of(problem, experiment, context);
    const Buffer<double> expected = problem.after(2, context);
    for (Index node = 0; node < 30; ++node) {
      EXPECT_NEAR(tally.activations[node] / 2000.0, expected[node], 4.5 * 0.5 / std::sqrt(2000));
    }
  }
}

}  // namespace cascadence::testing
