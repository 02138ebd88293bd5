#pragma once

// Simulates batches of runs in which a node adopts as soon as its threshold is met: to the end, or
// in synchronous steps.
//
// The method is direction-optimising breadth-first search (Beamer, Asanović and Patterson 2012).
// While few nodes change, each pushes its change to its followers. While many do, every node that
// can still adopt pulls the changes of its sources, which costs far less for each arc. Invariant:
// each adoption reaches each follower that can still adopt exactly once, by a push or by a pull.

#include <numeric>

#include "runtime/work_set.hpp"
#include "simulation/recorder.hpp"
#include "simulation/threshold_process.hpp"

namespace cascadence {

template <class Counters>
class InstantSimulator final : public Simulator {
 public:
  InstantSimulator(const Setting<typename Counters::Rule>& setting, const Ranking* ranking,
                   Context& context)
      : setting_(setting),
        size_(setting.rule.graph().num_nodes()),
        context_(context),
        counters_(setting.rule, ranking, context.isa()),
        waiting_(size_),
        unsent_(size_, M{}) {}

  // Makes the runs of these blocks and records them. It also counts the work that they would have
  // taken one at a time, for adaptive_simulator.hpp.
  void run(std::span<const Block> blocks, Recorder& recorder) override {
    counters_.restart(blocks);
    int64_t work = 0;
    open_.clear();
    pull_cost_ = setting_.rule.graph().num_arcs() + kArcsPerNode * size_;
    with_isa(context_.isa(), [&]() CASCADENCE_INLINE {
      start(blocks);
      if (setting_.scheme.steps) {
        run_in_steps(recorder);
      } else {
        run_to_the_end();
      }
      const std::span<const Index> touched = counters_.touched();
      if (setting_.scheme.steps) work -= last_step_work_;
      recorder.finish<M>(std::ssize(touched), [&](int64_t i) CASCADENCE_INLINE {
        const M runs = counters_.done(touched[i]);
        work += runs.count() * work_of_adopting(counters_.out(), touched[i]);
        return std::pair(counters_.node_at(touched[i]), runs);
      });
    });
    single_work_ = work;
  }

  // The work that the last batch would have taken as single runs, for `AdaptiveSimulator`.
  int64_t work_of_single_runs() const { return single_work_; }

 private:
  using M = typename Counters::Mask;

  // Costs, in units of one pull along an arc: the overhead of a node that pulls, and one push.
  static constexpr int64_t kArcsPerNode = 10, kArcsPerPush = 8;
  // Waiting positions are taken so many at a time, so that their cache misses overlap.
  static constexpr std::size_t kPositionsAtOnce = 32;

  // Draws the nodes that may adopt with no active neighbour, and queues the seeds.
  CASCADENCE_KERNEL void start(std::span<const Block> blocks) {
    alone_.clear();
    for (const Index node : setting_.self_starters) {
      pace_();
      alone_.push_back(counters_.met_alone(counters_.position_of(node)));
    }
    for (int b = 0; b < std::ssize(blocks); ++b) {
      for (const auto& [node, runs] : blocks[b].seeds) {
        const Index position = counters_.position_of(node);
        unsent_[position].set_block(b, runs);
        waiting_.insert(position);
      }
    }
    push_cost_ = 0;
    waiting_.for_each([&](Index position) CASCADENCE_INLINE {
      pace_();
      counters_.set_done(position, unsent_[position]);
      push_cost_ += cost_of_push(position);
    });
  }

  // Lets each node adopt in the runs in which its threshold is 0.
  CASCADENCE_KERNEL void adopt_alone() {
    for (std::size_t i = 0; i < alone_.size(); ++i) {
      const Index position = counters_.position_of(setting_.self_starters[i]);
      const M runs = counters_.set_done(position, alone_[i]);
      if (runs.any()) enqueue(position, runs);
    }
  }

  CASCADENCE_KERNEL int64_t cost_of_push(Index position) const {
    return kArcsPerPush * (counters_.out().size(position) + 1);
  }
  CASCADENCE_KERNEL bool pulls() const { return Counters::kPulls && push_cost_ > pull_cost_; }

  // Notes that the node has adopted in these runs, and has yet to tell its followers.
  CASCADENCE_KERNEL void enqueue(Index position, const M& runs) {
    push_cost_ += waiting_.contains(position) ? 0 : cost_of_push(position);
    waiting_.insert(position);
    unsent_[position] = unsent_[position] | runs;
  }

  CASCADENCE_KERNEL auto enqueuer() {
    return [this](Index follower, const M& met) CASCADENCE_INLINE { enqueue(follower, met); };
  }

  template <class Passes>
  CASCADENCE_KERNEL void push(Index position, const M& runs, Passes passes) {
    pace_();
    counters_.push(position, runs, passes, enqueuer());
  }
  CASCADENCE_KERNEL void deliver() { counters_.deliver(enqueuer()); }
  CASCADENCE_KERNEL void push(Index position, const M& runs) {
    push(position, runs, [](Index) { return true; });
  }

