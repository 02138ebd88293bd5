#include <gtest/gtest.h>

#include <cmath>
#include <map>

#include "cases.hpp"
#include "runtime/random.hpp"
#include "waves/chain.hpp"

namespace cascadence::testing {
namespace {

constexpr Index kSteps = 4, kNever = kSteps + 1, kSize = 6;
constexpr double kChance = 0.4, kRate = 0.7, kSpontaneous = 0.1, kAlone = 0.2;
constexpr double kHazard = 0.5, kFade = 0.6, kVariance = 0.8;
constexpr float kSeedOdds = 0.25;

// Node 0 is a seed, nodes 1 to 3 adopted between surveys, node 4 never did, and nobody saw node 5.
const std::vector<Surveys::Node> kNodes{
    {0, 0, kSteps, 0, 0, 1, 0},           {1, 2, kSteps, 0, 0, 1, 0},
    {1, 2, kSteps, 0, 0, 1, 0},           {3, 4, kSteps, 0, 0, 1, 0},
    {kNever, kNever, kSteps, 0, 0, 1, 0}, {0, kNever, kSteps, 0, 0, 1, kSeedOdds}};
const std::vector<Index> kEnds{0, 1, 1, 2, 0, 2, 2, 3, 3, 4, 1, 4, 3, 5, 4, 5};

// Each active neighbour meets a threshold with the same chance.
LawValues thresholds(double chance) {
  LawValues values{{}, kRate, 1, 0};
  for (int count = 0; count < 4; ++count) values.effects.push_back(1 - std::pow(1 - chance, count));
  return values;
}

LawValues hazards(double hazard) { return {std::vector(4, hazard), 1, kFade, kVariance}; }

struct Village {
  explicit Village(Context& context)
      : graph(kSize, kEnds, false, context),
        surveys(graph, {kNodes,
                        std::vector<Surveys::Amount>(graph.num_arcs(), 1),
                        std::vector<Index>(kSteps + 1, 0),
                        {},
                        kSteps,
                        4}) {}

  double exposure(const Buffer<Index>& times, Index node, Index step, double fade = 1) const {
    double sum = 0;
    for (const Index source : graph.in()[node]) {
      if (times[source] < step) sum += std::pow(fade, step - 1 - times[source]);
    }
    return sum;
  }

  // That its neighbours have not made it adopt by the step: the sum over its threshold.
  double threshold_survival(const Buffer<Index>& times, Index node, Index step) const {
    double sum = 0;
    for (int needed = 1; needed <= 4; ++needed) {
      double term = std::pow(1 - kChance, needed - 1) * (needed < 4 ? kChance : 1);
      for (Index t = 1; t <= step; ++t) term *= 1 - kRate * (exposure(times, node, t) >= needed);
      sum += term;
    }
    return sum;
  }

  double frailty_survival(const Buffer<Index>& times, Index node, Index step) const {
    double sum = 0;
    for (Index t = 1; t <= step; ++t) sum += kHazard * exposure(times, node, t, kFade);
    return std::pow(1 + kVariance * sum, -1 / kVariance);
  }

  // The sum over all the times that the surveys allow.
  template <class SurvivalOf>
  double likelihood(double spontaneous, SurvivalOf of_neighbours) const {
    double sum = 0;
    for (Index choice = 0; choice < 8 * (kNever + 1); ++choice) {
      const Buffer<Index> times{0,      1 + choice % 2, 1 + choice / 2 % 2, 3 + choice / 4 % 2,
                                kNever, choice / 8};
      double product = times[5] == 0 ? kSeedOdds : 1;
      for (Index node = 0; node < kSize; ++node) {
        const auto survival = [&](Index step) {
          if (step == kNever) return 0.0;
          return std::pow(1 - spontaneous, step) * of_neighbours(times, node, step);
        };
        if (times[node] > 0) product *= survival(times[node] - 1) - survival(times[node]);
      }
      sum += product;
    }
    return sum;
  }

  std::unique_ptr<WaveChain> chain(bool has_thresholds, uint64_t key) const {
    const auto model_at = [has_thresholds](const std::vector<double>& point) {
      return ModelAtPoint{0, has_thresholds ? thresholds(point[0]) : hazards(point[0])};
    };
    return WaveChain::make(surveys, {has_thresholds, model_at, {0.5}, {0.0}, {1.0}, {}, key});
  }

  Graph graph;
  Surveys surveys;
};

TEST(Waves, LatentTimesKeepEachExposureAsNodesMove) {
  Context context;
  const Village village(context);
  Buffer<Index> times{0, 1, 2, 3, kNever, 0};
  LatentTimes latent(village.surveys, times);
  Random random(1);
  for (int move = 0; move < 50; ++move) {
    const auto moved = static_cast<Index>(random.below(kSize));
    times[moved] = static_cast<Index>(random.below(kNever + 1));
    latent.move(moved, times[moved]);
    for (Index node = 0; node < kSize; ++node) {
      for (Index t = 0; t <= kSteps; ++t)
        ASSERT_EQ(latent.exposure(node)[t], village.exposure(times, node, t));
    }
  }
}

TEST(Waves, AChainVisitsAllThatTheSurveysAllowAndRepeats) {
  Context context;
  const Village village(context);
  const auto chain = village.chain(true, 1);
  EXPECT_EQ(chain->advance(30, true, context), village.chain(true, 1)->advance(30, true, context));
  std::map<Buffer<Index>, int> seen;
  for (int sweep = 0; sweep < 30'000; ++sweep) {
    chain->advance(1, false, context);
    const Buffer<Index> times = chain->times();
    for (Index node = 0; node < kSize; ++node) {
      ASSERT_GE(times[node], kNodes[node].earliest);
      ASSERT_LE(times[node], kNodes[node].latest);
    }
    ++seen[times];
  }
  EXPECT_EQ(std::ssize(seen), 8 * (kNever + 1));
}

TEST(Waves, AnnealingFindsTheSumOverAllLatentTimes) {
  Context context;
  const Village village(context);
  const double alone = village.likelihood(kAlone, [](const auto&, Index, Index) { return 1.0; });
  for (const bool has_thresholds : {true, false}) {
    const double with = village.likelihood(kSpontaneous, [&](const auto& times, Index v, Index t) {
      return has_thresholds ? village.threshold_survival(times, v, t)
                            : village.frailty_survival(times, v, t);
    });
    const LikelihoodRatio ratio{
        has_thresholds ? thresholds(kChance) : hazards(kHazard), {kSpontaneous}, {kAlone}};
    const auto [high, low] = village.chain(has_thresholds, 2)->log_ratio(ratio, 40'000, context);
    EXPECT_NEAR(high, std::log(with / alone), 0.03);
    EXPECT_NEAR(low, std::log(with / alone), 0.03);
  }
}

}  // namespace
}  // namespace cascadence::testing
