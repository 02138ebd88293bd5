#pragma once

// Maximum coverage: seeds that lie in as many of a sample's reverse-reachable sets as they can.
//
// The greedy choice covers at least 1 - 1/e of what the best one does, where costs are equal
// (Nemhauser, Wolsey and Fisher 1978). Exchanges then improve on it.

#include <queue>

#include "searches/reverse_sets.hpp"
#include "searches/search.hpp"

namespace cascadence {

// How many of the sample's sets some seeds cover, and each other node's marginal gain.
class Coverage {
 public:
  Coverage(ReverseSample sample, Context& context);

  int64_t draws() const { return sample_.draws; }
  int64_t entries() const { return std::ssize(sample_.sets.nodes); }
  int64_t covered() const { return sample_.reached + added_; }
  int64_t added() const { return added_; }  // to what the seeds before the sample reach
  int64_t work() const { return work_; }
  Index gain(Index node) const { return gains_[node]; }  // negative for a seed

  // Adds the seed if `change` is 1, and takes it out if it is -1.
  void seed(Index node, int change);

 private:
  ReverseSample sample_;
  Adjacency sets_of_node_;
  Buffer<Index> seeds_in_set_, gains_;
  int64_t added_ = 0, work_ = 0;
  Pace pace_;
};

// Seeds among the candidates, whose cost stays within a budget.
class CoveringSet {
 public:
  CoveringSet(ReverseSample sample, const Candidates& candidates, int64_t budget, Context& context);

  // Adds the best node for its cost while is_wanted() holds and any fits the budget.
  void fill(const std::function<bool()>& is_wanted = [] { return true; });
  // Adds the first candidate whose gain is nearly the best, if any fits. Candidates come in order
  // of promise, which decides where the sample cannot.
  void add_surest();
  // As `fill`, and returns the most that any set within the budget can cover.
  double fill_with_bound();

  // Exchanges seeds, since a greedy choice may have been made needless by later ones, or have kept
  // two better ones out. It never ends with less.
  void improve(double most_work, Random& random);
  // Lowers the budget for as long as that can still cover so many.
  void cheapen(int64_t needed, double most_work, Random& random);

  // Replaces the seeds.
  void take(NodeSet others);
  void take_if_better(const NodeSet& others);
  void set_budget(int64_t budget) { budget_ = budget; }
  int64_t cost() const { return cost_; }

  Coverage coverage;
  NodeSet seeds;

 private:
  using Queue =
      std::priority_queue<std::pair<double, Index>>;  // gains per cost, and minus the positions

  double rate_of(Index node) const { return candidates_.per_cost(coverage.gain(node), node); }
  int64_t left() const { return budget_ - cost_; }
  Queue by_gain(int64_t most_cost) const;
  double most_covered() const;
  template <class Turn>
  void take_turns(double most_work, Turn turn);
  void anneal(double most_work, Random& random);
  void perturb(double most_work, Random& random);
  void add(Index node);
  void remove(int64_t position);

  Candidates candidates_;
  int64_t budget_, cost_ = 0, least_cost_ = INT64_MAX;
  Index barred_ = kNone;  // a node that `fill` must pass over
};

}  // namespace cascadence
