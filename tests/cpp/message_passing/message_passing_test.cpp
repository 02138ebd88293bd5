#include <gtest/gtest.h>

#include "cases.hpp"
#include "message_passing/solver/mixing.hpp"
#include "message_passing/solver/sensitivity.hpp"
#include "message_passing/solver/verifier.hpp"

namespace cascadence::testing {

template <class A, class B>
void expect_close(const A& actual, const B& expected, double tolerance) {
  ASSERT_EQ(actual.size(), expected.size());
  for (std::size_t i = 0; i < actual.size(); ++i)
    ASSERT_NEAR(actual[i], expected[i], tolerance) << i;
}

SteadyState steady(const Case& problem, Context& context, int64_t max_rounds = 0) {
  return problem.solve(context, [&](const Equations& equations) {
    SteadyState result = find_steady_state(equations, 1e-7, max_rounds, context);
    result.state = equations.wiring().by_node(result.state, context);
    return result;
  });
}

TEST(MessagePassing, StepsEqualTheLiteralSum) {
  for (const Isa isa : instruction_sets()) {
    Context context(1, isa);
    for (unsigned seed = 0; seed < 24; ++seed) {
      const Case problem = random_case(seed, 11, 5 + 2 * seed, seed % 2);
      expect_close(problem.after(4, context), oracle(problem, 4, literal_sum), 1e-12);
    }
  }
}

TEST(MessagePassing, SteadyStateIsTheLimitOfTheLiteralSum) {
  Context context;
  for (unsigned seed = 0; seed < 8; ++seed) {
    const Case problem = random_case(seed, 9, 14, seed % 2);
    const SteadyState result = steady(problem, context);
    EXPECT_TRUE(result.converged);
    expect_close(result.state, oracle(problem, 600, literal_sum), 1e-12);
  }
}

TEST(MessagePassing, HubsEqualWholeDistributions) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Index hub = std::array{64, 65, 97, 290}[seed % 4];
    const Case problem = random_case(seed, hub + 1, hub / 2, false, hub);
    const std::vector<double> expected = oracle(problem, 3, convolved_sum);
    for (const Isa isa : instruction_sets()) {
      Context context(1, isa);
      expect_close(problem.after(3, context), expected, 1e-12);
    }
  }
}

TEST(MessagePassing, ThreadsChangeNothing) {
  const Case problem = random_case(1, 50000, 220000, true, 3000);
  Context one(1), three(3);
  EXPECT_EQ(problem.after(3, one), problem.after(3, three));
  const Case undirected = random_case(2, 50000, 220000, false, 3000);
  EXPECT_EQ(steady(undirected, one).state, steady(undirected, three).state);
}

TEST(MessagePassing, ASpentBudgetIsReported) {
  Context context;
  const SteadyState result = steady(random_case(3, 200, 500, false), context, 1);
  EXPECT_FALSE(result.converged);
  const double exact = steady(random_case(3, 200, 500, false), context).rho;
  EXPECT_LT(result.rho_lower, exact);
  EXPECT_GE(result.rho_upper, exact);
  EXPECT_GT(*std::max_element(result.still_rising.begin(), result.still_rising.end()), 0);
}

TEST(MessagePassing, ATriangleFeedsItself) {
  Context context;
  const Case problem{std::make_shared<Graph>(3, std::vector{0, 1, 1, 2, 2, 0}, false, context),
                     {3, {0, 1, 1}},
                     {1e-12, 1e-12, 1e-12}};
  const SteadyState result = steady(problem, context);
  EXPECT_TRUE(result.converged);
  EXPECT_EQ(result.rho, 1);
}

// Each edge is a pair in `ends`, and every node has the same seed probability.
template <class Chance>
Case uniform_case(Index nodes, const std::vector<Index>& ends, double seed, Chance chance) {
  Context context;
  Case problem{std::make_shared<Graph>(nodes, ends, false, context), {}, std::vector(nodes, seed)};
  for (Index node = 0; node < nodes; ++node) {
    problem.rows.emplace_back();
    for (Index m = 0; m <= problem.graph->degree(node); ++m) {
      problem.rows.back().push_back(chance(m, problem.graph->degree(node)));
    }
  }
  return problem;
}

std::vector<Index> path_ends(Index nodes) {
  std::vector<Index> ends;
  for (Index node = 1; node < nodes; ++node) ends.insert(ends.end(), {node - 1, node});
  return ends;
}

