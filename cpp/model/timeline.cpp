// An event is a contact in one direction, and a moment is a time at which there is a contact. A
// node's window is the events that it still remembers.

#include "model/timeline.hpp"

#include <numeric>

namespace cascadence {

// Turns contacts, in order of time, into events grouped by moment. For each contact,
// `window_starts` has the first one that is still remembered then. With `by_neighbours`, an event
// replaces any earlier one on the same arc.
Timeline::Timeline(const Graph& graph, std::span<const Index> ends,
                   std::span<const Index> moment_of, std::span<const Index> window_starts,
                   bool by_neighbours, Context& context)
    : graph_(graph), by_neighbours_(by_neighbours) {
  const int64_t contacts = std::ssize(moment_of), ways = graph.directed() ? 1 : 2;
  require(std::ssize(ends) == 2 * contacts && std::ssize(window_starts) == contacts,
          "each contact needs two ends, a moment and a window");
  require(ways * contacts <= kMaxArcs, "there are too many contacts");
  Pace pace(context);
  events.reserve(ways * contacts);
  for (int64_t c = 0; c < contacts; ++c) {
    pace();
    const auto [low, high] = std::minmax(ends[2 * c], ends[2 * c + 1]);
    require(low >= 0 && high < graph.num_nodes(), "a contact's node does not exist");
    require(window_starts[c] >= 0 && window_starts[c] <= c, "a window is out of range");
    if (c == 0 || moment_of[c] != moment_of[c - 1]) {
      moments.push_back({0, static_cast<Index>(ways * window_starts[c])});
    }
    events.push_back({ends[2 * c], ends[2 * c + 1]});
    if (ways == 2) events.push_back({ends[2 * c + 1], ends[2 * c]});
    moments.back().end = static_cast<Index>(events.size());
  }

  slots.assign(events.size(), kNone);
  replaced.assign(events.size(), false);
  if (by_neighbours) find_replaced(pace);
  count_windows(pace);
}

// For each event, the previous event with the same source and target, or kNone. A counting sort by
// target lets one table by source serve each target in turn, in place of a table of all arcs.
Buffer<Index> Timeline::earlier_of_same_arc(Pace& pace) const {
  struct EventFrom {
    Index event, source;
  };
  Buffer<Index> next(graph_.num_nodes() + 1, 0);
  for (const Event& event : events) ++next[event.target + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  Buffer<EventFrom> by_target(events.size());
  for (Index e = 0; e < std::ssize(events); ++e) {
    pace();
    by_target[next[events[e].target]++] = {e, events[e].source};
  }
  Buffer<Index> earlier(events.size(), kNone), latest_from(graph_.num_nodes(), kNone);
  Index begin = 0;
  for (Index target = 0; target < graph_.num_nodes(); begin = next[target++]) {
    for (Index i = begin; i < next[target]; ++i) {
      pace();
      const Index before = std::exchange(latest_from[by_target[i].source], i);
      // An entry below `begin` was left by an earlier target.
      if (before >= begin) earlier[by_target[i].event] = by_target[before].event;
    }
  }
  return earlier;
}

// Marks the events that a later one on the same arc replaces while they are still in the window. It
// leaves in `slots` the event that each replaces, for `count_windows` to turn into a slot.
void Timeline::find_replaced(Pace& pace) {
  slots = earlier_of_same_arc(pace);
  Index e = 0;
  for (const auto& [end, oldest] : moments) {
    pace();
    for (; e < end; ++e) {
      if (slots[e] < oldest) {
        slots[e] = kNone;
      } else {
        replaced[slots[e]] = true;
      }
    }
  }
}

// Slides the window over all events, to find the size of each node's window and to assign slots. An
// event needs a slot only if it will expire or be replaced, and slots are reused once free.
void Timeline::count_windows(Pace& pace) {
  most_counted.assign(graph_.num_nodes(), 0);
  windows.resize(by_neighbours_ ? 0 : events.size());
  Buffer<Index> held(graph_.num_nodes(), 0), free_slots;
  Index begin = 0, expired = 0;
  for (const auto& [end, oldest] : moments) {
    pace();
    for (; expired < oldest; ++expired) {
      if (replaced[expired]) continue;
      --held[events[expired].target];
      free_slots.push_back(slots[expired]);
    }
    for (Index e = begin; e < end; ++e) {
      if (const Index earlier = slots[e]; earlier != kNone) {
        slots[e] = slots[earlier];
        continue;
      }
      ++held[events[e].target];
      const bool expires = e < moments.back().oldest;
      if (!expires && !replaced[e]) continue;
      if (free_slots.empty()) free_slots.push_back(num_slots++);
      slots[e] = free_slots.back();
      free_slots.pop_back();
    }
    for (; begin < end; ++begin) {
      const Index target = events[begin].target;
      if (!by_neighbours_) windows[begin] = held[target];
      most_counted[target] = std::max(most_counted[target], held[target]);
    }
  }
}

}  // namespace cascadence
