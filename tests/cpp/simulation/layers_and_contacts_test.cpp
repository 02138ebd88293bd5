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
    const LayerModel layers[] = {{first.graph.get(), one.get()}, {second.graph.get(), two.get()}};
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
    EXPECT_EQ(timed.Process::gains(question, context).mean,
              still.Process::gains(question, context).mean);
  }
}

// Random contacts, several at each moment, with a short memory. The seed picks the direction, what
// is counted, and the form of the response.
struct ContactCase {
  static constexpr Index kNodes = 30, kContacts = 300;

  ContactCase(unsigned seed, Context& context) {
    Random random(seed);
    std::vector<Index> ends, moments, window_starts;
    const Index each_moment = 1 + seed % 5, remembered = 1 + 7 * (seed % 7);
    for (Index contact = 0; contact < kContacts; ++contact) {
      const auto source = static_cast<Index>(random.below(kNodes));
      ends.insert(ends.end(),
                  {source, static_cast<Index>((source + 1 + random.below(4)) % kNodes)});
      moments.push_back(contact / each_moment);
      window_starts.push_back(std::max(moments.back() - remembered + 1, 0) * each_moment);
    }
    graph = std::make_unique<Graph>(kNodes, ends, seed % 2, context);
    const bool by_neighbours = seed % 3 == 0, by_share = seed % 3 == 1;
    timeline =
        std::make_unique<Timeline>(*graph, ends, moments, window_starts, by_neighbours, context);
    const std::vector<double> row{0.02, 0.3, 0.5, 0.9};
    counts = std::make_unique<ResponseTable>(row, std::vector<int64_t>{0}, std::vector<Index>{4},
                                             std::vector<Index>(kNodes, 0));
    std::vector<double> ramps;
    for (Index node = 0; node < kNodes; ++node) ramps.insert(ramps.end(), {0.2, 1.1, 0.0, 1.0});
    shares = std::make_unique<WeightedResponses>(*graph, std::vector(graph->num_arcs(), 0.01),
                                                 ramps, std::nullopt, false);
    const std::vector susceptible(kNodes, 0.9);
    process = std::make_unique<ContactProcess>(
        *timeline, ContactProcess::Response{by_share ? nullptr : counts.get(), nullptr,
                                            by_share ? shares.get() : nullptr, susceptible});
  }

  std::unique_ptr<Graph> graph;
  std::unique_ptr<Timeline> timeline;
  std::unique_ptr<ResponseTable> counts;
  std::unique_ptr<WeightedResponses> shares;
  std::unique_ptr<ContactProcess> process;
};

TEST(Contacts, FollowingChangesEqualsReplay) {
  Context context(2);
  const std::vector grid{0.0, 0.03, 0.2, 0.5, 1.0};
  for (unsigned seed = 0; seed < 12; ++seed) {
    const ContactCase made(seed, context);
    const ContactProcess& process = *made.process;
    const int64_t count = seed / 6 * 4;
    const std::vector seeds(ContactCase::kNodes, count ? 0.0 : 0.1);
    const GainQuestion gains{seeds, seed % 4 == 1 ? 2 : 0, 70, false, seed, {}, {}, count};
    EXPECT_EQ(process.followed_gains(gains, context).mean,
              process.Process::gains(gains, context).mean);
    const CurveQuestion curve{grid, 20, 270, seed};
    const SeedCurve followed = process.followed_curve(curve, context);
    const SeedCurve replayed = process.Process::seed_curve(curve, context);
    EXPECT_EQ(followed.rho.mean, replayed.rho.mean);
    EXPECT_EQ(followed.rho.standard_error, replayed.rho.standard_error);
    EXPECT_EQ(followed.tipping_points, replayed.tipping_points);
  }
}

TEST(Contacts, TakingBackEqualsANewSample) {
  Context context;
  for (unsigned seed = 0; seed < 12; ++seed) {
    const ContactCase made(seed, context);
    const std::vector seeds(ContactCase::kNodes, 0.1);
    const SamplePlan plan{seed < 6 ? Role::seed : Role::immune, seeds, 3};
    const auto sample = made.process->sample(plan, {}, Random(1), context);
    std::vector<Index> chosen;
    Random random(seed);
    for (int move = 0; move < 150; ++move) {
      const auto node = static_cast<Index>(random.below(ContactCase::kNodes));
      std::vector<Index> after = chosen;
      const bool releasing = std::erase(after, node) > 0;
      if (!releasing) after.push_back(node);
      releasing ? static_cast<void>(sample->release(node)) : sample->choose(node);
      ASSERT_EQ(sample->size(), made.process->sample(plan, after, Random(1), context)->size());
      if (releasing || random.below(4) == 0) {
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
