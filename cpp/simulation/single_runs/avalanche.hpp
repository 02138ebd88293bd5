#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "runtime/sort_by.hpp"
#include "simulation/threshold_process.hpp"

// One run of the threshold model at a time, by breadth-first search. The model is monotone, so a
// finished cascade can be continued: add a seed, and spread on. An avalanche is the set of
// adoptions that this adds.
//
// Invariant: a node's `lacking` is its threshold less what its announced sources have given (a
// seed's is set to 0), and it is active exactly when that is not positive.
namespace cascadence {

// The inner loop of every single run: an adopter gives its amount of exposure to each follower, and
// those for whom give(follower, amount) is true join the queue. Returns the queue's new length.
//
// A branch on that would be mispredicted. So each follower is written after the queue's end, and
// the length grows by 0 or 1. The queue therefore needs one spare entry.
template <class Rule, class Give>
CASCADENCE_KERNEL int64_t announce(const Rule& rule, Index node, Index* queue, int64_t length,
                                   Give give) {
  rule.for_followers(node, [&](Index follower, auto amount) CASCADENCE_INLINE {
    queue[length] = follower;
    length += give(follower, amount);
  });
  return length;
}

// Prefetches the followers of the nodes that come shortly after `next` in a queue. It takes two
// stages, since the offset of a node's list must be loaded before the list can be.
CASCADENCE_KERNEL void fetch_followers_ahead(const Graph& graph, const Index* queue, int64_t next,
                                             int64_t length) {
  constexpr int64_t kAhead = 4;  // nodes, which take about as long as a cache miss
  if (next + 2 * kAhead >= length) return;
  const Adjacency& out = graph.out();
  __builtin_prefetch(&out.offsets[queue[next + 2 * kAhead]]);
  __builtin_prefetch(out.nodes.data() + out.offsets[queue[next + kAhead]]);
}

// Draws every node's threshold in one run, as the amount of exposure that it needs.
template <class Rule>
class Needs {
 public:
  using Amount = typename Rule::Amount;

  // Works out the fixed thresholds once, and lists the random ones, which each run must draw.
  explicit Needs(const Rule& rule) : fixed_(rule.graph().num_nodes()) {
    const auto is_random = [&](Index node) { return rule.draw_of(node).choices() > 1; };
    Index count = 0;
    for (Index node = 0; node < std::ssize(fixed_); ++node) count += is_random(node);
    drawn_.reserve(count);
    for (Index node = 0; node < std::ssize(fixed_); ++node) {
      fixed_[node] = rule.draw_of(node)(0.0);
      if (is_random(node)) drawn_.emplace_back(node, rule.draw_of(node));
    }
    // Each draw is a binary search. Sorting by its length lets the processor predict where it ends.
    sort_by(drawn_, [](const auto& entry) { return entry.second.choices(); });
  }

  void draw(Random random, Buffer<Amount>& needs, Pace& pace) const {
    needs = fixed_;
    for (const auto& [node, to_need] : drawn_) {
      pace();
      needs[node] = to_need(random.uniform());
    }
  }

  // Gives each node its highest possible threshold. Seeds that succeed then do so in every run.
  void greatest(Buffer<Amount>& needs) const {
    needs = fixed_;
    for (const auto& [node, to_need] : drawn_) needs[node] = to_need(kWorstLuck);
  }

 private:
  using Draw = decltype(std::declval<Rule>().draw_of(0));

  Buffer<Amount> fixed_;
  Buffer<std::pair<Index, Draw>> drawn_;
};

// A run whose cascade has ended.
template <class Rule>
struct RunState {
  Buffer<typename Rule::Amount> lacking;  // per node: the exposure that it still needs
  int64_t size = 0;                       // the total value of the active nodes

  bool active(Index node) const { return lacking[node] <= 0; }
};

// What some seeds set off in a run. It can be kept or taken back.
template <class Rule>
class Avalanche {
 public:
  using Amount = typename Rule::Amount;

  Avalanche(const Rule& rule, const NodeValues& node_values, Context& context)
      : rule_(rule),
        node_values_(node_values),
        reached_(rule.graph().num_nodes() + 1),
        pace_(context) {}

  // Draws a new run, and begins with the nodes that need no neighbour.
  void begin_run(RunState<Rule>& run, const Needs<Rule>& needs, Random thresholds) {
    needs.draw(thresholds, run.lacking, pace_);
    run.size = 0;
    begin(run);
    for (Index node = 0; node < std::ssize(run.lacking); ++node) {
      if (run.active(node)) reached_[count_++] = node;
    }
  }

  // Starts an empty avalanche on a finished run, which it changes in place.
  void begin(RunState<Rule>& run) {
    run_ = &run;
    count_ = announced_ = added_ = 0;
    visits_ = 0;
    seeds_.clear();
  }

  void seed(Index node) {
    if (run_->active(node)) return;
    seeds_.emplace_back(node, std::exchange(run_->lacking[node], 0));
    reached_[count_++] = node;
  }

  // Spreads until nothing changes, or until stop(node) is true of a node whose turn has come.
  // Returns whether it came to rest.
  template <class Stop>
  bool spread(Stop stop) {
    Amount* const lacking = run_->lacking.data();
    Index* const reached = reached_.data();
    for (; announced_ < count_; ++announced_) {
      if (stop(reached[announced_])) return false;
      pace_();
      fetch_followers_ahead(rule_.graph(), reached, announced_, count_);
      const Index node = reached[announced_];
      added_ += node_values_(node);
      visits_ += rule_.graph().out().size(node);
      count_ = announce(rule_, node, reached, count_, [=](Index follower, Amount amount) {
        const Amount before = std::exchange(lacking[follower], lacking[follower] - amount);
        return (before > 0) & (before <= amount);
      });
    }
    return true;
  }

  // Spreads to the end, and makes the result part of the run.
  void finish() {
    spread([](Index) { return false; });
    run_->size = size();
    begin(*run_);
  }

  // Restores the run to what it was at `begin`.
  void take_back() {
    Amount* const lacking = run_->lacking.data();
    for (int64_t i = 0; i < announced_; ++i) {
      pace_();
      rule_.for_followers(reached_[i],
                          [&](Index follower, Amount amount) { lacking[follower] += amount; });
    }
    for (const auto& [node, lacked] : seeds_) lacking[node] += lacked;
    begin(*run_);
  }

  std::span<const Index> reached() const { return std::span(reached_).first(count_); }
  // The size of the run with this avalanche, once `spread` has come to rest.
  int64_t size() const { return run_->size + added_; }
  int64_t visits() const { return visits_; }  // to arcs

 private:
  const Rule& rule_;
  NodeValues node_values_;
  RunState<Rule>* run_ = nullptr;
  Buffer<Index> reached_;
  int64_t count_ = 0, announced_ = 0, added_ = 0, visits_ = 0;
  std::vector<std::pair<Index, Amount>> seeds_;  // with their `lacking` before, for `take_back`
  Pace pace_;
};

}  // namespace cascadence
