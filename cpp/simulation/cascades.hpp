#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "model/response_table.hpp"
#include "simulation/countdown.hpp"
#include "simulation/random.hpp"

namespace cascadence {

// The state of 64 runs of the process. Only nodes that a cascade touches cost any time: their
// thresholds are drawn on first contact, and only they are cleared afterwards.
class Cascades {
 public:
  Cascades(const Problem& problem, Isa isa);

  // Forgets the last runs, and takes the stream from which to draw thresholds.
  void restart(Random thresholds);

  RunMask active(Index node) const { return nodes_[node].active; }

  // Every node that is active in some run, and some others.
  const std::vector<Index>& touched() const { return touched_; }

  // Returns the runs in which the node was not yet active.
  RunMask activate(Index node, RunMask runs) {
    Node& state = touch(node);
    runs &= ~state.active;
    state.active |= runs;
    return runs;
  }

  // Draws the node's thresholds. Returns the runs in which it needs no active neighbour.
  RunMask draw(Index node);

  // Tells the node's followers that it has become active in `runs`, and calls ready(follower, runs)
  // for those that now meet their thresholds.
  template <class Ready>
  void announce(Index node, RunMask runs, Ready ready) {
    const std::span<const Index> followers = problem_.graph.out()[node];
    if (alarms_.size() < followers.size()) alarms_.resize(followers.size());
    const std::size_t count = count_down_(countdowns_.data(), followers, runs, alarms_.data());
    for (std::size_t i = 0; i < count; ++i) {
      auto [follower, met] = alarms_[i];
      if (nodes_[follower].reserve != kNoReserve) met = confirm(follower, met);
      if (met) ready(follower, met);
    }
  }

 private:
  // A countdown of zero also stands for "not drawn yet", and one byte cannot hold a hub's
  // threshold, so some alarms only ask for the countdown to be wound up.
  static constexpr Index kUndrawn = -2, kNoReserve = -1;

  struct Node {
    RunMask active = 0;
    Index reserve = kUndrawn;  // or the node's place in `reserves_`
    bool touched = false;
  };

  Node& touch(Index node) {
    if (!nodes_[node].touched) {
      nodes_[node].touched = true;
      touched_.push_back(node);
    }
    return nodes_[node];
  }

  RunMask confirm(Index node, RunMask runs);

  const Problem& problem_;
  CountDown count_down_;
  Random thresholds_{0};
  Buffer<Countdown> countdowns_;
  Buffer<Node> nodes_;
  std::vector<std::array<Index, kRuns>> reserves_;  // neighbours needed beyond the countdown
  std::vector<Index> touched_;
  Buffer<Alarm> alarms_;
};

}  // namespace cascadence
