#pragma once

// Seeds that cover many of a sample's reverse sets.

#include <queue>

#include "searches/reverse_sets.hpp"
#include "searches/search.hpp"

namespace cascadence {

// A set of seeds, and the sets that each other node would add to those it covers.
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
  Adjacency through_;  // the sets through each node
  Buffer<Index> seeds_on_, gains_;
  int64_t added_ = 0, work_ = 0;
  Pace pace_;
};

class CoveringSet {
 public:
  CoveringSet(ReverseSample sample, const Candidates& candidates, int64_t budget, Context& context);

  // Adds the best node for its cost while is_wanted() holds and any fits the budget.
  void fill(const std::function<bool()>& is_wanted = [] { return true; });
  // Adds the likeliest candidate among those that are nearly the best, if any fits.
  void add_surest();
  // As `fill`, and returns the most that any set within the budget can cover.
  double fill_with_bound();

  // An early choice may have been made needless by later ones, or have kept two better ones out. So
  // each seed in turn makes room, in most passes for a few random nodes.
  void improve(double most_work, Random& random);
  // Lowers the budget for as long as that can still cover so many.
  void cheapen(int64_t needed, double most_work, Random& random);

  void take(NodeSet others);
  void take_if_better(const NodeSet& others);
  void set_budget(int64_t budget) { budget_ = budget; }
  int64_t cost() const { return cost_; }

  Coverage coverage;
  NodeSet seeds;

 private:
  using Queue = std::priority_queue<std::pair<double, Index>>;  // rates, and minus the positions

  double rate_of(Index node) const { return candidates_.per_cost(coverage.gain(node), node); }
  int64_t left() const { return budget_ - cost_; }
  Queue by_gain(int64_t most_cost) const;
  double most_covered() const;
  void add(Index node);
  void remove(int64_t position);

  Candidates candidates_;
  int64_t budget_, cost_ = 0, least_cost_ = INT64_MAX;
};

}  // namespace cascadence
