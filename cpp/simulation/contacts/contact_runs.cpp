// An event is a contact in one direction, and a moment is a time at which there is a contact. A
// node's window is the events that it still remembers (timeline.hpp).

#include "simulation/contacts/contact_runs.hpp"

namespace cascadence {

void ContactRuns::draw(Random levels) {
  for (Index node = 0; node < width_; ++node) {
    pace_();
    const double level = worst_case_ ? kWorstLuck : levels_of(levels, node).uniform();
    const double least = rule_.process.least(node, level);
    auto rounded = static_cast<float>(least);
    if (rounded > least) rounded = std::nextafter(rounded, 0.0f);  // it must stay a lower bound
    run_[node] = {level, rounded, kNever, 1, false, false};
  }
}

void ContactRuns::settle() {
  for (Index node = 0; node < width_; ++node) {
    if (run_[node].least == 0 && rule_.process.starts_alone(node)) update(node);
  }
  spread(INT64_MAX);
}

bool ContactRuns::seed(Index node, int64_t most_work) {
  change(node).is_seed = true;
  update(node);
  return spread(most_work);
}

bool ContactRuns::unseed(Index node, int64_t most_work) {
  change(node).is_seed = false;
  return take_back(node, most_work);
}

bool ContactRuns::protect(Index node, int64_t most_work) {
  change(node).is_immune = true;
  if (!active(node) || run_[node].is_seed) return true;
  return take_back(node, most_work);
}

bool ContactRuns::expose(Index node, int64_t most_work) {
  change(node).is_immune = false;
  update(node);
  return spread(most_work);
}

// Recomputes the node's moment of adoption from those of its sources, and queues any change for its
// followers. The caller ensures that the moment cannot become later.
void ContactRuns::update(Index node) {
  Index lacking = kOutOfReach, moment = kNever;
  if (run_[node].is_seed) {
    moment = 0;
  } else if (!run_[node].is_immune && !std::isinf(run_[node].least)) {
    moment = first_adoption(node, lacking);
  }
  ContactState& state = change(node);
  state.lacking = lacking;
  if (moment == state.moment) return;
  if (!state.active()) size_ += node_values_(node);
  hastened_.push({moment, state.moment, node});
  state.moment = moment;
}

// Slides the window along the node's contacts, and returns the first moment at which it adopts.
// Lowers `lacking` to the fewest active contacts that it was short of, at any moment before that.
Index ContactRuns::first_adoption(Index node, Index& lacking) {
  constexpr std::size_t kShortList = 32;  // which is cleared by a few stores, with no call
  const ContactProcess& process = rule_.process;
  const std::span<const ContactLists::Incoming> events = rule_.lists.incoming(node);
  if (leaving_.size() < events.size() + kShortList) leaving_.resize(events.size() + kShortList);
  Index* const leaving = leaving_.data();
  std::fill_n(leaving, kShortList, 0);
  if (events.size() >= kShortList) std::fill_n(leaving, events.size() + 1, 0);

  // The lower bound on the count is share * window + count, where one of the two terms is 0.
  const double least = run_[node].least, level = run_[node].level;
  const double share = process.by_share() ? least : 0, count = least - share;
  Index active_contacts = 0, position = 0, found = kNever, fewest = lacking;
  for (const auto& [source, moment, leaves, window] : events) {
    const bool is_active = run_[source].moment < moment;
    active_contacts += is_active - leaving[position++];
    leaving[leaves] += is_active;
    if (window == kNone) continue;
    const double bound = share * window + count;
    if (bound <= active_contacts && process.adopts(node, active_contacts, window, level)) {
      found = moment;
      break;
    }
    const auto rounded_down = static_cast<Index>(bound);
    fewest = std::min(fewest, rounded_down + (rounded_down < bound) - active_contacts);
  }
  lacking = std::max(fewest, 1);
  count_work(position);
  return found;
}

// Passes on the queued changes of moment, earliest first. A follower is recomputed only once enough
// of its contacts have become active. Returns false if the work passed `most_work`.
bool ContactRuns::spread(int64_t most_work) {
  while (!hastened_.empty()) {
    if (work() > most_work) {
      hastened_ = {};
      return false;
    }
    const Shift shift = hastened_.top();
    hastened_.pop();
    // Its contacts between the new moment and the old one are the ones that have become active.
    Index visits = 0;
    for (const ContactLists::Outgoing& event : rule_.lists.outgoing(shift.node, shift.earlier)) {
      if (event.moment > shift.later) break;
      ++visits;
      if (run_[event.target].moment <= event.moment) continue;
      if (--change(event.target).lacking == 0) due_.push_back(event.target);
    }
    count_work(visits);
    for (const Index node : due_) update(node);
    due_.clear();
  }
  return true;
}

// Undoes the adoption of `first`, by delete and rederive: drops every node that had a dropped node
// in its window when it adopted, and then lets them adopt again where they can. Delaying moments
// bit by bit instead could take a round for each contact, since two nodes that meet often would
// keep supporting each other.
bool ContactRuns::take_back(Index first, int64_t most_work) {
  dropped_.clear();
  drop(first);
  for (std::size_t i = 0; i < dropped_.size(); ++i) {
    if (work() > most_work) return false;
    const auto events = rule_.lists.outgoing(dropped_[i].node, dropped_[i].earlier);
    count_work(static_cast<Index>(events.size()));
    for (const auto& [target, moment, last_counted] : events) {
      if (run_[target].moment >= moment && run_[target].moment <= last_counted) drop(target);
    }
  }
  for (const Shift& each : dropped_) update(each.node);
  spread(INT64_MAX);
  for (const Shift& each : dropped_) note_if_lost(each.node);
  return true;
}

void ContactRuns::drop(Index node) {
  dropped_.push_back({std::exchange(change(node).moment, kNever), kNever, node});
  size_ -= node_values_(node);
}

}  // namespace cascadence