TEST(Shortcuts, ALeakingCycleIsClosedAtOnce) {
  Context context;
  std::vector<Index> ends = path_ends(7);
  ends.insert(ends.end(), {6, 0});
  const auto leaking = [](Index m, Index) { return m == 0 ? 0 : 1 - 1e-6; };
  const SteadyState result = steady(uniform_case(7, ends, 1e-6, leaking), context, 2000);
  EXPECT_TRUE(result.converged);
  EXPECT_GT(result.shortcuts.cycles, 0);
  EXPECT_EQ(result.shortcuts.saturated, 0);
}

TEST(Shortcuts, ALongChainIsSettledInOnePass) {
  Context context;
  const auto any = [](Index m, Index) { return m > 0; };
  const SteadyState result = steady(uniform_case(3000, path_ends(3000), 1e-4, any), context, 500);
  EXPECT_TRUE(result.converged);
  EXPECT_NEAR(result.rho, 1 - std::pow(1 - 1e-4, 3000), 1e-7);
  EXPECT_GT(result.shortcuts.chains, 0);
}

TEST(Shortcuts, ACliqueWithAGainOfOneSaturates) {
  Context context;
  const auto half_each = [](Index m, Index) { return std::min(m / 2.0, 1.0); };
  const std::vector<Index> ends{0, 1, 0, 2, 0, 3, 1, 2, 1, 3, 2, 3};
  const SteadyState result = steady(uniform_case(4, ends, 1e-12, half_each), context, 2000);
  EXPECT_TRUE(result.converged);
  EXPECT_EQ(result.rho, 1);
  EXPECT_GT(result.shortcuts.saturated, 0);
}

// Each message of a clique of 20 is q = s + (1 - s) g q.
TEST(Mixing, FindsASlowFixedPointThatTheVerifierAcceptsOnlyFromItsSide) {
  constexpr double kSeed = 1e-3, kGain = 0.98, kExact = kSeed / (1 - (1 - kSeed) * kGain);
  std::vector<Index> ends;
  for (Index pair = 0; pair < 400; ++pair) ends.insert(ends.end(), {pair / 20, pair % 20});
  const auto linear = [&](Index m, Index) { return std::min(kGain * m / 18, 1.0); };
  const Case problem = uniform_case(20, ends, kSeed, linear);
  Context context;
  problem.solve(context, [&](const Equations& equations) {
    Verifier verifier(equations, equations.initial_state(context), 0, context);
    const State guess = guess_by_mixing(verifier.unrounded(), verifier.lower(), verifier.lower(),
                                        1e-9, verifier.budget(), context);
    EXPECT_LT(verifier.sweeper().rounds(), 200);  // plain iteration takes 500 or more
    for (const double q : equations.wiring().by_arc(guess, context)) EXPECT_NEAR(q, kExact, 1e-7);

    const double rho = equations.rho(guess, context);
    State too_high = guess, too_low = guess;
    for (double& value : too_high) value = std::min(1.1 * value, 1.0);
    for (double& value : too_low) value = value < 1 ? 0.9 * value : 1;
    verifier.prove_lower(too_high, 1e-9);
    EXPECT_LE(verifier.rho_lower(), rho + 1e-7);
    EXPECT_FALSE(verifier.prove_upper(too_low, 1e-9, 0.99 * rho, 0));
    EXPECT_EQ(verifier.rho_upper(), 1);
  });
}

TEST(Sensitivity, EqualsCentralDifferences) {
  for (const Isa isa : instruction_sets()) {
    Context context(1, isa);
    for (unsigned seed = 0; seed < 6; ++seed) {
      Case problem = random_case(seed, 150, 200, seed % 2, 140);
      const Buffer<double> slopes = problem.solve(context, [&](const Equations& equations) {
        return sensitivity_after(equations, 3, context).slopes;
      });
      for (const Index node : {0, 1, 77, 149}) {
        double difference = 0;
        for (const int sign : {1, -1}) {
          Case moved = problem;
          moved.seeds[node] += sign * 1e-5;
          for (const double p : moved.after(3, context)) difference += sign * p / 150 / 2e-5;
        }
        EXPECT_NEAR(slopes[node], difference, 1e-6 * difference);
      }
    }
  }
}

}  // namespace cascadence::testing
