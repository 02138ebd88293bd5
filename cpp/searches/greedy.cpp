#include "searches/greedy.hpp"

#include <queue>

#include "runtime/sort_by.hpp"

namespace cascadence {
namespace {

// A round first screens all candidates in a few runs, and then evaluates a shortlist in all runs.
// The shortlist may take this share of the chain's work, which binds only on large networks.
constexpr double kShortlistShare = 0.1;
// The shortlist has this many nodes, and `kShortlistPerPick` more for each that the round will add.
constexpr int kShortlist = 40;
constexpr int kShortlistPerPick = 4;

// On the way to a target, a set grows by 1 / kBatchPart of its size before nodes are ranked again.
// Once `kGrowingShare` of the work is spent, it doubles instead, so as to finish quickly.
constexpr Index kBatchPart = 64;
constexpr double kGrowingShare = 0.25;

Index batch_size(Chosen& seeds) {
  return 1 + seeds.count() / (seeds.spend() < kGrowingShare ? kBatchPart : 1);
}

// Seeds the next `batch_size` free nodes of `order` for which is_useful(node) holds. Returns the
// rest of `order`.
template <class IsUseful>
std::span<const Index> add_batch(Chosen& seeds, std::span<const Index> order, IsUseful is_useful) {
  for (Index left = batch_size(seeds); left > 0 && !order.empty(); order = order.subspan(1)) {
    if (!seeds.is_free(order[0]) || !is_useful(order[0])) continue;
    seeds.choose(order[0]);
    --left;
    // Where runs are not reversible, asking for the size after each node would cost a replay.
    if (seeds.process.is_reversible() && seeds.meets_target()) break;
  }
  seeds.keep();
  return order;
}

NodeSet by_falling_degree(const Chosen& seeds, std::span<const Index> nodes) {
  NodeSet order(nodes.begin(), nodes.end());
  const Adjacency& out = seeds.process.network().out();
  sort_by(order,
          [&](Index node) { return -seeds.search.candidates.per_cost(1 + out.size(node), node); });
  return order;
}

}  // namespace

ByGain::ByGain(Chosen& chosen)
    : chosen_(chosen),
      ranked_(chosen.search.candidates.nodes.begin(), chosen.search.candidates.nodes.end()),
      score_(chosen.process.network().num_nodes(), 0.0) {}

// The marginal gain per unit cost of choosing each node alone, or of releasing it. A gain is a rise
// in the size for seeds, and a fall for immune nodes.
Buffer<double> ByGain::gains(std::span<const Index> nodes, bool releasing, double share_of_work) {
  const Search& search = chosen_.search;
  const int sign = search.plan.role == Role::seed ? 1 : -1;
  Buffer<double> found(nodes.size());
  const auto work = static_cast<int64_t>(share_of_work * search.work) + 1;
  chosen_.sample().changes(nodes, releasing, work, found);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    found[i] = search.candidates.per_cost(sign * found[i], nodes[i]);
  }
  return found;
}

// Lazy greedy selection: calls take(node) for the node of greatest gain, until it returns false. A
// gain is recomputed only when its node reaches the top of the queue, and only while work is left.
template <class Take>
void ByGain::take_greedily(const NodeSet nodes, bool releasing, Take take) {
  const auto has_work = [&] { return chosen_.spend() < 1; };
  const Buffer<double> first = gains(nodes, releasing, has_work() ? kShortlistShare : 0);
  // Holds (gain, minus the position in `nodes`), so that the earlier node wins a tie.
  std::priority_queue<std::pair<double, Index>> queue;
  for (Index i = 0; i < std::ssize(nodes); ++i) queue.emplace(first[i], -i);
  for (bool more = true; more && !queue.empty();) {
    const auto [old, position] = queue.top();
    const Index node = nodes[-position];
    queue.pop();
    const double gain = has_work() ? gains({&node, 1}, releasing, kShortlistShare)[0] : old;
    if (!queue.empty() && gain < queue.top().first) {
      queue.emplace(gain, position);
      continue;
    }
    more = take(node);
    // Without reversible runs each `keep` costs a replay, so after the work is spent only one is
    // made.
    if (has_work() || chosen_.process.is_reversible()) chosen_.keep();
  }
  chosen_.keep();
}

// Chooses nodes greedily by gain until they cost `amount`. The cost of all chosen nodes stays at
// most `within`.
void ByGain::add(int64_t amount, int64_t within) {
  const auto fits = [&](Index node) { return chosen_.cost_of(node) <= within - chosen_.cost(); };
  NodeSet free;
  for (const Index node : ranked_) {
    if (chosen_.is_free(node) && fits(node)) free.push_back(node);
  }
  if (free.empty()) return;
  // Screen all candidates cheaply, average that with their earlier scores, and shortlist the best.
  const auto rough = gains(free, false, chosen_.search.screening_share);
  for (std::size_t i = 0; i < free.size(); ++i) score_[free[i]] = (score_[free[i]] + rough[i]) / 2;
  const auto by_score = [&](Index node) { return -score_[node]; };
  sort_by(ranked_, by_score);
  sort_by(free, by_score);
  int64_t picks = 0;
  for (int64_t cost = 0; picks < std::ssize(free) && cost < amount; ++picks)
    cost += chosen_.cost_of(free[picks]);
  free.resize(std::min<int64_t>(std::ssize(free), kShortlist + kShortlistPerPick * picks));
  const int64_t before = chosen_.cost();
  take_greedily(free, false, [&](Index node) {
    if (fits(node)) chosen_.choose(node);
    return chosen_.cost() - before < amount;
  });
}

