#pragma once

// Finished runs from which a node can be taken back, at a cost that follows what changes.
//
// Each active node knows when it adopted, and what its earlier neighbours give beyond its need. To
// take one back, drop each node whose earlier neighbours no longer suffice, and then let those
// adopt again whose active neighbours do.

#include "simulation/single_runs/logged_runs.hpp"

namespace cascadence {

template <class Amount>
struct OrderedState {
  static constexpr int64_t kSeed = 0, kInactive = INT64_MAX;

  Amount lacking;  // its need, less what all its active neighbours give
  Amount spare;    // what its earlier neighbours give, less its need
  int64_t time;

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

  // Draws the selected run, in which nothing has spread yet. `settle` ends its making.
  void draw(Random random) {
    worst_case_ ? needs_.greatest(drawn_) : needs_.draw(random, drawn_, this->pace_);
    for (Index node = 0; node < this->width_; ++node) run_[node] = {drawn_[node], 0, kInactive};
  }
  void settle() {
    for (Index node = 0; node < this->width_; ++node) adopt_if_met(node);
    spread();
  }

  // Whether seeding it could change anything.
  bool can_gain(Index node) const { return !active(node); }

  void seed(Index node) {
    State& state = change(node);
    const int64_t before = std::exchange(state.time, kSeed);
    if (before == kInactive) size_ += node_values_(node);
    if (before == kSeed) return;
    // It is now earlier than all others.
    visit_followers(node, [&](Index follower, Amount amount) {
      const int64_t time = run_[follower].time;
      if (time != kInactive && time != kSeed && time < before) change(follower).spare += amount;
      if (before == kInactive) give(follower, amount);
    });
    spread();
  }

  bool unseed(Index node, int64_t most_work) { return take_back(node, most_work); }

  // A seed stays active.
  void protect(Index node) {
    change(node).lacking += kOutOfReach;
    if (active(node) && run_[node].time != kSeed) take_back(node, INT64_MAX);
  }

  void expose(Index node) {
    change(node).lacking -= kOutOfReach;
    adopt_if_met(node);
    spread();
  }

 private:
  static constexpr int64_t kSeed = State::kSeed, kInactive = State::kInactive;

  struct Dropped {
    Index node;
    int64_t time;
  };

  void give(Index node, Amount amount) {
    State& state = change(node);
    const bool was_lacking = state.lacking > 0;
    state.lacking -= amount;
    if (was_lacking && state.lacking <= 0 && state.time == kInactive) met_.push_back(node);
  }

  void adopt_if_met(Index node) {
    if (!active(node) && run_[node].lacking <= 0) met_.push_back(node);
  }

  void spread() {
    for (std::size_t i = 0; i < met_.size(); ++i) {
      const Index node = met_[i];
      if (active(node)) continue;
      State& state = change(node);
      state.time = ++latest_;
      state.spare = -state.lacking;
      size_ += node_values_(node);
      visit_followers(node, [&](Index follower, Amount amount) { give(follower, amount); });
    }
    met_.clear();
  }

  void drop(Index node) {
    dropped_.push_back({node, std::exchange(run_[node].time, kInactive)});
    size_ -= node_values_(node);
  }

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
  int64_t latest_ = kSeed;
  Buffer<Index> met_;
  Buffer<Dropped> dropped_;
};

}  // namespace cascadence
