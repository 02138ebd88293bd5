#include "searches/search.hpp"

#include "searches/annealing.hpp"
#include "searches/greedy.hpp"

namespace cascadence {
namespace {

// One chain of a search within a budget. It proposes three sets: the start, filled up greedily; the
// result of rounds that add the most useful nodes and drop the least useful; and that, annealed.
std::vector<NodeSet> chain_within_budget(Chosen& chosen, const NodeSet& start, Random random) {
  // The budget is filled in this many parts, each on a new sample, so that no sample is overfitted.
  constexpr int kRoundsToFill = 12;
  constexpr int kMostRounds = 400;  // by then, only chance changes the set
  // The share of the work for greedy rounds if runs are random. If not, annealing gets this share.
  constexpr double kGreedyShare = 0.8;
  const int64_t budget = chosen.search.limit, part = budget / kRoundsToFill + 1;
  const bool runs_differ = chosen.search.plan.runs > 1;
  ByGain greedy(chosen);
  const auto redraw = [&] {
    if (runs_differ) chosen.draw(chosen.nodes(), Random(random.next()));
  };
  // Adds nodes greedily until no more fit in the budget.
  const auto fill = [&] {
    for (Index before = kNone; std::exchange(before, chosen.count()) != chosen.count();) {
      const bool has_work = chosen.spend() < 1;
      greedy.add(has_work ? part : INT64_MAX, budget);
      if (has_work && chosen.count() != before && chosen.cost() < budget) redraw();
    }
    return chosen.nodes();
  };
  chosen.draw(start, Random(random.next()));
  greedy.trim(budget);
  std::vector<NodeSet> proposals{fill()};

  NodeSet best = chosen.nodes();
  const int sign = chosen.search.plan.role == Role::seed ? 1 : -1;
  int64_t highest = sign * chosen.sample().size();
  const double share = runs_differ ? kGreedyShare : 1 - kGreedyShare;
  for (int round = 0; round < kMostRounds && chosen.step() < share; ++round) {
    redraw();
    greedy.add(1 + random.below(2 * part));
    greedy.trim(budget);
    fill();
    const int64_t now = sign * chosen.sample().size();
    // Sizes from different samples cannot be compared, so with random runs the latest set is kept.
    if (runs_differ || now >= highest) {
      highest = now;
      best = chosen.nodes();
    }
  }
  proposals.push_back(best);
  if (!runs_differ) chosen.draw(best, random);
  chosen.draw(anneal_within_budget(chosen, greedy.ranked(), random), random);
  proposals.push_back(fill());
  return proposals;
}

// The share of the first chain's work to give to `anneal_stalled`. A dense network may adopt in one
// avalanche, and then the ordinary annealing that follows has little to gain.
double stalled_share(const Graph& network) {
  constexpr double kDenseDegree = 20;  // a mean degree, above which few moves stay local
  constexpr double kShareIfDense = 0.9, kShareIfSparse = 0.5;
  return mean_degree(network) > kDenseDegree ? kShareIfDense : kShareIfSparse;
}

// From seeds that reach all nodes, finds others that do, by setting off the giant avalanche more
// cheaply and then covering what is left. Nodes are valued by degree here, since the arcs out of a
// stalled cascade tell how near it is to spreading further.
NodeSet with_fewer_hubs(const Process& process, Search search, const NodeSet& start, double share,
                        Random& random, Context& context) {
  const Graph& network = process.network();
  Buffer<int64_t> degrees;
  for (Index node = 0; node < network.num_nodes(); ++node)
    degrees.push_back(1 + network.out().size(node));
  search.plan.values = degrees;
  search.limit = std::reduce(degrees.begin(), degrees.end());
  Chosen stalled(process, search, context), seeds(process, search, context);
  stalled.draw(start, random);
  seeds.draw(anneal_stalled(stalled, share, random), random);
  grow_by_need(seeds);
  prune(seeds);
  return seeds.nodes();
}

// The search for the cheapest set that meets a target. Several greedy heuristics each build and
// prune a set, and every chain anneals the cheapest of those. A low temperature keeps what is good
// in that start. A high one does better where the network is small enough to cool slowly.
std::vector<NodeSet> chains_to_target(const Process& process, const Search& search,
                                      Context& context) {
  constexpr double kHotBetas[kChainsToTarget] = {6, 4}, kColdBeta = 8;
  constexpr int64_t kWorkToCool = 100'000;  // the work per node that a hot start needs
  const bool is_small = search.work / process.network().num_nodes() >= kWorkToCool;
  std::vector<void (*)(Chosen&)> ways{grow_by_need, grow_by_degree};
  const NodeValues node_values(process.network().num_nodes(), search.plan.values);
  const bool wants_all = search.limit == search.plan.runs * node_values.total();
  if (!wants_all || search.plan.scheme.steps) ways.push_back(grow_by_gain);
  const Random sample(search.random_key);  // the same for all, since the target is a size in it
  const int threads = std::min(kChainsToTarget, context.threads());
  std::vector<std::pair<int64_t, NodeSet>> starts(ways.size(), {INT64_MAX, {}});
  context.for_each(std::ssize(ways), threads, [&](int64_t way, int) {
    Chosen seeds(process, search, context);
    seeds.draw({}, sample);
    ways[way](seeds);
    if (!seeds.meets_target()) return;
    prune(seeds);
    starts[way] = {seeds.cost(), seeds.nodes()};
  });
  const auto& cheapest = *std::min_element(starts.begin(), starts.end());
  if (cheapest.first == INT64_MAX) return {};
  std::vector<NodeSet> found(kChainsToTarget);
  context.for_each(kChainsToTarget, threads, [&](int64_t chain, int) {
    Random random = Random(~search.random_key).child(chain);
    const bool can_stall =
        wants_all && search.plan.runs == 1 && !search.plan.scheme.steps && node_values.is_even();
    const double share = can_stall && chain == 0 ? stalled_share(process.network()) : 0;
    NodeSet start = cheapest.second;
    if (share > 0) start = with_fewer_hubs(process, search, start, share, random, context);
    Chosen seeds(process, search, context);
    seeds.draw(start, sample);
    seeds.spend(share * search.work);
    found[chain] = anneal_to_target(seeds, is_small ? kHotBetas[chain] : kColdBeta, random);
  });
  return found;
}

}  // namespace

// Runs independent searches, called chains, and returns the sets that they propose, for the caller
// to compare on fresh runs. With a budget, one chain starts from each of `starts`.
std::vector<NodeSet> local_search(const Process& process, const Search& search,
                                  std::span<const NodeSet> starts, Context& context) {
  require_chances(process.network(), search.plan.seeds);
  require(search.plan.runs > 0 && search.work > 0, "a search needs runs and work");
  search.candidates.require_fits(process.network());
  if (search.has_target) return chains_to_target(process, search, context);
  for (const Index node : search.candidates.nodes)
    require(search.candidates.costs[node] <= search.limit, "a candidate exceeds the budget");
  const int chains = static_cast<int>(starts.size());
  std::vector<std::vector<NodeSet>> found(chains);
  context.for_each(chains, std::min(chains, context.threads()), [&](int64_t chain, int) {
    Chosen chosen(process, search, context);
    found[chain] =
        chain_within_budget(chosen, starts[chain], Random(search.random_key).child(chain));
  });
  std::vector<NodeSet> all;
  for (const auto& proposals : found) all.insert(all.end(), proposals.begin(), proposals.end());
  return all;
}

}  // namespace cascadence
