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

  // The candidates, in falling order of their estimated gains so far.
  const NodeSet& ranked() const { return ranked_; }

 private:
  Buffer<double> gains(std::span<const Index> nodes, bool releasing, double share_of_work);
  template <class Take>
  void take_greedily(NodeSet nodes, bool releasing, Take take);

  Chosen& chosen_;
  NodeSet ranked_;
  Buffer<double> score_;  // per node: a running mean of its rough gains
};

// These three add seeds until the target is met, or no candidate is left. This one takes them in
// falling order of degree per cost.
void grow_by_degree(Chosen& seeds);
// Takes first the nodes that are hard to activate and help others most. The score is the number of
// active neighbours that a node lacks, plus, for each inactive follower, that follower's inactive
// followers divided by what it lacks (the heuristic ELPH, of the repository
// adetunji-david/TSS-experiment).
void grow_by_need(Chosen& seeds);
// Takes them by marginal gain while work allows, and finishes with `grow_by_need`.
void grow_by_gain(Chosen& seeds);

// Removes each seed that the target does not need, trying the lowest degree per cost first. It
// stops once half of the chain's work is spent.
void prune(Chosen& seeds);

}  // namespace cascadence
