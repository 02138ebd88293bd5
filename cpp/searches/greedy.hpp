#pragma once

// The greedy ways to grow a set and to trim it. Marginal gains are evaluated lazily, as in CELF
// (Leskovec and others 2007). Spread need not be submodular, so an old gain is no bound on the
// present one, and that is only a heuristic here.

#include "searches/chosen.hpp"

namespace cascadence {

// Adds and drops nodes by their marginal gain for unit cost, as the sample shows it.
class ByGain {
 public:
  explicit ByGain(Chosen& chosen);

  // Adds nodes until their cost reaches `amount`. The whole set's cost stays at most `within`.
  void add(int64_t amount, int64_t within = INT64_MAX);
  // Drops those whose loss costs the least spread, until the rest fit the budget.
  void trim(int64_t budget);

  // The candidates, from the one that has gained most so far.
  const NodeSet& ranked() const { return ranked_; }

 private:
  Buffer<double> gains(std::span<const Index> nodes, bool releasing, double share_of_work);
  template <class Take>
  void take_greedily(NodeSet nodes, bool releasing, Take take);

  Chosen& chosen_;
  NodeSet ranked_;
  Buffer<double> score_;  // per node: a running mean of its rough gains
};

// These add seeds until the target is met, or no candidate is left. By degree, or by need: what a
// node lacks, plus for each inactive follower that one's inactive followers over what it lacks
// (the heuristic ELPH, of the repository adetunji-david/TSS-experiment).
void grow_by_degree(Chosen& seeds);
void grow_by_need(Chosen& seeds);
void grow_by_gain(Chosen& seeds);

// Takes each seed back, from the least degree for its cost, if the target is still met.
void prune(Chosen& seeds);

}  // namespace cascadence
