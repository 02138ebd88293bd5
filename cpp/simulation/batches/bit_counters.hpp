#pragma once

// How near each node is to its threshold in a batch of runs, on an unweighted network. The counters
// are bit-sliced (mask.hpp), so one operation updates 64 or 256 runs.
//
// A node's first mask has the runs in which it is done: it has met its threshold, or adopted for
// another reason. Bit planes follow. Invariant: in the other runs they hold its threshold, less 1,
// less its active neighbours. So a borrow out of the last plane means that the threshold is met.
// Thresholds are drawn on first contact, so only nodes that a cascade touches cost any time.
//
// Nodes are addressed by position: their rank if there is a `Ranking`, and else their own number.

#include "model/ranking.hpp"
#include "simulation/batches/arena.hpp"
#include "simulation/batches/count_planes.hpp"
#include "simulation/process.hpp"

namespace cascadence {

template <class M>
class BitCounters {
 public:
  using Mask = M;
  using Rule = CountRule;
  static constexpr bool kPulls = true;

  BitCounters(const CountRule& rule, const Ranking* ranking, Isa isa)
      : rule_(rule),
        ranking_(ranking),
        in_(ranking ? ranking->in : rule.graph().in()),
        out_(rule.graph().directed() ? out_lists(rule.graph(), ranking) : in_),
        isa_(isa),
        counters_(rule.graph().num_nodes(), nullptr),
        planes_(counters_.size()) {}

  const Adjacency& in() const { return in_; }
  const Adjacency& out() const { return out_; }
  Index node_at(Index position) const { return ranking_ ? ranking_->node_at[position] : position; }
  Index position_of(Index node) const { return ranking_ ? ranking_->rank_of[node] : node; }

  void restart(std::span<const Block> blocks) {
    for (const Index position : touched_) counters_[position] = nullptr;
    touched_.clear();
    arena_.take_all_back();
    unused_ = ~M{};
    for (int b = 0; b < std::ssize(blocks); ++b) {
      levels_[b] = blocks[b].levels();
      unused_.set_block(b, ~blocks[b].runs);
    }
  }

  // The positions whose thresholds have been drawn. They include all that are done in any run.
  std::span<const Index> touched() const { return touched_; }
  CASCADENCE_KERNEL M done(Index position) const { return *counters_[position] & ~unused_; }
  CASCADENCE_KERNEL bool is_done_in_all(Index position) const {
    return counters_[position] && !(~*counters_[position]).any();
  }

  // Marks the node as done in these runs, and returns those in which it was not done yet.
  CASCADENCE_KERNEL M set_done(Index position, const M& runs) {
    return mark(*counters(position), runs);
  }

  // Draws the thresholds of a node that is not touched yet. Returns the runs in which its threshold
  // is 0, so that it adopts with no active neighbour.
  CASCADENCE_KERNEL M met_alone(Index position) {
    M alone;
    draw(position, alone);
    return alone;
  }

  // Tells each follower for which passes(follower) is true that the node has adopted in these runs.
  // The updates are queued. For each follower that they bring to its threshold, met(follower, runs)
  // is called when the queue fills, or else by the next `deliver`.
  template <class Passes, class Met>
  CASCADENCE_KERNEL void push(Index position, const M& runs, Passes passes, Met met) {
    int count = queued_;
    for (const Index follower : out_[position]) {
      __builtin_prefetch(&counters_[follower]);
      __builtin_prefetch(&planes_[follower]);
      followers_[count] = follower;
      runs_[count] = runs;
      count += passes(follower);
      if (count < kQueue) continue;
      queued_ = std::exchange(count, 0);
      deliver(met);
    }
    queued_ = count;
  }

  // Applies the queued pushes. It goes in stages, each a loop with no branch on the data, so that
  // cache misses overlap: fetch the counters, drop the followers that are done, fetch the planes of
  // the rest, subtract 1, and report those that have met their thresholds.
  template <class Met>
  CASCADENCE_KERNEL void deliver(Met met) {
    const int count = std::exchange(queued_, 0);
    for (int i = 0; i < count; ++i) __builtin_prefetch(counters(followers_[i]));

    int open[kQueue], opened = 0;
    for (int i = 0; i < count; ++i) {
      const M* const counter = counters_[followers_[i]];
      open[opened] = i;
      opened += (runs_[i] & ~counter[0]).any();
    }
    for (int k = 0; k < opened; ++k) {
      const Index follower = followers_[open[k]];
      __builtin_prefetch(counters_[follower] + planes_[follower]);
      __builtin_prefetch(counters_[follower] + (planes_[follower] + 1) / 2);
    }

    int reached = 0;
    for (int k = 0; k < opened; ++k) {
      const int i = open[k], planes = planes_[followers_[i]];
      M* const counter = counters_[followers_[i]];
      M borrow = runs_[i];
      for (int p = 1; p <= planes; ++p) borrow = subtract_one(counter[p], borrow);
      runs_[i] = mark(counter[0], borrow);
      open[reached] = i;
      reached += runs_[i].any();
    }
    for (int k = 0; k < reached; ++k) met(followers_[open[k]], runs_[open[k]]);
  }

