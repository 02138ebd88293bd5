#pragma once

// Finished runs in which a seed can be taken back, or a node made immune, at a cost that follows
// what changes. The method is "delete and rederive" (Gupta, Mumick and Subrahmanian 1993).
//
// The invariant: each active node has a place in an order of adoption, and its earlier neighbours
// alone meet its threshold. So no two nodes can hold each other up. To take a node back, drop each
// node whose earlier neighbours no longer suffice, and then let those adopt again whose active
// neighbours do.
//
// Each operation gives up once `work()` passes `most_work`. It then returns false, and the move
// must be undone.

#include "simulation/single_runs/logged_runs.hpp"

namespace cascadence {

template <class Amount>
struct OrderedState {
  static constexpr int64_t kSeed = 0, kInactive = INT64_MAX;

  Amount lacking;  // its need, less what all its active neighbours give
  Amount spare;    // what its earlier neighbours give, less its need
  int64_t time;    // its place in the order of adoption

  bool active() const { return time != kInactive; }
};

template <class Rule>
class ReversibleRuns : public LoggedRuns<Rule, OrderedState<typename Rule::Amount>> {
  using Amount = typename Rule::Amount;
  using State = OrderedState<Amount>;
  using Base = LoggedRuns<Rule, State>;
  using Base::change, Base::run_, Base::size_, Base::visit_followers, Base::node_values_,
      Base::kOutOfReach;

 public:
  using Base::active;

  ReversibleRuns(const Rule& rule, const Graph& network, const SamplePlan& plan, Context& context)
      : Base(rule, NodeValues(network.num_nodes(), plan.values), plan.runs, context),
        needs_(rule),
        worst_case_(plan.worst_case) {}

  // Draws the thresholds of the selected run. Seeds may follow, and `settle` must come last.
  void draw(Random random) {
    if (worst_case_) {
      needs_.greatest(drawn_);
    } else {
      needs_.draw(random, drawn_, this->pace_);
    }
    for (Index node = 0; node < this->width_; ++node) run_[node] = {drawn_[node], 0, kInactive};
  }
  // What the node needs, straight after `draw`.
  Amount drawn_need(Index node) const { return run_[node].lacking; }
  // Spreads a newly drawn run to its end.
  void settle() {
    for (Index node = 0; node < this->width_; ++node) adopt_if_met(node);
    spread();
  }

  // Whether seeding it could change anything.
  bool can_gain(Index node) const { return !active(node); }

  // Makes the node a seed, and spreads on.
  bool seed(Index node, int64_t most_work = INT64_MAX) {
    State& state = change(node);
    const int64_t before = std::exchange(state.time, kSeed);
    if (before == kInactive) size_ += node_values_(node);
    if (before == kSeed) return true;
    // A seed comes first in the order, so it now also supports followers that adopted before it.
    visit_followers(node, [&](Index follower, Amount amount) {
      const int64_t time = run_[follower].time;
      if (time != kInactive && time != kSeed && time < before) change(follower).spare += amount;
      if (before == kInactive) give(follower, amount);
    });
    return spread(most_work);
  }

  bool unseed(Index node, int64_t most_work) { return take_back(node, most_work); }

  // Makes the node immune, and takes back what depended on it. A seed stays active.
  bool protect(Index node, int64_t most_work = INT64_MAX) {
    change(node).lacking += kOutOfReach;
    if (!active(node) || run_[node].time == kSeed) return true;
    return take_back(node, most_work);
  }

  // Ends the node's immunity, and spreads on if it now adopts.
  bool expose(Index node, int64_t most_work) {
    change(node).lacking -= kOutOfReach;
    adopt_if_met(node);
    return spread(most_work);
  }

  // Applies a change in a node's threshold or in one of its arcs, to its two sums only. Call
  // `reconsider` afterwards, once all arcs of the tie are altered.
  void alter(const Alteration<Amount>& altered) {
    State& state = change(altered.node);
    state.lacking += altered.more_need;
    state.spare -= altered.more_need;
    if (altered.source == kNone || !active(altered.source)) return;
    state.lacking -= altered.more_given;
    if (run_[altered.source].time < state.time) state.spare += altered.more_given;
  }

  // After `alter`: takes the node back if it has lost its support, or lets it adopt if it now can.
  bool reconsider(Index node, int64_t most_work) {
    this->count_work(0);
    const State& state = run_[node];
    if (state.time == kSeed) return true;
    if (state.active() && state.spare < 0) return take_back(node, most_work);
    adopt_if_met(node);
    return spread(most_work);
  }

 private:
  static constexpr int64_t kSeed = State::kSeed, kInactive = State::kInactive;

  struct Dropped {
    Index node;
    int64_t time;  // its place in the order of adoption, before it was dropped
  };

  // Adds to the node's exposure, and queues it if that meets its threshold.
  void give(Index node, Amount amount) {
    State& state = change(node);
    const bool was_lacking = state.lacking > 0;
    state.lacking -= amount;
    if (was_lacking && state.lacking <= 0 && state.time == kInactive) met_.push_back(node);
  }

  void adopt_if_met(Index node) {
    if (!active(node) && run_[node].lacking <= 0) met_.push_back(node);
  }

  // The nodes in `met_` adopt, and then all whose thresholds that meets.
  bool spread(int64_t most_work = INT64_MAX) {
    std::size_t i = 0;
    for (; i < met_.size() && this->work() <= most_work; ++i) {
      fetch_followers_ahead(this->rule_.graph(), met_.data(), i, met_.size());
      const Index node = met_[i];
      if (active(node)) continue;
      State& state = change(node);
      state.time = ++latest_;
      state.spare = -state.lacking;
      size_ += node_values_(node);
      visit_followers(node, [&](Index follower, Amount amount) { give(follower, amount); });
    }
    const bool is_at_rest = i == met_.size();
    met_.clear();
    return is_at_rest;
  }

  void drop(Index node) {
    dropped_.push_back({node, std::exchange(run_[node].time, kInactive)});
    size_ -= node_values_(node);
  }

  // Deactivates `first`, and in turn each node whose earlier neighbours no longer suffice (delete).
  // Then those adopt again whose remaining active neighbours do suffice (rederive).
  bool take_back(Index first, int64_t most_work) {
    dropped_.clear();
    change(first);
    drop(first);
    for (std::size_t i = 0; i < dropped_.size(); ++i) {
      if (this->work() > most_work) return false;
      const int64_t time = dropped_[i].time;
      visit_followers(dropped_[i].node, [&](Index follower, Amount amount) {
        State& state = change(follower);
        state.lacking += amount;
        if (state.time > time && state.time != kInactive && (state.spare -= amount) < 0) {
          drop(follower);
        }
      });
    }
    for (const Dropped& each : dropped_) adopt_if_met(each.node);
    spread();
    for (const Dropped& each : dropped_) this->note_if_lost(each.node);
    return true;
  }

  Needs<Rule> needs_;
  bool worst_case_;
  Buffer<Amount> drawn_;
  int64_t latest_ = kSeed;  // the last place in the order of adoption, over all runs
  Buffer<Index> met_;       // inactive nodes whose thresholds are met
  Buffer<Dropped> dropped_;
};

}  // namespace cascadence
