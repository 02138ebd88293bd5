#include "searches/covering_set.hpp"

#include <numeric>

namespace cascadence {

Coverage::Coverage(ReverseSample sample, Context& context)
    : sample_(std::move(sample)),
      seeds_on_(sample_.sets.offsets.size() - 1, 0),
      gains_(sample_.alone.size(), 0),
      pace_(context) {
  for (const Index node : sample_.sets.nodes) ++gains_[node];
  through_.offsets.assign(gains_.size() + 1, 0);
  std::partial_sum(gains_.begin(), gains_.end(), through_.offsets.begin() + 1);
  through_.nodes.resize(sample_.sets.nodes.size());
  Buffer<Index> next = through_.offsets;
  for (Index set = 0; set < std::ssize(seeds_on_); ++set) {
    pace_();
    for (const Index node : sample_.sets[set]) through_.nodes[next[node]++] = set;
  }
  for (std::size_t node = 0; node < gains_.size(); ++node) gains_[node] += sample_.alone[node];
}

void Coverage::seed(Index node, int change) {
  gains_[node] -= change * (1 + sample_.alone[node]);
  added_ += change * sample_.alone[node];
  work_ += through_.size(node);
  for (const Index set : through_[node]) {
    pace_();
    seeds_on_[set] += change;
    if (seeds_on_[set] != (change > 0)) continue;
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

void CoveringSet::fill(const std::function<bool()>& is_wanted) {
  Queue queue = by_gain(left());  // gains only fall, so old ones are bounds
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
  constexpr int64_t kMostForced = 3;
  constexpr int64_t kMostRounds = 1000;     // which is ample where work is no limit
  constexpr int64_t kWorkPerCandidate = 8;  // to rank it in each turn
  const auto candidates = std::ssize(candidates_.nodes);
  const int64_t start = coverage.work(), count = std::ssize(seeds);
  const auto has_work = [&](int64_t turn) {
    return coverage.work() - start + turn * kWorkPerCandidate * candidates < most_work;
  };
  for (int64_t turn = 0; turn < kMostRounds * count && has_work(turn); ++turn) {
    const NodeSet before = seeds;
    const int64_t covered = coverage.covered();
    remove(0);
    for (int64_t forcing = turn / count % (kMostForced + 1); forcing > 0; --forcing) {
      const Index forced = candidates_.nodes[random.below(candidates)];
      if (coverage.gain(forced) < 0 || candidates_.costs[forced] > budget_) continue;
      while (candidates_.costs[forced] > left()) remove(random.below(std::ssize(seeds)));
      add(forced);
    }
    fill();
    if (coverage.covered() < covered) take(before);
  }
}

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
    if (coverage.gain(node) >= 0 && candidates_.costs[node] <= most_cost)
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