void ByGain::trim(int64_t budget) {
  if (chosen_.cost() <= budget) return;
  take_greedily(chosen_.nodes(), true, [&](Index node) {
    if (chosen_.cost_of(node) > 0) chosen_.release(node);
    return chosen_.cost() > budget;
  });
}

// Adds seeds in falling order of degree per cost, until the target is met or none is left.
void grow_by_degree(Chosen& seeds) {
  const NodeSet order = by_falling_degree(seeds, seeds.search.candidates.nodes);
  // The first pass skips nodes that adopt in every run. The second takes those too, since with a
  // deadline such a node may be needed earlier, as a seed.
  for (const bool only_missed : {true, false}) {
    const auto is_useful = [&](Index node) {
      return !only_missed || seeds.sample().shortfall(node).missed > 0;
    };
    for (std::span<const Index> rest = order; !rest.empty() && !seeds.meets_target();) {
      rest = add_batch(seeds, rest, is_useful);
    }
  }
}

// Over the runs, `missed` is the chance that a node is inactive, and `lacking` the mean number of
// neighbours that it still needs. `passed_on` estimates what one more active neighbour of a node
// would set off beyond it.
void grow_by_need(Chosen& seeds) {
  const Adjacency& out = seeds.process.network().out();
  const Index nodes = seeds.process.network().num_nodes();
  Buffer<double> missed(nodes, 0.0), lacking(nodes, 0.0), passed_on(nodes, 0.0), priority(nodes);
  Buffer<Index> inactive(nodes), last_batch(nodes, kNone);  // in which a neighbour became a seed
  std::iota(inactive.begin(), inactive.end(), 0);
  const auto sum_over_followers = [&](Index node, const Buffer<double>& values) {
    constexpr Index kTermsPerVisit = 4;  // adding a term is quicker than visiting an arc in a run
    seeds.spend(out.size(node) / kTermsPerVisit);
    double sum = 0;
    for (const Index follower : out[node]) sum += values[follower];
    return sum;
  };
  for (Index batch = 0; !seeds.meets_target(); ++batch) {
    for (const Index node : inactive) {
      const Sample::Shortfall shortfall = seeds.sample().shortfall(node);
      missed[node] = shortfall.missed;
      lacking[node] = shortfall.lacking;
      passed_on[node] = 0;
    }
    seeds.spend(std::ssize(inactive) * seeds.search.plan.runs);
    std::erase_if(inactive, [&](Index node) { return missed[node] == 0; });
    NodeSet order;
    for (const Index node : inactive) {
      passed_on[node] =
          sum_over_followers(node, missed) * missed[node] * missed[node] / lacking[node];
      if (seeds.is_free(node)) order.push_back(node);
    }
    if (order.empty()) return grow_by_degree(seeds);
    for (const Index node : order) {
      const double freed = lacking[node] + missed[node] * sum_over_followers(node, passed_on);
      priority[node] = seeds.search.candidates.per_cost(freed, node);
    }
    const auto sooner = [&](Index a, Index b) {
      return std::pair(priority[b], a) < std::pair(priority[a], b);
    };
    const int64_t ranked =
        std::min<int64_t>(std::ssize(order), kShortlistPerPick * batch_size(seeds));
    std::partial_sort(order.begin(), order.begin() + ranked, order.end(), sooner);
    const bool has_time = seeds.spend() < kGrowingShare;
    add_batch(seeds, std::span(order).first(ranked), [&](Index node) {
      // Skip the followers of this batch's seeds, whose priorities are out of date.
      if (has_time && last_batch[node] == batch) return false;
      for (const Index follower : out[node]) last_batch[follower] = batch;
      return seeds.sample().shortfall(node).missed > 0;
    });
  }
}

void grow_by_gain(Chosen& seeds) {
  constexpr int64_t kPart = 4;  // each round adds a quarter to the set's cost
  ByGain greedy(seeds);
  const auto candidates = std::ssize(seeds.search.candidates.nodes);
  while (!seeds.meets_target() && seeds.count() < candidates && seeds.spend() < kGrowingShare)
    greedy.add(1 + seeds.cost() / kPart);
  grow_by_need(seeds);
}

void prune(Chosen& seeds) {
  const NodeSet order = by_falling_degree(seeds, seeds.nodes());
  for (auto node = order.rbegin(); node != order.rend() && seeds.spend() < 2 * kGrowingShare;
       ++node) {
    seeds.release(*node);
    seeds.keep_if(seeds.meets_target());
  }
}

}  // namespace cascadence
