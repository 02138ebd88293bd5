#include "searches/reverse_cover.hpp"

#include "searches/covering_set.hpp"

namespace cascadence {
namespace {

// The seeds should cover so many sets, or so many for each seed: enough to tell apart those that
// differ by a node or two in a thousand.
constexpr double kLeastCovered = 150'000, kCoveredPerSeed = 1'500;
// Visits to nodes, in all sets of a sample together. The most take about a second, and beyond that
// they follow the size of the network.
constexpr double kLeastVisits = 1e6, kPilotVisits = 2e5, kMostVisits = 8e6, kMostVisitsPerNode = 50;
constexpr double kFirstDraws = 512;
constexpr double kSmallSets = 2;          // nodes on average, with which a phase would save little
constexpr double kLeastShrinking = 0.75;  // of the sets, from one phase to the next
constexpr int64_t kPhaseGrowth = 4;       // of the seeds from one phase to the next
constexpr int64_t kPhasePart = 4;         // of the budget, at most, is fixed in phases
// For exchanges. A small sample allows many, which a small network needs for its optimum.
constexpr double kWorkPerEntry = 4, kPilotWork = 1e8, kFewCandidates = 200;
constexpr int64_t kNoBudget = INT64_MAX / 2;

class ReverseCover {
 public:
  ReverseCover(const LiveEdges& live, const CoverQuestion& question, int64_t budget,
               Context& context)
      : question_(question),
        context_(context),
        sets_(live, question.seeds, question.values, question.steps, context),
        most_visits_(std::max(kMostVisits, kMostVisitsPerNode * live.graph().num_nodes())),
        remaining_(question.candidates.nodes.begin(), question.candidates.nodes.end()),
        left_(budget),
        random_(question.random_key) {
    question.candidates.require_fits(live.graph());
  }

  // While sets are large, fixes the best few seeds: at most at this cost, and short of this rho.
  void fix_first_seeds(int64_t most_cost, double most_rho) {
    for (std::size_t count = 1;; count *= kPhaseGrowth) {
      const double size = sets_.draw(kFirstDraws, kPilotVisits, next_stream()).visits_per_draw();
      const bool has_shrunk = size < kLeastShrinking * std::exchange(set_size_, size);
      if (size < kSmallSets || remaining_.size() <= kFewCandidates || (count > 1 && !has_shrunk))
        return;
      CoveringSet phase = covering(draw(kLeastVisits), most_cost);
      // Many nodes lie in all of a few huge sets, and only some of those are sure to set off the
      // cascade.
      if (count == 1) phase.add_surest();
      phase.fill([&] { return phase.seeds.size() < count; });
      if (phase.seeds.empty() || phase.seeds.size() == remaining_.size() ||
          phase.coverage.covered() > most_rho * phase.coverage.draws())
        return;
      most_cost -= phase.cost();
      left_ -= phase.cost();
      for (const Index node : phase.seeds) {
        sets_.add_seed(fixed_.emplace_back(node));
        std::erase(remaining_, node);
      }
    }
  }

  // The seeds within the budget that cover the most reverse-reachable sets, as far as it finds, and
  // an upper bound on the best rho. A small pilot sample sizes the main one, and offers a start.
  CoveringSeeds within_budget(int64_t budget) {
    CoveringSet pilot = covering(draw(kPilotVisits), left_);
    pilot.fill();
    const double visits = visits_after(pilot);
    // The bound needs independent draws. Where those are the only kind, one sample serves both.
    const bool shares_sample = fixed_.empty() && sets_.draws_independently();
    CoveringSet cover = covering(draw(visits), left_);
    double bound = shares_sample ? fill_and_bound(cover) : 1;
    cover.fill();
    pilot.improve(pilot_work(), random_);
    cover.take_if_better(pilot.seeds);
    cover.improve(kWorkPerEntry * cover.coverage.entries(), random_);
    if (!shares_sample) bound = bound_apart(cover.seeds, budget, visits);
    return {with_fixed(cover.seeds), bound};
  }

  // The cheapest seeds found that cover the share `target` of the reverse-reachable sets, and the
  // other candidates in the order in which to add them if fresh runs fall short.
  SeedsToTarget to_target(double target) {
    CoveringSet pilot = covering(draw(kPilotVisits), left_);
    pilot.cheapen(fill_to(pilot, target), pilot_work(), random_);
    CoveringSet cover = covering(draw(visits_after(pilot)), left_);
    const int64_t needed = fill_to(cover, target);
    if (pilot.cost() < cover.cost()) {
      const NodeSet greedy = cover.seeds;
      cover.take(pilot.seeds);
      if (cover.coverage.covered() < needed) cover.take(greedy);
    }
    cover.cheapen(needed, pilot_work() + kWorkPerEntry * cover.coverage.entries(), random_);
    const NodeSet enough = cover.seeds;
    cover.set_budget(kNoBudget);
    cover.fill();
    return {with_fixed(enough), NodeSet(cover.seeds.begin() + enough.size(), cover.seeds.end())};
  }

