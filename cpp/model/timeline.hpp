#pragma once

// A temporal network's contacts as directed events in order of time, with the sliding window of
// recent events that a node remembers. An undirected contact gives two events. A moment is a time
// at which there is a contact. All of this is the same in every run, so it is worked out once.

#include "model/graph.hpp"

namespace cascadence {

class Timeline {
 public:
  struct Event {
    Index source, target;
  };
  struct Moment {
    Index end;     // one past its last event
    Index oldest;  // the first event in its window
  };

  // For each contact in order of time, `ends` has its source and target, `moments` the number of
  // its moment, from 0, and `window_starts` the first contact that is still remembered then.
  //
  // With `by_neighbours`, a node counts distinct neighbours and not contacts. An event then
  // replaces any earlier one on the same arc: a source that was active then is still active now.
  Timeline(const Graph& graph, std::span<const Index> ends, std::span<const Index> moments,
           std::span<const Index> window_starts, bool by_neighbours, Context& context);

  const Graph& graph() const { return graph_; }
  bool by_neighbours() const { return by_neighbours_; }

  Buffer<Event> events;
  Buffer<Moment> moments;
  Buffer<Index> windows;       // per event: the size of its target's window; empty by neighbours
  Buffer<Index> most_counted;  // per node: its largest window
  Buffer<uint8_t> replaced;    // per event: whether a later one replaces it before it expires

  // Per event: where a simulator stores the runs in which it was active, or kNone if it will never
  // be taken off again. An event takes the slot of the one that it replaces, or else a free one.
  Buffer<Index> slots;
  Index num_slots = 0;

 private:
  Buffer<Index> earlier_of_same_arc(Pace& pace) const;
  void find_replaced(Pace& pace);
  void count_windows(Pace& pace);

  const Graph& graph_;
  bool by_neighbours_;
};

}  // namespace cascadence
