#pragma once

#include "searches/search.hpp"

namespace cascadence {

inline double mean_degree(const Graph& network) {
  return static_cast<double>(network.num_arcs()) / network.num_nodes();
}

inline Index any_of(std::span<const Index> nodes, Random& random) {
  return nodes.empty() ? kNone : nodes[random.below(std::ssize(nodes))];
}

// With mean 1.
inline double exponential(Random& random) { return -std::log(1 - random.uniform()); }

// A set of candidates, and a sample in which they have the role.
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

  // Takes these nodes in place of its own, in a new sample.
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
  bool is_free(Index node) const { return node >= 0 && position_[node] == kFree; }
  int64_t cost() const { return cost_; }
  int64_t cost_of(Index node) const { return search.candidates.costs[node]; }
  bool meets_target() { return sample_->size() >= search.limit; }

  // As in `Sample`.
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
  void undo() {
    for (; !moved_.empty(); moved_.pop_back()) {
      is_free(moved_.back()) ? insert(moved_.back()) : erase(moved_.back());
    }
    sample_->undo();
  }

  // The share of the work that is spent, after so much outside the sample.
  double spend(int64_t work = kWorkPerMove) {
    pace_();
    other_work_ += work;
    return static_cast<double>(other_work_ + sample_->work()) / search.work;
  }
  // The same, which it also reports.
  double step() {
    const double spent = spend();
    const auto progress = static_cast<int64_t>(std::min(spent, 1.0) * kProgressPerChain);
    if (progress > reported_) context_.advance(progress - std::exchange(reported_, progress));
    return spent;
  }

  const Process& process;
  const Search& search;

 private:
  static constexpr Index kFree = -1, kBarred = -2;
  static constexpr int64_t kWorkPerMove = 32;  // in drawing it, and the like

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
  NodeSet nodes_, moved_;
  Buffer<Index> position_;  // per node, in `nodes_`
  std::unique_ptr<Sample> sample_;
  int64_t cost_ = 0, other_work_ = 0, reported_ = 0;
};

}  // namespace cascadence
