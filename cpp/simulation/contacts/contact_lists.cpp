// An event is a contact in one direction, and a moment is a time at which there is a contact. A
// node's window is the events that it still remembers (timeline.hpp).

#include "simulation/contacts/contact_lists.hpp"

#include <numeric>

namespace cascadence {

// Lists the events twice, by target and by source, each in order of time.
ContactLists::ContactLists(const Timeline& timeline, Context& context)
    : in_starts_(timeline.graph().num_nodes() + 1, 0),
      out_starts_(in_starts_),
      incoming_(timeline.events.size()),
      outgoing_(timeline.events.size()) {
  Pace pace(context);
  for (const auto& [source, target] : timeline.events) {
    pace();
    ++in_starts_[target + 1];
    ++out_starts_[source + 1];
  }
  std::partial_sum(in_starts_.begin(), in_starts_.end(), in_starts_.begin());
  std::partial_sum(out_starts_.begin(), out_starts_.end(), out_starts_.begin());

  // A counting sort by target, which keeps the order of time.
  Buffer<Index> next = in_starts_, event_at(incoming_.size()), position_of(incoming_.size());
  Index event = 0, moment = 0;
  for (const Timeline::Moment& each : timeline.moments) {
    for (++moment; event < each.end; ++event) {
      pace();
      const auto [source, target] = timeline.events[event];
      const Index position = position_of[event] = next[target]++;
      event_at[position] = event;
      const Index window = timeline.by_neighbours() ? 0 : timeline.windows[event];
      incoming_[position] = {source, moment, kNone, window};
      if (position > in_starts_[target] && incoming_[position - 1].moment == moment) {
        incoming_[position - 1].window = kNone;
      }
    }
  }
  find_leaving(timeline, event_at, pace);

  next = out_starts_;
  for (event = 0; event < std::ssize(timeline.events); ++event) {
    pace();
    const auto [source, target] = timeline.events[event];
    const Incoming& arrival = incoming_[position_of[event]];
    const Index last_counted = incoming(target)[arrival.leaves - 1].moment;
    outgoing_[next[source]++] = {target, arrival.moment, last_counted};
  }
}

// Sets `leaves` for each incoming event, by sliding the window along each node's list. An event
// leaves when the window's start passes it, or when a later event from its source replaces it.
void ContactLists::find_leaving(const Timeline& timeline, const Buffer<Index>& event_at,
                                Pace& pace) {
  const Index nodes = timeline.graph().num_nodes();
  Buffer<Index> latest_from(nodes, kNone);  // per source: a position in `incoming_`
  for (Index node = 0; node < nodes; ++node) {
    const Index begin = in_starts_[node], end = in_starts_[node + 1];
    const auto leave = [&](Index position, Index at) {
      if (incoming_[position].leaves == kNone) incoming_[position].leaves = at - begin;
    };
    Index oldest = begin;
    for (Index position = begin; position < end; ++position) {
      pace();
      const Index window_start = timeline.moments[incoming_[position].moment - 1].oldest;
      for (; oldest < position && event_at[oldest] < window_start; ++oldest)
        leave(oldest, position);
      const Index earlier = std::exchange(latest_from[incoming_[position].source], position);
      if (timeline.by_neighbours() && earlier >= begin) leave(earlier, position);
    }
    for (; oldest < end; ++oldest) leave(oldest, end);
  }
}

}  // namespace cascadence