  // The alternative to `push`: the node counts its own sources that have newly adopted, and
  // subtracts that from its counters. `adopted` has a mask for each position. Returns the runs in
  // which it now meets its threshold. Carry-save adders count eight sources at a time, at about
  // five operations each (the Harley-Seal method).
  CASCADENCE_KERNEL M pull(Index position, const M* adopted) {
    const std::span<const Index> sources = in_[position];
    if (!counters_[position]) {
      M any{};
      for (const Index source : sources) any = any | adopted[source];
      if (!any.any()) return M{};
    }
    M* const counter = counters(position);
    M* const plane = counter + 1;
    const int planes = planes_[position];
    const Index* next = sources.data();
    const Index* const end = next + sources.size();
    // Adjacency lists lie end to end, so prefetching past this list helps the nodes that pull next.
    const auto ahead = std::min(kPullAhead, in_.nodes.data() + in_.nodes.size() - end);
    const auto take = [&]() CASCADENCE_INLINE {
      __builtin_prefetch(&adopted[next[ahead]]);
      return adopted[*next++];
    };
    // `sum` holds the ones, twos, fours and eights of the count. Each adder below takes so many
    // sources into it, and returns the carry of that weight.
    M sum[4] = {}, met{};
    const auto add_pair = [&]() CASCADENCE_INLINE {
      const M first = take();
      return add_two(sum[0], first, take());
    };
    const auto add_four = [&]() CASCADENCE_INLINE {
      const M first = add_pair();
      return add_two(sum[1], first, add_pair());
    };
    const auto add_eight = [&]() CASCADENCE_INLINE {
      const M first = add_four();
      return add_two(sum[2], first, add_four());
    };
    // Carries of 16 and of 8 come straight off the counter, and the last 7 sources stay in `sum`.
    while (planes > 3 && end - next >= 16) {
      const M first = add_eight();
      M sixteens = subtract_two(plane[3], first, add_eight());
      for (int p = 4; p < planes; ++p) sixteens = subtract_one(plane[p], sixteens);
      met = met | sixteens;
    }
    while (end - next >= 8) {
      M eights = add_eight();
      for (int p = 3; p < planes; ++p) eights = subtract_one(plane[p], eights);
      met = met | eights;
    }
    if (end - next >= 4) sum[3] = add_one(sum[2], add_four());
    if (end - next >= 2) sum[3] = sum[3] | add_one(sum[2], add_one(sum[1], add_pair()));
    if (end - next >= 1) {
      sum[3] = sum[3] | add_one(sum[2], add_one(sum[1], add_one(sum[0], take())));
    }

    // Subtract `sum`. Any bit of it above the counter's planes exceeds the counter.
    M borrow{};
#pragma GCC unroll 4
    for (int p = 0; p < 4; ++p) {
      borrow = p < planes ? subtract_two(plane[p], sum[p], borrow) : borrow | sum[p];
    }
    for (int p = 4; p < planes; ++p) borrow = subtract_one(plane[p], borrow);
    return mark(counter[0], met | borrow);
  }

 private:
  // The counters of this many queued pushes fit in the L1 cache.
  static constexpr int kQueue = 128;
  // How many arcs ahead a pull prefetches: they take about as long as one cache miss.
  static constexpr std::ptrdiff_t kPullAhead = 32;

  static const Adjacency& out_lists(const Graph& graph, const Ranking* ranking) {
    return ranking ? ranking->out : graph.out();
  }

  // Adds `runs` to `done`, and returns those that were not in it.
  CASCADENCE_KERNEL static M mark(M& done, const M& runs) {
    const M newly = runs & ~done;
    done = done | runs;
    return newly;
  }

  CASCADENCE_KERNEL M* counters(Index position) {
    if (!counters_[position]) [[unlikely]] {
      M alone;
      draw(position, alone);
    }
    return counters_[position];
  }

  // Allocates the node's counters and draws its thresholds. `alone` gets the runs where they are 0.
  __attribute__((noinline)) void draw(Index position, M& alone) {
    const Index node = node_at(position);
    const CountDraw to_count = rule_.draw_of(node, in_.size(position));
    planes_[position] = static_cast<uint8_t>(planes_for(to_count));
    M* const counter = counters_[position] = arena_.take(1 + planes_[position]);
    counter[0] = unused_;
    touched_.push_back(position);
    std::array<Random, M::kBlocks> levels = levels_;
    for (Random& stream : levels) stream = levels_of(stream, node);
    draw_count_planes(to_count, levels.data(), isa_, counter + 1, alone);
  }

  const CountRule& rule_;
  const Ranking* ranking_;
  const Adjacency &in_, &out_;
  Isa isa_;
  std::array<Random, M::kBlocks> levels_;
  M unused_;  // runs beyond the last count as done
  Arena<M> arena_;
  Buffer<M*> counters_;  // null until the node is drawn
  Buffer<uint8_t> planes_;
  Buffer<Index> touched_;
  Index followers_[kQueue];  // of the pushes that are not delivered yet
  M runs_[kQueue];
  int queued_ = 0;
};

}  // namespace cascadence
