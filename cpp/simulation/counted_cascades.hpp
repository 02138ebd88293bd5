#pragma once

#include <array>

#include "simulation/cascades.hpp"

namespace cascadence {

// Runs in which every neighbour counts 1.
//
// A countdown of zero also stands for "not drawn yet", and one byte cannot hold a hub's threshold,
// so some alarms only ask for the countdown to be wound up from the node's reserve.
class CountedCascades : public Cascades {
 public:
  using Shared = const Problem&;

  CountedCascades(const Problem& problem, Isa isa);

  void restart(Random thresholds);
  RunMask draw(Index node);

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
  RunMask confirm(Index node, RunMask runs);

  const Problem& problem_;
  CountDown count_down_;
  Buffer<Countdown> countdowns_;
  std::vector<std::array<Index, kRuns>> reserves_;  // neighbours needed beyond the countdown
  Buffer<Alarm> alarms_;
};

}  // namespace cascadence
