// The hazard process: following a change in finished runs must give what a fresh run does.

#include <gtest/gtest.h>

#include "runtime/calendar.hpp"
#include "simulation/hazards/hazard_runs.hpp"
#include "simulation/repeated_tries.hpp"

namespace cascadence {
namespace {

constexpr Index kHazardNodes = 24;

Graph sparse_graph(Random& random, bool directed, Context& context) {
  Buffer<Index> ends;
  for (int i = 0; i < 4 * kHazardNodes; ++i)
    ends.push_back(static_cast<Index>(random.below(kHazardNodes)));
  return Graph(kHazardNodes, ends, directed, context);
}

Buffer<double> uniforms_between(Random& random, int64_t count, double low, double high) {
  Buffer<double> values;
  for (int64_t i = 0; i < count; ++i) values.push_back(low + (high - low) * random.uniform());
  return values;
}

// With each part there about half of the time.
HazardModel random_hazard_model(const Graph& graph, Random& random) {
  const auto sometimes = [&] { return random.below(2) == 1; };
  const bool has_thresholds = sometimes(), has_past = sometimes();
  const double knots[] = {0, 1, 1, 2, 4}, rising[] = {0, 0.3, 0.5, 0.9, 1},
               uneven[] = {0, 0.1, 0.8, 0, 2};
  const int64_t starts[] = {0, 5}, rows = sometimes() ? 5 : 1;
  HazardModel model{
      .graph = graph,
      .amounts = uniforms_between(random, sometimes() ? graph.num_arcs() : 0, 0.5, 1.5),
      .tries = {!has_past && sometimes() ? 2.0 : double{INFINITY}, sometimes() ? 0.5 : 1.0},
      .responses = PiecewiseLinear(knots, has_thresholds ? rising : uneven, starts,
                                   Buffer<Index>(kHazardNodes, 0)),
      .scales = StepTable(uniforms_between(random, rows, 0.8, 1.2), 1),
      .shifts = StepTable(uniforms_between(random, kHazardNodes, -0.1, 0.2), kHazardNodes),
      .has_thresholds = has_thresholds,
      .frailty_variance = sometimes() ? 1.0 : 0.0,
      .rates = uniforms_between(random, kHazardNodes, sometimes() ? 0.2 : 1, 1),
      .susceptible = uniforms_between(random, kHazardNodes, sometimes() ? 0.7 : 1, 1),
      .spontaneous = StepTable(uniforms_between(random, 2, 0, sometimes() ? 0.03 : 0), 1),
      .noise = sometimes() ? 0.05 : 0.0};
  if (has_past) {
    model.elapsed = 2;
    for (Index node = 0; node < kHazardNodes; ++node)
      model.past_steps.push_back(node < 3 ? -node : kNeverAdopts);
  }
  return model;
}

TEST(Hazards, FollowedGainsEqualReplay) {
  Context context(1);
  for (uint64_t seed = 0; seed < 60; ++seed) {
    Random random(seed);
    const Graph graph = sparse_graph(random, seed % 2, context);
    const HazardProcess process(random_hazard_model(graph, random), false, context);
    const Buffer<double> seeds(kHazardNodes, 0.1);
    GainQuestion question{.seeds = seeds,
                          .followers = static_cast<int64_t>(seed % 3),
                          .runs = 5,
                          .alike = false,
                          .random_key = seed};
    if (seed % 5 > 0) question.scheme.steps = 2 * (seed % 5);
    EXPECT_EQ(process.gains(question, context).mean, process.Process::gains(question, context).mean)
        << seed;
  }
}

TEST(Hazards, MovesLeaveTheSampleAsAFreshOne) {
  Context context(1);
  for (uint64_t seed = 0; seed < 60; ++seed) {
    Random random(seed);
    const Graph graph = sparse_graph(random, seed % 2, context);
    const HazardProcess process(random_hazard_model(graph, random), false, context);
    const Buffer<double> seeds(kHazardNodes, 0.1);
    SamplePlan plan{.role = seed % 4 < 2 ? Role::seed : Role::immune, .seeds = seeds, .runs = 4};
    if (seed % 5 > 0) plan.scheme.steps = 3 * (seed % 5);
    const auto sample = process.sample(plan, {}, Random(seed), context);
    std::vector<Index> chosen;
    for (int move = 0; move < 20; ++move) {
      const auto node = static_cast<Index>(random.below(kHazardNodes));
      std::vector<Index> after = chosen;
      bool is_finished = true;
      if (std::erase(after, node) > 0) {
        is_finished = sample->release(node, move % 2 ? 50 : INT64_MAX);
      } else {
        sample->choose(after.emplace_back(node));
      }
      if (is_finished && random.below(4) > 0) {
        sample->keep();
        chosen = after;
      } else {
        sample->undo();
      }
      ASSERT_EQ(sample->size(), process.sample(plan, chosen, Random(seed), context)->size())
          << seed;
    }
  }
}

TEST(Hazards, ReverseGainsOfRepeatedTriesEqualReplay) {
  Context context(1);
  for (uint64_t seed = 0; seed < 24; ++seed) {
    Random random(seed);
    const Graph graph = sparse_graph(random, seed % 2, context);
    const Buffer<double> chances = uniforms_between(random, graph.num_arcs(), 0, 0.6),
                         susceptible = uniforms_between(random, kHazardNodes, 0.7, 1),
                         rates = uniforms_between(random, kHazardNodes, 0.3, 1),
                         seeds(kHazardNodes, seed % 4 == 0 ? 0 : 0.05), spontaneous(2, 0.02);
    const RepeatedTries process(graph, chances, susceptible, {3, seed % 3 == 0 ? 0.5 : 1});
    GainQuestion question{.seeds = seeds,
                          .followers = static_cast<int64_t>(seed % 3),
                          .runs = 70,
                          .alike = false,
                          .random_key = seed};
    question.seed_count = seed % 4 == 0 ? 2 : 0;
    question.scheme.steps = 5;
    if (seed % 5 < 2) question.scheme.timing = {1, spontaneous, 0, susceptible, rates};
    EXPECT_EQ(process.gains(question, context).mean, process.Process::gains(question, context).mean)
        << seed;
  }
}

TEST(Hazards, TheCalendarGivesEachEventAtItsStep) {
  Random random(1);
  Calendar<int64_t> calendar;
  calendar.add(0, 0);
  int64_t added = 1, taken = 0, last = 0;
  while (!calendar.empty()) {
    const int64_t step = calendar.next_step();
    ASSERT_GE(step, std::exchange(last, step));
    for (const int64_t due : calendar.take(step)) {
      ASSERT_EQ(due, step);
      ++taken;
      for (int i = 0; i < 2 && added < 2000; ++i, ++added) {
        const int64_t later = step + random.below(i == 0 ? 70 : 1000);
        calendar.add(later, later);
      }
    }
  }
  EXPECT_EQ(taken, added);
}

TEST(Hazards, APiecewiseLinearFunctionTakesTheLaterValueAtAJump) {
  const double knots[] = {-1, 0, 0.001, 0.001, 3, 7}, values[] = {0, 0, 1, 5, 5, 2};
  const int64_t starts[] = {0, 5, 6};
  const Index function_of_node[] = {0, 1};
  const PiecewiseLinear f(knots, values, starts, function_of_node);
  for (const auto& [x, value] : {std::pair(-9.0, 0.0), {0.0005, 0.5}, {0.001, 5.0}, {9.0, 5.0}})
    EXPECT_DOUBLE_EQ(f.at(0, x), value);
  EXPECT_EQ(f.at(1, 0), 2);
  EXPECT_TRUE(f.is_zero_below(0, 0));
  EXPECT_FALSE(f.is_zero_below(0, 0.0005));
}

}  // namespace
}  // namespace cascadence
