#pragma once

// Shortest paths with whole delays, up to a deadline: Dijkstra's search on a bucket queue. It costs
// in proportion to the nodes that it reaches, and so does clearing it.

#include <cmath>

#include "model/timing.hpp"
#include "runtime/calendar.hpp"

namespace cascadence {

class EarliestArrivals {
 public:
  EarliestArrivals(Index nodes, int64_t deadline)
      : deadline_(static_cast<double>(std::min(deadline, kEndless))), times_(nodes, INFINITY) {}

  double deadline() const { return deadline_; }

  // Per node: the earliest arrival so far. It is infinite for none, and negative if it is barred.
  std::span<const double> times() const { return times_; }

  // Notes a way to reach the node. Returns whether it is the first one that comes in time.
  bool offer(Index node, double time) {
    if (time >= times_[node] || time > deadline_) return false;
    const bool is_first = times_[node] == INFINITY;
    if (is_first) touched_.push_back(node);
    times_[node] = time;
    calendar_.add(static_cast<int64_t>(time), node);
    return is_first;
  }

  // Keeps every path from the node, unless one has reached it already.
  void bar(Index node) {
    if (times_[node] < INFINITY) return;
    touched_.push_back(node);
    times_[node] = -1;
  }

  // Calls settle(node, time) for each node that is reached, in order of time, until that returns
  // false. It may offer later arrivals.
  template <class Settle>
  void follow(Settle settle) {
    while (!calendar_.empty()) {
      const int64_t step = calendar_.next_step();
      const auto time = static_cast<double>(step);
      for (const Index node : calendar_.take(step)) {
        const bool is_overtaken = times_[node] < time;
        if (!is_overtaken && !settle(node, time)) return;
      }
    }
  }

  void clear() {
    for (const Index node : touched_) times_[node] = INFINITY;
    touched_.clear();
    calendar_.clear();
  }

 private:
  double deadline_;
  Buffer<double> times_;
  Buffer<Index> touched_;
  Calendar<Index> calendar_;
};

}  // namespace cascadence
