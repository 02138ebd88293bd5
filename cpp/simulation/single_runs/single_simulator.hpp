#pragma once

// Simulates runs one at a time, by breadth-first search, each at a cost proportional to its own
// cascade. A batch draws thresholds in all its runs for every node that any of them touches, which
// is wasteful when the cascades are small and overlap little.

#include "simulation/recorder.hpp"
#include "simulation/single_runs/lazy_run.hpp"

namespace cascadence {

// It requires that nodes adopt without waiting, and that none adopts with no active neighbour.
template <class Rule>
class SingleSimulator {
 public:
  SingleSimulator(const Setting<Rule>& setting, Context& context)
      : setting_(setting),
        run_(setting.rule),
        queue_(setting.rule.graph().num_nodes() + 1),
        context_(context) {}

  // Splits a block's seeds into those that all runs share and, by a counting sort, those of each.
  CASCADENCE_KERNEL void prepare(const Block& block) {
    levels_ = block.levels();
    shared_.clear();
    std::fill(std::begin(starts_), std::end(starts_), 0);
    for (const auto& [node, runs] : block.seeds) {
      if (runs == block.runs) {
        shared_.push_back(node);
      } else {
        NarrowMask{{runs}}.for_each([&](int run) { ++starts_[run + 2]; });
      }
    }
    std::partial_sum(std::begin(starts_), std::end(starts_), starts_);
    own_.resize(starts_[kRuns + 1]);
    for (const auto& [node, runs] : block.seeds) {
      if (runs != block.runs)
        NarrowMask{{runs}}.for_each([&, seed = node](int run) { own_[starts_[run + 1]++] = seed; });
    }
  }

  // Simulates one run of the prepared block, records it at position `recorded` of the batch, and
  // returns its work. If that exceeds `most_work`, it records nothing, and may stop early.
  CASCADENCE_KERNEL int64_t run(int run, int recorded, int64_t most_work, Recorder& recorder) {
    Index* const queue = queue_.data();
    int64_t length = 0;
    for (const Index node : shared_) queue[length++] = node;
    for (int64_t i = starts_[run]; i < starts_[run + 1]; ++i) queue[length++] = own_[i];
    const std::span<const Index> seeds(queue, length);
    run_.begin(levels_.skip(run), seeds);
    const auto give = run_.giver();
    const Rule& rule = setting_.rule;
    const Adjacency& out = rule.graph().out();
    const Index* const followers = out.nodes.data();
    int64_t work = 0, next = 0, next_check = kWorkPerCheck;
    // Lets one or more queued adopters, from `next` and before `end`, tell their followers.
    const auto announce_some = [&](int64_t end) CASCADENCE_INLINE {
      if (end - next == 1 || out.size(queue[next]) > kFewArcs) {
        work += work_of_adopting(out, queue[next]);
        length = announce(rule, queue[next++], queue, length, give);
      } else {
        // The end of a short loop is mispredicted, so many short lists of arcs are joined into one.
        // Each node writes `kFewArcs` entries, and the next overwrites those past its degree.
        Index arcs[kListedArcs + kFewArcs], listed = 0;
        for (; next < end && listed < kListedArcs && out.size(queue[next]) <= kFewArcs; ++next) {
          const Index node = queue[next], first = out.offsets[node];
          for (Index i = 0; i < kFewArcs; ++i)
            arcs[listed + i] = static_cast<Index>(uint32_t(first) + i);
          listed += out.size(node);
          work += work_of_adopting(out, node);
        }
        for (Index i = 0; i < listed; ++i) {
          const Index follower = queue[length] = followers[arcs[i]];
          length += give(follower, rule.along(arcs[i]));
        }
      }
      if (work >= next_check) {
        context_.check();
        next_check = work + kWorkPerCheck;
      }
    };
    // With layer nodes a step takes two turns: one to reach them, and one to pass the change on.
    const int turns_per_step = setting_.nodes < rule.graph().num_nodes() ? 2 : 1;
    if (const auto steps = setting_.scheme.steps) {
      turn_ends_.assign(1, length);
      while (next < length && work <= most_work &&
             std::ssize(turn_ends_) <= *steps * turns_per_step) {
        while (next < turn_ends_.back()) announce_some(turn_ends_.back());
        turn_ends_.push_back(length);
      }
    } else {
      while (next < length && work <= most_work) announce_some(length);
    }
    run_.end(seeds, length);
    if (work > most_work) return work;
    recorder.finish(recorded, {queue, queue + length});
    for (int64_t turn = 0, i = 0; turn < std::ssize(turn_ends_); ++turn) {
      for (; i < turn_ends_[turn]; ++i) {
        if (queue[i] < setting_.nodes) recorder.adopt(queue[i], recorded, turn / turns_per_step);
      }
    }
    return work;
  }

 private:
  static constexpr int64_t kWorkPerCheck = 1 << 18;  // arc visits between polls for Ctrl-C
  static constexpr Index kFewArcs = 32;              // a short list, written by a few vector stores
  static constexpr Index kListedArcs = 512;          // a joined list, which fits in the L1 cache

  const Setting<Rule>& setting_;
  LazyRun<Rule> run_;
  Buffer<Index> queue_;  // the adopters, in order
  Context& context_;
  Random levels_;
  Buffer<Index> shared_, own_;      // the seeds that all runs share, and the others by run
  int64_t starts_[kRuns + 2];       // where each run's seeds begin in `own_`
  std::vector<int64_t> turn_ends_;  // with steps: where each turn's adopters end in the queue
};

}  // namespace cascadence
