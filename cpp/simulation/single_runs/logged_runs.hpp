#pragma once

// The states of all nodes in some finished runs, with an undo log for the moves of a search.
//
// Most moves are small, and each change is logged with the state that it replaced. A move that
// sets off a giant cascade would log every arc of it. So once the log grows long, the run is copied
// instead, and its further changes in that move cost nothing. Undoing restores the copies, and then
// plays the log backwards. Neither the log nor the copies outgrow the runs themselves.

#include "simulation/single_runs/avalanche.hpp"

namespace cascadence {

// `State` is one node's state in one run. It must have active(), and a member `lacking`: the
// exposure that the node still needs.
template <class Rule, class State>
class LoggedRuns {
 public:
  using Amount = typename Rule::Amount;

  LoggedRuns(const Rule& rule, const NodeValues& node_values, int64_t runs, Context& context)
      : rule_(rule),
        node_values_(node_values),
        width_(rule.graph().num_nodes()),
        states_(runs * width_),
        pace_(context),
        is_copied_(runs, false) {}

  // Makes this the run on which later operations act.
  void select(int64_t run) {
    selected_ = run;
    run_ = states_.data() + run * width_;
    is_logging_ = !is_copied_[run];
    longest_log_ = std::min(log_.size() + kShortLog + width_, kShortLog + states_.size());
  }
  bool active(Index node) const { return run_[node].active(); }

  // Turns the log off, for a run that is about to be drawn anew, since that is never undone.
  void stop_logging() { is_logging_ = false; }

  // Ends a move, and keeps its changes.
  void keep() {
    for (const int64_t run : copied_runs_) is_copied_[run] = false;
    copied_runs_.clear();
    copies_.clear();
    log_.clear();
    lost_.clear();
    kept_size_ = size_;
    select(selected_);
  }

  // Ends a move, and restores the states from before it.
  void undo() {
    for (int64_t i = 0; i < std::ssize(copied_runs_); ++i) {
      std::copy_n(&copies_[i * width_], width_, &states_[copied_runs_[i] * width_]);
    }
    for (auto entry = log_.rbegin(); entry != log_.rend(); ++entry) *entry->position = entry->state;
    size_ = kept_size_;
    keep();
  }

  // `size`, `work`, `lost_node` and `shortfall` implement the methods of `Sample` (sample.hpp).
  int64_t size() const { return size_; }
  int64_t work() const { return work_; }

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

 protected:
  // What an immune node lacks: more than all its neighbours can give, with room to add to it.
  static constexpr Amount kOutOfReach = std::numeric_limits<Amount>::max() / 2;

  // The node's state in the selected run, for writing. Its old value is logged first.
  State& change(Index node) {
    if (is_logging_) log_.push_back({run_ + node, run_[node]});
    return run_[node];
  }

  // Counts the work of visiting one node and so many arcs. It also polls for Ctrl-C, and switches
  // from the log to a copy of the run if the log has grown too long.
  void count_work(Index arcs) {
    constexpr int64_t kWorkPerNode = 4;  // in visits to arcs
    pace_();
    work_ += kWorkPerNode + arcs;
    if (is_logging_ && log_.size() > longest_log_) copy_run();
  }

  template <class Visit>
  void visit_followers(Index node, Visit visit) {
    count_work(rule_.graph().out().size(node));
    rule_.for_followers(node, visit);
  }

  // Remembers the node for `lost_node`, if it is a real node that the move has left inactive.
  void note_if_lost(Index node) {
    if (node >= node_values_.nodes() || active(node) || lost_.size() >= states_.size()) return;
    lost_.push_back(selected_ * width_ + node);
  }

  const Rule& rule_;
  NodeValues node_values_;
  Index width_;  // the network's nodes, and the layer nodes
  Buffer<State> states_;
  State* run_ = nullptr;
  int64_t size_ = 0;
  Pace pace_;

 private:
  static constexpr std::size_t kShortLog = 256;  // a log this short is never worth a copy

  struct Change {
    State* position;
    State state;
  };

  void copy_run() {
    copies_.insert(copies_.end(), run_, run_ + width_);
    copied_runs_.push_back(selected_);
    is_copied_[selected_] = true;
    is_logging_ = false;
  }

  int64_t selected_ = 0, kept_size_ = 0, work_ = 0;
  bool is_logging_ = true;
  std::size_t longest_log_ = 0;  // the length at which the selected run is copied instead
  Buffer<Change> log_;
  Buffer<State> copies_;  // of the `copied_runs_`, one after another
  Buffer<int64_t> copied_runs_;
  Buffer<uint8_t> is_copied_;  // per run
  Buffer<int64_t> lost_;       // positions in `states_` that the move has made inactive
};

// A change to one of a node's incoming arcs, and to what the node needs, as when a tie is cut.
template <class Amount>
struct Alteration {
  Index node;
  Amount more_need;
  Index source = kNone;
  Amount more_given = 0;  // by that source, once it is active
};

}  // namespace cascadence
