#pragma once

#include <vector>

#include "model/problem.hpp"
#include "simulation/countdown.hpp"
#include "simulation/random.hpp"

namespace cascadence {

// Who is active in 64 runs of the process. Only nodes that a cascade touches cost any time: their
// thresholds are drawn on first contact, and only they are cleared afterwards.
//
// The classes that derive from this know how near each node is to its threshold. They have:
//
//   restart(thresholds)         Forgets the last runs, and takes the stream of thresholds.
//   draw(node)                  Draws its thresholds. Returns the runs in which it needs nobody.
//   announce(node, runs, ready) Tells its followers that it has become active in `runs`, and calls
//                               ready(follower, runs) for those that now meet their thresholds.
class Cascades {
 public:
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

  // The node's uniform numbers, one for each run. It responds once its response is above its
  // number.
  Random levels(Index node) const { return thresholds_.skip(uint64_t{kRuns} * node); }

 protected:
  static constexpr Index kUndrawn = -2, kNoReserve = -1;

  struct Node {
    RunMask active = 0;
    Index reserve = kUndrawn;  // see CountedCascades
    bool touched = false;
  };

  explicit Cascades(Index nodes) : nodes_(nodes) {}

  void forget(Random thresholds) {
    for (const Index node : touched_) nodes_[node] = {};
    touched_.clear();
    thresholds_ = thresholds;
  }

  Node& touch(Index node) {
    if (!nodes_[node].touched) {
      nodes_[node].touched = true;
      touched_.push_back(node);
    }
    return nodes_[node];
  }

  Buffer<Node> nodes_;

 private:
  Random thresholds_{0};
  std::vector<Index> touched_;
};

}  // namespace cascadence
