#include <gtest/gtest.h>

#include <numeric>

#include "cases.hpp"
#include "message_passing/equations/weighted_equations.hpp"
#include "message_passing/solver/sensitivity.hpp"
#include "simulation/simulate.hpp"
#include "simulation/threshold_process.hpp"

namespace cascadence::testing {
namespace {

// Leaves with whole weights that influence node 0, whose response is a ramp.
struct WeightedStar {
  static constexpr double kLow = 0.2, kHigh = 0.45;

  WeightedStar(Index leaves, unsigned heaviest, Context& context) {
    std::mt19937 random(leaves);
    std::vector<Index> ends;
    std::vector<double> shares, nodes;
    for (Index leaf = 1; leaf <= leaves; ++leaf) {
      ends.insert(ends.end(), {leaf, 0});
      weights.push_back(1 + random() % heaviest);
      seeds.push_back(random() % 8 / 10.0);
    }
    total = std::accumulate(weights.begin(), weights.end(), 0);
    for (const int weight : weights) shares.push_back(1.0 * weight / total);
    for (Index node = 0; node <= leaves; ++node) nodes.insert(nodes.end(), {kLow, kHigh, 0, 1});
    graph = std::make_shared<Graph>(leaves + 1, ends, true, context);
    responses = std::make_unique<WeightedResponses>(*graph, shares, nodes, std::nullopt, false);
  }

  double exact(std::span<const double> chances) const {
    std::vector<double> sums{1};
    for (std::size_t i = 0; i < weights.size(); ++i) {
      sums.resize(sums.size() + weights[i]);
      for (auto m = std::ssize(sums) - 1; m >= 0; --m) {
        sums[m] += chances[i + 1] * ((m >= weights[i] ? sums[m - weights[i]] : 0) - sums[m]);
      }
    }
    double mean = 0;
    for (int m = 0; m <= total; ++m)
      mean += sums[m] * std::clamp((1.0 * m / total - kLow) / (kHigh - kLow), 0.0, 1.0);
    return mean;
  }

  std::vector<int> weights;
  int total;
  std::vector<double> seeds{0};
  std::shared_ptr<Graph> graph;
  std::unique_ptr<WeightedResponses> responses;
};

TEST(Weights, EveryKernelGivesTheSumAndItsSlope) {
  const std::tuple<Index, unsigned, double> cases[] = {{1, 5, 1e-12},   {11, 900, 1e-12},
                                                       {40, 6, 1e-12},  {700, 5, 1e-12},
                                                       {30, 900, 2e-3}, {500, 90, 2e-3}};
  for (const Isa isa : instruction_sets()) {
    for (const auto& [leaves, heaviest, tolerance] : cases) {
      Context context(1, isa);
      const WeightedStar star(leaves, heaviest, context);
      const MessageLayout layout(star.graph, context);
      const WeightedSums sums(layout, *star.responses, {}, WeightedSums::kUsualLevel, context);
      const WeightedEquations equations(sums, star.seeds, {}, context);
      const double exact = star.exact(star.seeds);
      EXPECT_NEAR(layout.by_node(take_steps(equations, 1, context).state, context)[0], exact,
                  tolerance);

      for (const Side side : {Side::below, Side::above}) {
        const WeightedEquations bound(sums, star.seeds, side, context);
        const double value = layout.by_node(take_steps(bound, 1, context).state, context)[0];
        EXPECT_GE(side == Side::above ? value - exact : exact - value, -1e-12);
        EXPECT_NEAR(value, exact, 20 * tolerance);
      }

      std::vector<double> sure = star.seeds;
      sure[1] = 1;
      const double slope = 1 + (star.exact(sure) - exact) / (1 - star.seeds[1]);
      EXPECT_NEAR(sensitivity_after(equations, 1, context).slopes[1] * (leaves + 1), slope,
                  tolerance);

      Experiment experiment;
      experiment.runs = 1024;
      experiment.seeds = star.seeds;
      const ThresholdProcess process(*star.graph, *star.responses);
      EXPECT_NEAR(simulate(process, experiment, context).activations[0] / 1024.0, exact, 0.06);
    }
  }
}

}  // namespace
}  // namespace cascadence::testing
