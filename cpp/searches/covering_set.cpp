// The sets are reverse-reachable sets (reverse_sets.hpp). One is covered if it holds a seed, and a
// node's gain is the number of uncovered sets that hold it.

#include "searches/covering_set.hpp"

#include <numeric>

namespace cascadence {

// Starts with no seed, and lists the sets that each node lies in.
Coverage::Coverage(ReverseSample sample, Context& context)
    : sample_(std::move(sample)),
      seeds_in_set_(sample_.sets.offsets.size() - 1, 0),
      gains_(sample_.singletons.size(), 0),
      pace_(context) {
  // With no seed yet, a node's gain is the number of its sets. A counting sort lists them.
  for (const Index node : sample_.sets.nodes) ++gains_[node];
  sets_of_node_.offsets.assign(gains_.size() + 1, 0);
  std::partial_sum(gains_.begin(), gains_.end(), sets_of_node_.offsets.begin() + 1);
  sets_of_node_.nodes.resize(sample_.sets.nodes.size());
  Buffer<Index> next = sets_of_node_.offsets;
  for (Index set = 0; set < std::ssize(seeds_in_set_); ++set) {
    pace_();
    for (const Index node : sample_.sets[set]) sets_of_node_.nodes[next[node]++] = set;
  }
  for (std::size_t node = 0; node < gains_.size(); ++node) gains_[node] += sample_.singletons[node];
}

// Adds the seed if `change` is 1, or takes it out if it is -1, and updates the others' gains.
void Coverage::seed(Index node, int change) {
  // The further 1 makes the gain of a seed negative, which marks it.
  gains_[node] -= change * (1 + sample_.singletons[node]);
  added_ += change * sample_.singletons[node];
  work_ += sets_of_node_.size(node);
  for (const Index set : sets_of_node_[node]) {
    pace_();
    seeds_in_set_[set] += change;
    const bool is_first_or_last = seeds_in_set_[set] == (change > 0 ? 1 : 0);
    if (!is_first_or_last) continue;
    added_ += change;
    work_ += sample_.sets.size(set);
    for (const Index other : sample_.sets[set]) gains_[other] -= change;
  }
}

CoveringSet::CoveringSet(ReverseSample sample, const Candidates& candidates, int64_t budget,
                         Context& context)
    : coverage(std::move(sample), context), candidates_(candidates), budget_(budget) {
  for (const Index node : candidates_.nodes)
    least_cost_ = std::min(least_cost_, candidates_.costs[node]);
}

// Adds the node of highest gain per cost, for as long as is_wanted() holds and any fits the budget.
void CoveringSet::fill(const std::function<bool()>& is_wanted) {
  if (left() < least_cost_) return;
  // Lazy greedy (Minoux 1978): gains only fall, so an old one is an upper bound.
  Queue queue = by_gain(left());
  while (!queue.empty() && left() >= least_cost_) {
    const auto [rate, position] = queue.top();
    const Index node = candidates_.nodes[-position];
    queue.pop();
    if (candidates_.costs[node] > left()) continue;
    if (rate > rate_of(node)) {
      queue.emplace(rate_of(node), position);
    } else if (is_wanted()) {
      add(node);
    } else {
      return;
    }
  }
}

void CoveringSet::add_surest() {
  constexpr double kNearly = 0.9;  // about the noise among a few hundred sets
  const Queue queue = by_gain(left());
  for (const Index node : candidates_.nodes) {
    if (!queue.empty() && candidates_.costs[node] <= left() &&
        rate_of(node) >= kNearly * queue.top().first)
      return add(node);
  }
}

// As `fill`, and returns an upper bound on what any seeds within the budget can cover.
double CoveringSet::fill_with_bound() {
  constexpr int64_t kBounds = 16;  // each takes a pass over all nodes
  double most = INFINITY;
  int64_t next_bound = 0;
  fill([&] {
    if (cost_ >= next_bound) {
      most = std::min(most, most_covered());
      next_bound = cost_ + 1 + budget_ / kBounds;
    }
    return true;
  });
  return std::min(most, most_covered());
}

void CoveringSet::improve(double most_work, Random& random) {
  constexpr double kAnnealedShare = 0.75;  // of the work
  constexpr int64_t kFewSeeds = 8;         // among which random changes alone find the best set
  const double annealed = std::ssize(seeds) > kFewSeeds ? kAnnealedShare * most_work : 0;
  if (annealed > 0) anneal(annealed, random);
  perturb(most_work - annealed, random);
}

// Calls turn(number, progress) until the progress, which is the share of the work spent, reaches 1.
template <class Turn>
void CoveringSet::take_turns(double most_work, Turn turn) {
  constexpr double kMostRounds = 1000;      // over all seeds; ample where work is no limit
  constexpr int64_t kWorkPerCandidate = 8;  // to rank it in each turn
  const int64_t start = coverage.work(), count = std::ssize(seeds);
  const int64_t per_turn = kWorkPerCandidate * std::ssize(candidates_.nodes);
  for (int64_t number = 0; !seeds.empty(); ++number) {
    const double work = coverage.work() - start + number * per_turn;
    const double progress = std::max(work / most_work, number / (kMostRounds * count));
    if (!(progress < 1)) return;
    turn(number, progress);
  }
}

// Simulated annealing. Each seed in turn gives way to the best other nodes, which may lose a
// little.
void CoveringSet::anneal(double most_work, Random& random) {
  // At the start, as a share of what the best node outside the set would add for the same cost.
  constexpr double kTemperature = 0.2;
  const Queue outside = by_gain(budget_);
  if (outside.empty()) return;
  const double first_temperature = kTemperature * outside.top().first;
  NodeSet best = seeds;
  int64_t most = coverage.covered();
  take_turns(most_work, [&](int64_t, double progress) {
    const NodeSet before = seeds;
    const int64_t covered = coverage.covered();
    barred_ = seeds[0];
    remove(0);
    fill();
    const double temperature = first_temperature * candidates_.costs[barred_] * (1 - progress);
    barred_ = kNone;
    fill();
    if (covered - coverage.covered() > temperature * exponential_of(random.uniform())) take(before);
    if (coverage.covered() > most) {
      most = coverage.covered();
      best = seeds;
    }
  });
  take(best);
}

// Each seed in turn makes room, in most rounds for a few random nodes, and no loss is accepted.
// That finds the sets that no exchange for the best node leads to, as when costs differ widely.
void CoveringSet::perturb(double most_work, Random& random) {
  constexpr int64_t kMostForced = 3;
  const int64_t count = std::ssize(seeds);
  take_turns(most_work, [&](int64_t number, double) {
    const NodeSet before = seeds;
    const int64_t covered = coverage.covered();
    remove(0);
    for (int64_t forcing = number / count % (kMostForced + 1); forcing > 0; --forcing) {
      const Index forced = candidates_.nodes[random.below(std::ssize(candidates_.nodes))];
      if (coverage.gain(forced) < 0 || candidates_.costs[forced] > budget_) continue;
      while (candidates_.costs[forced] > left()) remove(random.below(std::ssize(seeds)));
      add(forced);
    }
    fill();
    if (coverage.covered() < covered) take(before);
  });
}

// Looks for cheaper seeds that still cover `needed` sets, by lowering the budget to just below
// their cost and searching again. It keeps the last seeds that were enough.
void CoveringSet::cheapen(int64_t needed, double most_work, Random& random) {
  constexpr int kMostTries = 8;  // at lower budgets, each with its share of the work
  for (int tries = 0; tries < kMostTries && cost_ > 0; ++tries) {
    const NodeSet enough = seeds;
    budget_ = cost_ - 1;
    while (left() < 0) remove(std::ssize(seeds) - 1);
    fill();
    if (coverage.covered() < needed) improve(most_work / kMostTries, random);
    if (coverage.covered() < needed) return take(enough);
  }
}

void CoveringSet::take(NodeSet others) {
  std::sort(others.begin(), others.end());
  for (int64_t i = std::ssize(seeds) - 1; i >= 0; --i) {
    if (!std::binary_search(others.begin(), others.end(), seeds[i])) remove(i);
  }
  for (const Index node : others) {
    if (coverage.gain(node) >= 0) add(node);
  }
}

void CoveringSet::take_if_better(const NodeSet& others) {
  const NodeSet before = seeds;
  const int64_t covered = coverage.covered();
  take(others);
  if (coverage.covered() <= covered) take(before);
}

CoveringSet::Queue CoveringSet::by_gain(int64_t most_cost) const {
  std::vector<std::pair<double, Index>> rates;
  for (Index position = 0; position < std::ssize(candidates_.nodes); ++position) {
    const Index node = candidates_.nodes[position];
    if (coverage.gain(node) >= 0 && candidates_.costs[node] <= most_cost && node != barred_)
      rates.emplace_back(rate_of(node), -position);
  }
  return Queue({}, std::move(rates));
}

// By submodularity, no set within the budget adds more than the sum of its nodes' gains (Tang,
// Tang, Xiao and Yuan 2018). That sum is greatest in this order, with a part of the last node.
double CoveringSet::most_covered() const {
  double most = coverage.covered(), spare = budget_;
  for (const Index node : candidates_.nodes) {
    if (candidates_.costs[node] == 0) most += std::max(coverage.gain(node), 0);
  }
  for (Queue queue = by_gain(budget_); !queue.empty() && spare > 0; queue.pop()) {
    const auto [rate, position] = queue.top();
    const int64_t cost = candidates_.costs[candidates_.nodes[-position]];
    most += rate * std::min<double>(cost, spare);
    spare -= cost;
  }
  return most;
}

void CoveringSet::add(Index node) {
  coverage.seed(seeds.emplace_back(node), 1);
  cost_ += candidates_.costs[node];
}

void CoveringSet::remove(int64_t position) {
  coverage.seed(seeds[position], -1);
  cost_ -= candidates_.costs[seeds[position]];
  seeds.erase(seeds.begin() + position);
}

}  // namespace cascadence
