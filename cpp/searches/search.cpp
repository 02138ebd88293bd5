#include "searches/search.hpp"

#include "searches/annealing.hpp"
#include "searches/greedy.hpp"

namespace cascadence {
namespace {

// Rounds add the most useful nodes and drop those that are missed least, and annealing follows.
std::vector<NodeSet> chain_within_budget(Chosen& chosen, const NodeSet& start, Random random) {
  constexpr int kRoundsToFill = 12;     // each with a new sample, so that none is overfitted
  constexpr int kMostRounds = 400;      // by then, only chance changes the set
  constexpr double kGreedyShare = 0.8;  // of the work, if runs differ; else annealing gets that
  const int64_t budget = chosen.search.limit, part = budget / kRoundsToFill + 1;
  const bool runs_differ = chosen.search.plan.runs > 1;
  ByGain greedy(chosen);
  const auto redraw = [&] {
    if (runs_differ) chosen.draw(chosen.nodes(), Random(random.next()));
  };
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
    if (runs_differ || now >= highest) highest = now, best = chosen.nodes();
  }
  proposals.push_back(best);
  if (!runs_differ) chosen.draw(best, random);
  chosen.draw(anneal_within_budget(chosen, greedy.ranked(), random), random);
  proposals.push_back(fill());
  return proposals;
}

// Of the first chain's work, to spend on a stalled cascade. A dense network may fall in one
// avalanche, and then the annealing that follows has little to gain.
double stalled_share(const Graph& network) {
  constexpr double kDenseDegree = 20;  // the mean; beyond it, local moves grow rare
  return mean_degree(network) > kDenseDegree ? 0.9 : 0.5;
}

// Another set that reaches all nodes, from one that sets off the great avalanche at less cost. A
// stalled cascade is measured by its nodes' degrees, which tell how much it presses on the rest.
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

// Annealing from a poor start spends its work on the hubs, so it starts from the best of several.
// Cold annealing keeps what is good in that, and hot annealing wins on small networks.
std::vector<NodeSet> chains_to_target(const Process& process, const Search& search,
                                      Context& context) {
  constexpr double kHotBetas[kChainsToTarget] = {6, 4}, kColdBeta = 8;
  constexpr int64_t kWorkToCool = 100'000;  // work for each node, which hot annealing needs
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