  // One sweep of pulls. Calls visit(position, the runs in which it now meets its threshold) for
  // each position in `open_`. One that is done in all runs leaves that list, unless the visit
  // returns true to say that it must be visited again.
  template <class Visit>
  CASCADENCE_KERNEL void pull_all(Visit visit) {
    if constexpr (Counters::kPulls) {
      if (open_.empty()) {
        open_.resize(size_);
        std::iota(open_.begin(), open_.end(), 0);
      }
      std::size_t kept = 0;
      int64_t cost = 0;
      for (const Index position : open_) {
        pace_();
        const bool done = counters_.is_done_in_all(position);
        const bool changed = visit(position, done ? M{} : counters_.pull(position, sent_.data()));
        open_[kept] = position;
        kept += changed | !done;
        cost += done ? 0 : counters_.in().size(position) + kArcsPerNode;
      }
      open_.resize(kept);
      pull_cost_ = cost;
    }
  }

  // Spreads until nothing changes. The final state does not depend on the order of updates, so a
  // queued node collects adoptions from more runs until its turn comes, and sends them together.
  CASCADENCE_KERNEL void run_to_the_end() {
    adopt_alone();
    for (Index cursor = 0; !waiting_.empty();) {
      if (pulls()) pull_while_many_change();
      front_.clear();
      cursor = waiting_.drain(std::max(cursor, 0), [&](Index position) CASCADENCE_INLINE {
        __builtin_prefetch(&unsent_[position]);
        __builtin_prefetch(counters_.out()[position].data());
        front_.push_back(position);
        return front_.size() < kPositionsAtOnce;
      });
      for (const Index position : front_) {
        push_cost_ -= cost_of_push(position);
        push(position, take_out(unsent_[position]));
      }
      deliver();
    }
  }

  // Sweeps of pulls, until pushing is cheaper again. Each visit overwrites the node's entry in
  // `sent_`. So later nodes see a change in the same sweep, and earlier ones in the next, each
  // once.
  CASCADENCE_KERNEL void pull_while_many_change() {
    sent_.resize(size_, M{});
    do {
      push_cost_ = 0;
      const bool first = !waiting_.empty();
      pull_all([&](Index position, M runs) CASCADENCE_INLINE {
        if (first) runs = runs | take_out(unsent_[position]);
        sent_[position] = runs;
        const bool changed = runs.any();
        push_cost_ += changed ? cost_of_push(position) : 0;
        return changed;
      });
      waiting_.clear();
    } while (pulls());
    push_cost_ = 0;
    // The last sweep's changes have reached only the later nodes, so push them to the earlier ones.
    for (const Index position : open_) {
      if (!sent_[position].any()) continue;
      push(position, take_out(sent_[position]),
           [&](Index follower) { return follower < position; });
    }
    deliver();
  }

  // Synchronous steps: each turn sends the adoptions of the turn before. With layer nodes a step
  // takes two turns, one to reach them and one to pass the change on. A node whose threshold is 0
  // adopts in the first turn.
  CASCADENCE_KERNEL void run_in_steps(Recorder& recorder) {
    const int turns_per_step = setting_.nodes < size_ ? 2 : 1;
    sent_.resize(size_, M{});
    for (int64_t turn = 0; turn <= turns_per_step || !waiting_.empty(); ++turn) {
      const bool pull = pulls();
      push_cost_ = 0;
      sent_.swap(unsent_);
      front_.clear();
      waiting_.drain(0, [&](Index position) CASCADENCE_INLINE {
        front_.push_back(position);
        const Index node = counters_.node_at(position);
        const int64_t step = (turn + turns_per_step - 1) / turns_per_step;
        if (node < setting_.nodes) recorder.adopt(node, sent_[position], step);
        return true;
      });
      const bool last = turn == *setting_.scheme.steps * turns_per_step;
      if (!last) {
        if (turn == 0) adopt_alone();
        if (pull) {
          pull_all([&](Index position, const M& runs) CASCADENCE_INLINE {
            if (runs.any()) enqueue(position, runs);
            return false;
          });
        } else {
          for (const Index position : front_) push(position, sent_[position]);
          deliver();
        }
      }
      last_step_work_ = 0;
      for (const Index position : front_) {
        const M runs = take_out(sent_[position]);
        if (last) last_step_work_ += runs.count() * counters_.out().size(position);
      }
      if (last) break;
    }
  }

  const Setting<typename Counters::Rule>& setting_;
  Index size_;
  Context& context_;
  Pace pace_{context_};
  Counters counters_;
  WorkSet waiting_;      // the positions that have unsent runs
  Buffer<M> unsent_;     // per position: the runs in which it has adopted, unknown to its followers
  Buffer<M> sent_;       // per position: the runs whose adoptions its followers are now reading
  Buffer<M> alone_;      // per self-starter: the runs in which its threshold is 0
  Buffer<Index> open_;   // the positions that a sweep of pulls must still visit
  Buffer<Index> front_;  // the positions that are sending now
  int64_t push_cost_ = 0, pull_cost_ = 0;  // of sending all that is unsent
  int64_t single_work_ = 0;                // see `work_of_single_runs`
  int64_t last_step_work_ = 0;  // the arcs out of the last step's adopters, which no run visits
};

}  // namespace cascadence
