#pragma once

// The states of all nodes in some finished runs, and a log of changes that undoes a move.

#include "simulation/single_runs/avalanche.hpp"

namespace cascadence {

// A `State` tells whether it is active(), and the amount that it is `lacking`.
template <class Rule, class State>
class LoggedRuns {
 public:
  using Amount = typename Rule::Amount;

  LoggedRuns(const Rule& rule, const NodeValues& node_values, int64_t runs, Context& context)
      : rule_(rule),
        node_values_(node_values),
        width_(rule.graph().num_nodes()),
        states_(runs * width_),
        pace_(context) {}

  // Seeding and the like act on the selected run.
  void select(int64_t run) { run_ = states_.data() + run * width_; }
  bool active(Index node) const { return run_[node].active(); }

  void keep() {
    log_.clear();
    lost_.clear();
    kept_size_ = size_;
  }

  void undo() {
    for (auto entry = log_.rbegin(); entry != log_.rend(); ++entry) *entry->position = entry->state;
    size_ = kept_size_;
    keep();
  }

  // These three are as in `Sample`.
  int64_t size() const { return size_; }

  Index lost_node(Random& random) {
    while (!lost_.empty()) {
      int64_t& entry = lost_[random.below(std::ssize(lost_))];
      if (!states_[entry].active()) return static_cast<Index>(entry % width_);
      entry = lost_.back();
      lost_.pop_back();
    }
    return kNone;
  }

  Sample::Shortfall shortfall(Index node) const {
    Sample::Shortfall sum;
    double runs = 0;
    for (int64_t entry = node; entry < std::ssize(states_); entry += width_, ++runs) {
      if (states_[entry].active()) continue;
      sum.missed += 1;
      sum.lacking += std::max(rule_.in_neighbours(node, states_[entry].lacking), 1.0);
    }
    return {sum.missed / runs, sum.lacking / runs};
  }

  int64_t work() const { return work_; }

 protected:
  static constexpr Amount kOutOfReach = std::numeric_limits<Amount>::max() / 2;

  State& change(Index node) {
    log_.push_back({run_ + node, run_[node]});
    return run_[node];
  }

  void count_work(Index arcs) {
    constexpr int64_t kWorkPerNode = 4;  // in visits to arcs
    pace_();
    work_ += kWorkPerNode + arcs;
  }

  template <class Visit>
  void visit_followers(Index node, Visit visit) {
    count_work(rule_.graph().out().size(node));
    rule_.for_followers(node, visit);
  }

  void note_if_lost(Index node) {
    if (node < node_values_.nodes() && !active(node)) lost_.push_back(run_ - states_.data() + node);
  }

  const Rule& rule_;
  NodeValues node_values_;
  Index width_;  // the network's nodes, and the layer nodes
  Buffer<State> states_;
  State* run_ = nullptr;
  int64_t size_ = 0;
  Pace pace_;

 private:
  struct Change {
    State* position;
    State state;
  };

  int64_t kept_size_ = 0, work_ = 0;
  Buffer<Change> log_;
  Buffer<int64_t> lost_;  // positions in `states_`
};

}  // namespace cascadence
