#pragma once

// The events of a timeline, listed by node and in order of time. Single runs need these to follow
// one node, where a batch of runs passes over all events.

#include "model/timeline.hpp"

namespace cascadence {

class ContactLists {
 public:
  struct Incoming {
    Index source, moment;
    // The first position in the target's list at which this event has expired, or been replaced.
    Index leaves;
    // For the target's last event at this moment, the size of its window, or 0 if it counts
    // neighbours. For the others it is kNone, since a node decides once at each moment.
    Index window;
  };
  struct Outgoing {
    Index target, moment;
    Index last_counted;  // the last moment at which its target decides with it in the window
  };

  ContactLists(const Timeline& timeline, Context& context);

  std::span<const Incoming> incoming(Index node) const {
    return {incoming_.data() + in_starts_[node], incoming_.data() + in_starts_[node + 1]};
  }
  // The node's outgoing events at moments later than `after`.
  std::span<const Outgoing> outgoing(Index node, Index after) const {
    // A binary search with no branch on the data, which would be mispredicted.
    const Outgoing* first = outgoing_.data() + out_starts_[node];
    const Outgoing* const end = outgoing_.data() + out_starts_[node + 1];
    if (first == end) return {};
    for (auto span = end - first; span > 1; span -= span / 2) {
      first += first[span / 2 - 1].moment <= after ? span / 2 : 0;
    }
    first += first->moment <= after;
    return {first, end};
  }

 private:
  void find_leaving(const Timeline& timeline, const Buffer<Index>& event_at, Pace& pace);

  Buffer<Index> in_starts_, out_starts_;  // per node, and then the end
  Buffer<Incoming> incoming_;
  Buffer<Outgoing> outgoing_;
};

}  // namespace cascadence
