#include <gtest/gtest.h>

#include <map>

#include "cases.hpp"
#include "runtime/random.hpp"
#include "waves/chain.hpp"

namespace cascadence::testing {
namespace {

constexpr Index kSteps = 4;
constexpr double kChance = 0.4, kRate = 0.7, kSpontaneous = 0.1, kAlone = 0.2;

// Node 0 is a seed, nodes 1 to 3 adopted between surveys, and node 4 never did. Each active
// neighbour meets a threshold with the same chance.
struct Village {
  explicit Village(Context& context)
      : graph(5, std::vector<Index>{0, 1, 1, 2, 0, 2, 2, 3, 3, 4, 1, 4}, false, context),
        surveys(graph, std::vector<Surveys::Amount>(graph.num_arcs(), 1),
                {{0, 0, true, 0, 1},
                 {1, 2, true, 0, 1},
                 {1, 2, true, 0, 1},
                 {3, 4, true, 0, 1},
                 {kSteps, kSteps, false, 0, 1}},
                std::vector<Index>(kSteps + 1, 0), kSteps, std::vector<double>{0, 1, 2, 3}) {}

  int active_before(const Buffer<Index>& steps, Index node, Index step) const {
    int count = 0;
    for (const Index source : graph.in()[node])
      count += surveys.nodes[source].adopts && steps[source] < step;
    return count;
  }

  // The sum over each node's threshold, step by step.
  double likelihood(const Buffer<Index>& steps, double rate, double spontaneous) const {
    double product = 1;
    for (Index node = 1; node < graph.num_nodes(); ++node) {
      double sum = 0;
      for (int needed = 1; needed <= 4; ++needed) {
        double term = std::pow(1 - kChance, needed - 1) * (needed < 4 ? kChance : 1);
        for (Index t = 1; t <= steps[node]; ++t) {
          const double stays =
              (1 - spontaneous) * (1 - rate * (active_before(steps, node, t) >= needed));
          term *= t == steps[node] && surveys.nodes[node].adopts ? 1 - stays : stays;
        }
        sum += term;
      }
      product *= sum;
    }
    return product;
  }

  double likelihood_of_surveys(double rate, double spontaneous) const {
    double sum = 0;
    for (Index late = 0; late < 8; ++late)
      sum +=
          likelihood({0, 1 + late % 2, 1 + late / 2 % 2, 3 + late / 4, kSteps}, rate, spontaneous);
    return sum;
  }

  std::unique_ptr<WaveChain> chain(uint64_t key) const {
    return WaveChain::make(surveys, {Family::independent, {0, 0}, {-9, 9, -9, 9}, key});
  }

  Graph graph;
  Surveys surveys;
};

TEST(Waves, ACourseKeepsEachExposureAsNodesMove) {
  Context context;
  const Village village(context);
  Buffer<Index> steps{0, 1, 2, 3, kSteps};
  Course course(village.surveys, steps);
  Random random(1);
  for (int move = 0; move < 50; ++move) {
    const auto moved = static_cast<Index>(1 + random.below(3));
    course.move(moved, steps[moved] = static_cast<Index>(1 + random.below(kSteps)));
    for (Index node = 0; node < 5; ++node) {
      for (Index t = 0; t <= kSteps; ++t)
        ASSERT_EQ(course.exposure(node)[t], village.active_before(steps, node, t));
    }
  }
}

TEST(Waves, AChainStaysBetweenTheSurveysAndRepeats) {
  Context context;
  const Village village(context);
  const auto chain = village.chain(1);
  EXPECT_EQ(chain->advance(30, true, context), village.chain(1)->advance(30, true, context));
  std::map<Buffer<Index>, int> seen;
  for (int sweep = 0; sweep < 500; ++sweep) {
    chain->advance(1, false, context);
    const Buffer<Index> steps = chain->steps();
    for (Index node = 0; node < 5; ++node) {
      ASSERT_GE(steps[node], village.surveys.nodes[node].earliest);
      ASSERT_LE(steps[node], village.surveys.nodes[node].latest);
    }
    ++seen[steps];
  }
  EXPECT_EQ(seen.size(), 8u);
}

TEST(Waves, AnnealingFindsTheLikelihoodOfAllCourses) {
  Context context;
  const Village village(context);
  const double exact = std::log(village.likelihood_of_surveys(kRate, kSpontaneous) /
                                village.likelihood_of_surveys(0, kAlone));
  const auto [high, low] = village.chain(2)->gain({{kChance}, kRate, {kSpontaneous}},
                                                  std::vector{kAlone}, 20'000, context);
  EXPECT_NEAR(high, exact, 0.03);
  EXPECT_NEAR(low, exact, 0.03);
}

}  // namespace
}  // namespace cascadence::testing
