#pragma once

#include "searches/search.hpp"

namespace cascadence {

inline double mean_degree(const Graph& network) {
  return static_cast<double>(network.num_arcs()) / network.num_nodes();
}

// A uniformly drawn entry, or kNone if there is none.
inline Index any_of(std::span<const Index> nodes, Random& random) {
  return nodes.empty() ? kNone : nodes[random.below(std::ssize(nodes))];
}

// An exponential random number with mean 1.
inline double exponential(Random& random) { return -std::log(1 - random.uniform()); }

// The state of one chain of a search: the chosen nodes, their cost, and the work spent. Invariant:
// in its `Sample`, exactly these nodes are chosen (as seeds or as immune, by the plan's role).
class Chosen {
 public:
  Chosen(const Process& of_runs, const Search& asked, Context& context)
      : process(of_runs),
        search(asked),
        context_(context),
        pace_(context),
        position_(process.network().num_nodes(), kBarred) {
    for (const Index node : search.candidates.nodes) position_[node] = kFree;
  }

  // Makes `nodes` the chosen set, and draws a new sample of runs. `nodes` is a copy, since callers
  // pass the present set.
  void draw(const NodeSet nodes, Random random) {
    while (!nodes_.empty()) erase(nodes_.back());
    for (const Index node : nodes) {
      require(node < std::ssize(position_) && is_free(node), "a start is no candidate");
      insert(node);
    }
    if (sample_) other_work_ += sample_->work();
    sample_.reset();
    sample_ = process.sample(search.plan, nodes_, random, context_);
    moved_.clear();
  }

  Sample& sample() { return *sample_; }
  const NodeSet& nodes() const { return nodes_; }
  Index count() const { return static_cast<Index>(nodes_.size()); }
  // Whether the node is a candidate that is not chosen yet. False for kNone.
  bool is_free(Index node) const { return node >= 0 && position_[node] == kFree; }
  int64_t cost() const { return cost_; }
  int64_t cost_of(Index node) const { return search.candidates.costs[node]; }
  bool meets_target() { return sample_->size() >= search.limit; }

  // A move is any sequence of `choose` and `release`, ended by `keep` or `undo`, as in `Sample`.
  void choose(Index node) {
    insert(moved_.emplace_back(node));
    sample_->choose(node);
  }
  bool release(Index node, int64_t most_work = INT64_MAX) {
    erase(moved_.emplace_back(node));
    return sample_->release(node, most_work);
  }
  void keep() {
    moved_.clear();
    sample_->keep();
  }
  // Takes back every `choose` and `release` since the last `keep`.
  void undo() {
    for (; !moved_.empty(); moved_.pop_back()) {
      const Index node = moved_.back();
      if (is_free(node)) {
        insert(node);
      } else {
        erase(node);
      }
    }
    sample_->undo();
  }
  // Ends the move: keeps it if it is accepted, and else undoes it.
  void keep_if(bool is_accepted) {
    if (is_accepted) {
      keep();
    } else {
      undo();
    }
  }

  // Counts `work` that was done outside the sample, and returns the share of the chain's allowance
  // that is spent. That can exceed 1.
  double spend(int64_t work = kWorkPerMove) {
    pace_();
    other_work_ += work;
    return static_cast<double>(other_work_ + sample_->work()) / search.work;
  }
  // Counts the overhead of one move, updates the progress bar, and returns the share spent.
  double step() {
    const double spent = spend();
    const auto progress = static_cast<int64_t>(std::min(spent, 1.0) * kProgressPerChain);
    if (progress > reported_) context_.advance(progress - std::exchange(reported_, progress));
    return spent;
  }

  const Process& process;
  const Search& search;

 private:
  // Entries of `position_` for a candidate that is not chosen, and for a node that is no candidate.
  static constexpr Index kFree = -1, kBarred = -2;
  static constexpr int64_t kWorkPerMove = 32;  // a move's overhead, in visits to arcs

  void insert(Index node) {
    position_[node] = count();
    nodes_.push_back(node);
    cost_ += cost_of(node);
  }
  void erase(Index node) {
    position_[nodes_.back()] = position_[node];
    nodes_[position_[node]] = nodes_.back();
    nodes_.pop_back();
    position_[node] = kFree;
    cost_ -= cost_of(node);
  }

  Context& context_;
  Pace pace_;
  NodeSet nodes_;
  NodeSet moved_;           // chosen or released in the present move, in order
  Buffer<Index> position_;  // per node, in `nodes_`
  std::unique_ptr<Sample> sample_;
  int64_t cost_ = 0, other_work_ = 0, reported_ = 0;
};

}  // namespace cascadence