 private:
  Random next_stream() { return Random(random_.next()); }

  // A sample that takes about so many visits to nodes.
  ReverseSample draw(double visits) {
    return sets_.draw(visits / set_size_, visits, next_stream());
  }

  CoveringSet covering(ReverseSample sample, int64_t budget) const {
    return {std::move(sample), {remaining_, question_.candidates.costs}, budget, context_};
  }

  NodeSet with_fixed(NodeSet seeds) const {
    seeds.insert(seeds.end(), fixed_.begin(), fixed_.end());
    return seeds;
  }

  double pilot_work() const {
    return kPilotWork * std::min(question_.effort, 1.0) *
           std::min(kFewCandidates / remaining_.size(), 1.0);
  }

  // The pilot shows how many of the sets seeds can cover.
  double visits_after(const CoveringSet& pilot) const {
    const double share = (pilot.coverage.added() + 1.0) / pilot.coverage.draws();
    const double wanted = std::max(kLeastCovered, kCoveredPerSeed * pilot.seeds.size()) / share;
    const double visits = question_.effort * std::min(wanted * set_size_, most_visits_);
    return std::clamp<double>(visits, kLeastVisits, kMaxArcs / 4);
  }

  static int64_t fill_to(CoveringSet& cover, double target) {
    const auto needed = static_cast<int64_t>(std::ceil(target * cover.coverage.draws()));
    cover.fill([&] { return cover.coverage.covered() < needed; });
    return needed;
  }

  // An upper bound on the best rho, which fails with a chance below 1 in 1,000. The best seeds
  // cover no more of this sample than `most`, and Chernoff's inequality limits how far their true
  // share can lie above that (Tang, Tang, Xiao and Yuan 2018).
  static double fill_and_bound(CoveringSet& cover) {
    const double most = cover.fill_with_bound(), luck = std::log(1000.0) / 2;
    return std::min(std::pow(std::sqrt(most + luck) + std::sqrt(luck), 2) / cover.coverage.draws(),
                    1.0);
  }

  // The bound from a sample of its own. The best seeds do no worse if further ones join them, so
  // the sample may count the fixed seeds as given. Where sets are large it counts all that were
  // chosen, since a set ends as soon as it meets a seed.
  double bound_apart(const NodeSet& chosen, int64_t budget, double visits_of_choice) {
    constexpr double kLarge = 10;  // nodes in a set, on average
    const bool are_sets_large =
        !fixed_.empty() &&
        sets_.draw_independently(kFirstDraws, next_stream()).visits_per_draw() > kLarge;
    constexpr double kBoundPart = 4;  // of the visits; the bound needs fewer digits than the choice
    for (const Index node : chosen) {
      if (are_sets_large) sets_.add_seed(node);
    }
    const double size = sets_.draw_independently(kFirstDraws, next_stream()).visits_per_draw();
    const double visits = std::max(visits_of_choice / kBoundPart, kLeastVisits);
    CoveringSet cover = covering(sets_.draw_independently(visits / size, next_stream()), budget);
    return fill_and_bound(cover);
  }

  const CoverQuestion& question_;
  Context& context_;
  ReverseSets sets_;
  double most_visits_;
  double set_size_ = 1;  // the mean, as last measured
  NodeSet remaining_, fixed_;
  int64_t left_;  // of the budget
  Random random_;
};

}  // namespace

CoveringSeeds cover_within_budget(const LiveEdges& live, const CoverQuestion& question,
                                  int64_t budget, Context& context) {
  ReverseCover cover(live, question, budget, context);
  for (const Index node : question.candidates.nodes)
    require(question.candidates.costs[node] <= budget, "a candidate exceeds the budget");
  cover.fix_first_seeds(budget / kPhasePart, 1);
  return cover.within_budget(budget);
}

SeedsToTarget cover_to_target(const LiveEdges& live, const CoverQuestion& question, double target,
                              Context& context) {
  constexpr double kSurelyShort = 0.95;  // of the target; a phase's few sets give rho roughly
  require(target >= 0 && target <= 1, "the target is out of range");
  ReverseCover cover(live, question, kNoBudget, context);
  cover.fix_first_seeds(kNoBudget, kSurelyShort * target);
  return cover.to_target(target);
}

}  // namespace cascadence
