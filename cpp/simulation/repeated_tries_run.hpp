#pragma once

// One run of `RepeatedTries`. Every node and arc has its own place in the run's random stream, so a
// run meets the same delays whatever its seeds are, and in whatever order they are looked at.

#include "model/earliest_arrivals.hpp"
#include "model/spontaneous.hpp"
#include "simulation/repeated_tries.hpp"

namespace cascadence {

class TriesRun {
 public:
  TriesRun(const RepeatedTries& process, const UpdateScheme& scheme, bool worst_case,
           Context& context)
      : process_(process),
        out_(process.network_.out()),
        nodes_(process.network_.num_nodes()),
        timing_(scheme.timing),
        worst_case_(worst_case),
        pace_(context),
        arrivals_(nodes_, scheme.steps.value_or(kEndless)) {
    require(!scheme.asynchronous && timing_.noise == 0,
            "repeated tries count synchronous steps, with no noise");
    timing_.require_fits(process.network_);
    if (!timing_.spontaneous.empty())
      spontaneous_.emplace(StepTable(timing_.spontaneous, 1), scheme.steps.value_or(0));
  }

  // Makes one of the block's runs, and calls adopt(node, step) in order of time.
  template <class Adopt>
  void play(const Block& block, int run, Adopt adopt) {
    start(block, run);
    const double* const times = arrivals_.times().data();
    arrivals_.follow([&](Index node, double time) {
      adopt(node, time);
      const double left = arrivals_.deadline() - time;
      // An arc matters only if it comes by the deadline, and before the follower's earliest so far.
      const auto longest = [=](Index follower) {
        return std::min(times[follower] - (time + 1), left);
      };
      if (left > 0) {
        for_arcs_within(node, longest, [&](Index follower, double delay) {
          arrivals_.offer(follower, time + delay);
        });
      }
      return true;
    });
  }

  // These two speak of the run that was played last.
  bool is_active(Index node) const {
    const double time = arrivals_.times()[node];
    return time >= 0 && time < INFINITY;
  }

  // Calls visit(follower, delay) for all arcs out of the node whose delay is at most
  // longest(follower), and for a few others. The delay includes the follower's wait.
  template <class Longest, class Visit>
  void for_arcs_within(Index node, Longest longest, Visit visit) {
    pace_();
    const bool is_even = process_.chances_.size() == 1;
    const Index end = out_.offsets[node + 1];
    for (Index first = out_.offsets[node]; first < end; first += std::min(kChunk, end - first)) {
      const Index count = screen(first, std::min(kChunk, end - first), longest);
      for (Index i = 0; i < count; ++i) {
        const auto [arc, drawn] = candidates_[i];
        const Index follower = out_.nodes[arc];
        const double hazard = process_.hazards_[is_even ? 0 : arc];
        const double delay = process_.tries_.first_beyond(exponential_of(drawn) / hazard);
        if (is_susceptible(follower)) visit(follower, delay + wait_of(follower));
      }
    }
  }

 private:
  // Each node has these uniform numbers in a run, and the arcs' come after all nodes'.
  enum Use { kImmunity, kWait, kSpontaneous, kUses };
  static constexpr Index kChunk = 256;  // arcs that are screened at a time

  struct Candidate {
    Index arc;
    double uniform;
  };

  // Begins a run of the block: queues its seeds and spontaneous adopters, and bars its immune
  // nodes.
  void start(const Block& block, int run) {
    arrivals_.clear();
    random_ = block.waits(run);
    for (const auto& [node, runs] : block.seeds) {
      if (runs >> run & 1) arrivals_.offer(node, 0);
    }
    for (const auto& [node, runs] : block.immune) {
      if (runs >> run & 1) arrivals_.bar(node);
    }
    for (Index node = 0; spontaneous_ && node < nodes_; ++node) {
      const double step = spontaneous_->step_of(node, uniform(node, kSpontaneous));
      if (step < INFINITY && is_susceptible(node)) arrivals_.offer(node, step);
    }
  }

  // An arc succeeds within n tries with a chance of at most n p. Most arcs fail that test, and so
  // need no logarithm. The loop has no branch, since no processor can predict a coin.
  template <class Longest>
  Index screen(Index first, Index size, Longest longest) {
    const Index* const followers = out_.nodes.data();
    const double* const chances = process_.chances_.data();
    const Index arc_mask = process_.chances_.size() == 1 ? 0 : ~Index{0};
    const double tries = process_.tries_.count;
    const bool worst_case = worst_case_;
    Random random = random_.skip(uint64_t{kUses} * nodes_ + first);
    Index count = 0;
    for (Index arc = first; arc < first + size; ++arc) {
      const double drawn = worst_case ? kWorstLuck : random.uniform();
      candidates_[count] = {arc, drawn};
      count += drawn < chances[arc & arc_mask] * std::min(longest(followers[arc]), tries);
    }
    return count;
  }

  double uniform(Index node, Use use) const {
    return worst_case_ ? kWorstLuck : random_.skip(uint64_t{kUses} * node + use).uniform();
  }

  bool is_susceptible(Index node) const {
    return !process_.has_immune_ || uniform(node, kImmunity) < process_.susceptible_[node];
  }

  double wait_of(Index node) const {
    if (!timing_.has_waits()) return 0;
    return failures_before_success(timing_.rate_of(node), uniform(node, kWait));
  }

  const RepeatedTries& process_;
  const Adjacency& out_;
  Index nodes_;
  Timing timing_;
  bool worst_case_;
  Pace pace_;
  EarliestArrivals arrivals_;
  std::optional<SpontaneousSteps> spontaneous_;
  Random random_;
  std::array<Candidate, kChunk> candidates_;
};

}  // namespace cascadence
