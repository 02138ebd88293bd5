#include <gtest/gtest.h>

#include <numeric>

#include "cases.hpp"
#include "searches/search.hpp"
#include "simulation/threshold_process.hpp"

namespace cascadence::testing {
namespace {

// Fixed thresholds, so that one run tells all.
Case fixed_case(unsigned seed, Index nodes, int edges, double threshold) {
  Case problem = random_case(seed, nodes, edges, seed % 2);
  for (auto& row : problem.rows) {
    for (std::size_t m = 1; m < row.size(); ++m) row[m] = m >= threshold * (row.size() - 1);
  }
  problem.seeds.assign(nodes, 0);
  return problem;
}

int64_t spread_of(const Case& problem, const std::vector<Index>& seeds) {
  const auto steps = plain_cascade(problem, std::vector(problem.rows.size(), 0.5), seeds);
  return std::ssize(steps) - std::count(steps.begin(), steps.end(), kNone);
}

// Many nodes set off the same large avalanche here, whose state is then kept and used again.
TEST(Influence, EqualsANewCascadeForEachNode) {
  Context context;
  for (unsigned seed = 0; seed < 4; ++seed) {
    Case problem = fixed_case(seed, 200, seed % 2 ? 700 : 400, 0.22);
    problem.seeds[0] = seed / 2;
    const std::vector<Index> base(seed / 2, 0);
    const auto responses = problem.table();
    const ThresholdProcess process(*problem.graph, *problem.graph, *responses);
    for (const bool with_followers : {false, true}) {
      const GainQuestion question{problem.seeds, with_followers ? 200 : 0, 1, true, 1};
      const Estimates gains = process.gains(question, context);
      EXPECT_EQ(gains.mean, process.Process::gains(question, context).mean);
      for (Index node = 0; node < 200; ++node) {
        std::vector<Index> seeds = base;
        seeds.push_back(node);
        const auto followers = problem.graph->out()[node];
        if (with_followers) seeds.insert(seeds.end(), followers.begin(), followers.end());
        ASSERT_EQ(std::lround(200 * gains.mean[node]),
                  spread_of(problem, seeds) - spread_of(problem, base));
      }
    }
  }
}

// Hubs, whose leaves' trials are made together, and a count of seeds that they may overlap.
TEST(Influence, BesideHubsEqualsReplay) {
  Context context;
  for (unsigned seed = 0; seed < 8; ++seed) {
    Case problem = random_case(seed, 200, 100, false, 150);
    for (auto& row : problem.rows) {
      for (std::size_t m = 0; m < row.size(); ++m) row[m] = m >= 1 + (row.size() + seed) % 3 / 2;
    }
    problem.seeds.assign(200, 0);
    const auto responses = problem.table();
    const ThresholdProcess process(*problem.graph, *problem.graph, *responses);
    GainQuestion question{problem.seeds, seed % 2 ? 200 : 0, 1, true, 1};
    if (seed >= 4) question.scheme.steps = 2;
    EXPECT_EQ(process.gains(question, context).mean,
              process.Process::gains(question, context).mean);
  }
}

// With waits, noise and random thresholds, hubs are hastened by several steps, and in stages.
TEST(Influence, ByADeadlineBesideHubsEqualsANewSampleForEachNode) {
  constexpr Index kNodes = 120;
  Context context;
  const std::vector<double> susceptible(kNodes, 1.0), spontaneous{0.02};
  for (unsigned seed = 0; seed < 24; ++seed) {
    Case problem = random_case(seed, kNodes, 40, false, 100);
    for (auto& row : problem.rows) {
      for (std::size_t m = 0; m < row.size(); ++m) row[m] = std::min(m / (1.0 + seed % 4), 1.0);
    }
    problem.seeds.assign(kNodes, seed % 2 * 0.02);
    const auto responses = problem.table();
    const ThresholdProcess process(*problem.graph, *problem.graph, *responses);
    const Timing timings[] = {{}, {0.5, spontaneous, 0, susceptible}, {0.3, {}, 0.3, susceptible}};
    const UpdateScheme scheme{6, false, timings[seed % 3]};
    const GainQuestion question{problem.seeds, 0, 1, false, seed, {}, scheme};
    const Estimates gains = process.gains(question, context);
    const auto size_with = [&](const std::vector<Index>& seeds) {
      const SamplePlan plan{Role::seed, problem.seeds, 1, false, 0, {}, scheme};
      return process.sample(plan, seeds, Random(seed).child(0), context)->size();
    };
    for (Index node = 0; node < kNodes; ++node) {
      ASSERT_EQ(std::lround(kNodes * gains.mean[node]), size_with({node}) - size_with({}));
    }
  }
}

// The log overflows into copies of the runs, in the middle of a move that is then undone.
TEST(Sample, AGiantMoveIsUndone) {
  Context context;
  const Case problem = fixed_case(2, 400, 3000, 0.1);
  const auto responses = problem.table();
  const ThresholdProcess process(*problem.graph, *problem.graph, *responses);
  const auto sample = process.sample({Role::seed, problem.seeds, 3}, {}, Random(1), context);
  for (Index first = 0; first < 100; first += 20) {
    std::vector<Index> seeds;
    for (Index node = first; node < first + 20; ++node) {
      sample->choose(seeds.emplace_back(node));
      ASSERT_EQ(sample->size(), 3 * spread_of(problem, seeds));
    }
    ASSERT_GT(sample->size(), 3 * 390);
    sample->undo();
  }
}

TEST(Studies, DoNotDependOnThreads) {
  const Case problem = random_case(1, 500, 1200, false);
  const auto responses = problem.table();
  const ThresholdProcess process(*problem.graph, *problem.graph, *responses);
  const std::vector grid{0.0, 0.1, 0.5, 1.0};
  Context one(1), three(3);
  const GainQuestion gains{problem.seeds, false, 60, false, 1};
  EXPECT_EQ(process.gains(gains, one).mean, process.gains(gains, three).mean);
  const CurveQuestion curve{grid, 250, 300, 1};
  const Estimates quick = process.seed_curve(curve, one).rho;
  const Estimates replayed = process.Process::seed_curve(curve, one).rho;
  EXPECT_EQ(quick.mean, process.seed_curve(curve, three).rho.mean);
  EXPECT_EQ(replayed.mean, process.Process::seed_curve(curve, three).rho.mean);
  for (std::size_t i = 0; i < grid.size(); ++i) {
    EXPECT_NEAR(quick.mean[i], replayed.mean[i], 6 * quick.standard_error[i]);
  }
}

int64_t spread_without(Case problem, const std::vector<Index>& seeds,
                       const std::vector<Index>& immune) {
  for (const Index node : immune) problem.rows[node].assign(problem.rows[node].size(), 0.0);
  return spread_of(problem, seeds);
}

TEST(Sample, TakingBackEqualsANewCascade) {
  Context context;
  for (unsigned seed = 0; seed < 6; ++seed) {
    const Role role = seed / 2 == 1 ? Role::immune : Role::seed;
    Case problem = fixed_case(seed, 80, 220, role == Role::seed ? 0.5 : 0.25);
    std::fill_n(problem.seeds.begin(), 4, role == Role::immune);
    const auto responses = problem.table();
    const ThresholdProcess process(*problem.graph, *problem.graph, *responses);
    const SamplePlan plan{role, problem.seeds, 1};
    const auto sample = seed < 4 ? process.sample(plan, {}, Random(1), context)
                                 : process.Process::sample(plan, {}, Random(1), context);
    std::vector<Index> chosen;
    Random random(seed);
    for (int move = 0; move < 300; ++move) {
      const auto node = static_cast<Index>(4 + random.below(76));
      std::vector<Index> after = chosen;
      const bool releasing = std::erase(after, node) > 0;
      if (!releasing) after.push_back(node);
      const int64_t size = role == Role::seed ? spread_of(problem, after)
                                              : spread_without(problem, {0, 1, 2, 3}, after);
      double change = 0;
      sample->changes({&node, 1}, releasing, INT64_MAX, {&change, 1});
      ASSERT_EQ(sample->size() + change, size);
      releasing ? static_cast<void>(sample->release(node)) : sample->choose(node);
      ASSERT_EQ(sample->size(), size);
      if (releasing || random.below(4) == 0) {
        sample->keep();
        chosen = after;
      } else {
        sample->undo();
      }
    }
  }
}

TEST(Searches, MeetTheTargetAndDoNotDependOnThreads) {
  const Case problem = fixed_case(2, 120, 300, 0.5);
  const auto responses = problem.table();
  const ThresholdProcess process(*problem.graph, *problem.graph, *responses);
  std::vector<Index> everyone(120);
  std::iota(everyone.begin(), everyone.end(), 0);
  const std::vector<int64_t> costs(120, 1);
  Search search{{Role::seed, problem.seeds, 1}, {everyone, costs}, true, 120, 100'000, 1};
  Context one(1), three(3);
  const auto fewest = local_search(process, search, {}, three);
  EXPECT_EQ(fewest, local_search(process, search, {}, one));
  EXPECT_EQ(spread_of(problem, {fewest[0].begin(), fewest[0].end()}), 120);
  search.has_target = false;
  search.limit = 5;
  const std::vector<NodeSet> starts(3);
  EXPECT_EQ(local_search(process, search, starts, one),
            local_search(process, search, starts, three));
}

TEST(Sample, ByADeadlineTakingBackEqualsANewSample) {
  Context context;
  const std::vector<double> spontaneous{0.01, 0.03}, susceptible(80, 1.0);
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Role role = seed % 2 ? Role::immune : Role::seed;
    Case problem = fixed_case(seed, 80, 220, 0.3);
    std::fill_n(problem.seeds.begin(), 8, role == Role::immune);
    const auto responses = problem.table();
    const ThresholdProcess process(*problem.graph, *problem.graph, *responses);
    const Timing timing = seed % 3 ? Timing{0.6, spontaneous, 0.1, susceptible} : Timing{};
    const SamplePlan plan{role, problem.seeds, 3, false, 0, {}, {1 + seed, false, timing}};
    const auto sample = process.sample(plan, {}, Random(1), context);
    std::vector<Index> chosen;
    Random random(seed);
    for (int move = 0; move < 200; ++move) {
      const auto node = static_cast<Index>(8 + random.below(20));
      std::vector<Index> after = chosen;
      const bool releasing = std::erase(after, node) > 0;
      if (!releasing) after.push_back(node);
      releasing ? static_cast<void>(sample->release(node)) : sample->choose(node);
      ASSERT_EQ(sample->size(), process.sample(plan, after, Random(1), context)->size());
      if (releasing || random.below(2) == 0) {
        sample->keep();
        chosen = after;
      } else {
        sample->undo();
      }
    }
  }
}

}  // namespace
}  // namespace cascadence::testing
