// An event is a contact in one direction, and a moment is a time at which there is a contact. A
// node's window is the k events that it still remembers, of which m came from active sources.

#include "simulation/contacts/contact_process.hpp"

#include "simulation/contacts/window_counts.hpp"
#include "simulation/exposure.hpp"
#include "simulation/recorder.hpp"

namespace cascadence {
namespace {

// Simulates 256 runs in one pass over the events, in order of time. Each event keeps the mask of
// runs in which its source was active. That is added to its target's counts when it arrives, and
// subtracted when it expires. So the counts are those of the window, in each run where the target
// can still adopt.
class ContactSimulator final : public Simulator {
 public:
  ContactSimulator(const ContactProcess& process, bool timed, bool worst_case, Context& context)
      : process_(process),
        timeline_(process.timeline()),
        timed_(timed),
        worst_case_(worst_case),
        context_(context),
        nodes_(process.network().num_nodes()),
        drawn_(nodes_.size()),
        counted_(timeline_.num_slots) {}

  // Makes all runs of the blocks in one pass over time. At each moment, old events leave their
  // windows, new ones arrive, and then the targets of those decide whether to adopt.
  void run(std::span<const Block> blocks, Recorder& recorder) override {
    begin(blocks, recorder);
    with_isa(context_.isa(), [&]() CASCADENCE_INLINE {
      Pace pace(context_);
      Index begin = 0, expired = 0, moment = 0;
      for (const auto [end, oldest] : timeline_.moments) {
        pace();
        ++moment;
        for (; expired < oldest; ++expired) expire(expired);
        for (Index e = begin; e < end; ++e) arrive(e);
        for (; begin < end; ++begin) decide(begin, moment, recorder);
      }
    });
    recorder.finish<WideMask>(std::ssize(nodes_), [&](int64_t node) {
      return std::pair{static_cast<Index>(node), nodes_[node].active};
    });
  }

 private:
  using Small = WindowCounts<int16_t>;
  using Large = WindowCounts<int32_t>;

  struct NodeMasks {
    WideMask active{}, open{};  // the runs in which it has adopted, and in which it still can
    WideMask alone{};           // those in which it may need no active contact
    Index counts = kNone;       // a position in `small_` or `large_`, once it needs one
    bool is_large = false;
  };

  // Which of a node's thresholds are drawn (`runs`), and which of those are 0 (`alone`) or out of
  // reach (`never`). Drawing takes most of the time where contacts are few. Gains and searches
  // replay one batch with other seeds, so thresholds are kept until the random streams change.
  struct Drawn {
    WideMask runs{}, alone{}, never{};
    Index counts = kNone;
  };

  // Takes the blocks' random streams, and forgets the drawn thresholds if those are new streams.
  void take_levels(std::span<const Block> blocks) {
    bool are_same = true;
    for (int b = 0; b < std::ssize(blocks); ++b) {
      are_same &= levels_[b].state() == blocks[b].levels().state();
      levels_[b] = blocks[b].levels();
    }
    if (are_same) return;
    std::fill(drawn_.begin(), drawn_.end(), Drawn{});
    small_.clear();
    large_.clear();
  }

  // Resets all nodes for these blocks of runs, and marks the immune nodes and the seeds.
  void begin(std::span<const Block> blocks, Recorder& recorder) {
    take_levels(blocks);
    NodeMasks fresh;
    for (int b = 0; b < std::ssize(blocks); ++b) fresh.open.set_block(b, blocks[b].runs);
    std::fill(nodes_.begin(), nodes_.end(), fresh);
    std::fill(counted_.begin(), counted_.end(), WideMask{});
    for (int b = 0; b < std::ssize(blocks); ++b) {
      const auto in_block = [&](RunMask runs) {
        WideMask mask{};
        mask.set_block(b, runs);
        return mask;
      };
      for (const auto& [node, runs] : blocks[b].immune) close(node, in_block(runs));
      for (const auto& [node, runs] : blocks[b].seeds) adopt(node, in_block(runs), 0, recorder);
    }
  }

  // The node can no longer adopt in these runs.
  CASCADENCE_KERNEL void close(Index node, const WideMask& runs) {
    nodes_[node].open = nodes_[node].open & ~runs;
  }

  CASCADENCE_KERNEL void adopt(Index node, const WideMask& runs, Index moment, Recorder& recorder) {
    nodes_[node].active = nodes_[node].active | runs;
    close(node, runs);
    if (timed_) recorder.adopt(node, runs, moment);
  }

  double uniform(Index node, int run) const {
    if (worst_case_) return kWorstLuck;
    return levels_of(levels_[run / kRuns], node).skip(run % kRuns).uniform();
  }

  // Calls body(the node's `WindowCounts`), and sets those up on first use. They have 16 bits,
  // unless the node's window can outgrow that.
  template <class Body>
  CASCADENCE_KERNEL void with_counts(Index node, Body body) {
    NodeMasks& state = nodes_[node];
    if (state.counts == kNone) {
      state.is_large = timeline_.most_counted[node] > Small::kMost;
      state.counts = state.is_large ? draw(node, large_) : draw(node, small_);
    }
    if (state.is_large) {
      body(large_[state.counts]);
    } else {
      body(small_[state.counts]);
    }
  }

  // Clears the node's counts, draws any thresholds that it lacks, and returns its position in
  // `all`.
  template <class Counts>
  Index draw(Index node, Buffer<Counts>& all) {
    Drawn& drawn = drawn_[node];
    if (drawn.counts == kNone) {
      drawn.counts = static_cast<Index>(all.size());
      all.emplace_back();
    }
    Counts& counts = all[drawn.counts];
    counts.clear_counts();
    const WideMask missing = nodes_[node].open & ~drawn.runs;
    drawn.runs = drawn.runs | missing;
    missing.for_each([&](int run) {
      const double least = process_.least(node, uniform(node, run));
      if (least == 0) {
        drawn.alone.insert(run);
      } else if (std::isinf(least)) {
        drawn.never.insert(run);
      } else if (process_.by_share()) {
        counts.set_least_share(run, least);
      } else {
        counts.set_least_count(run, least);
      }
    });
    nodes_[node].alone = drawn.alone;
    close(node, drawn.never);
    return drawn.counts;
  }

  // Counts event `e` for its target, in the runs where its source is active. If it replaces an
  // earlier event, it has that one's slot, and the runs counted there are not counted again.
  CASCADENCE_KERNEL void arrive(Index e) {
    const auto [source, target] = timeline_.events[e];
    WideMask fresh = nodes_[source].active & nodes_[target].open;
    if (const Index slot = timeline_.slots[e]; slot != kNone) {
      fresh = fresh & ~counted_[slot];
      counted_[slot] = counted_[slot] | fresh;
    }
    if (!fresh.any()) return;
    with_counts(target, [&](auto& counts) CASCADENCE_INLINE { counts.template add<1>(fresh); });
  }

  // Takes event `e` off its target's counts, as it leaves the window.
  CASCADENCE_KERNEL void expire(Index e) {
    if (timeline_.replaced[e]) return;
    const Index target = timeline_.events[e].target;
    const WideMask runs = take_out(counted_[timeline_.slots[e]]) & nodes_[target].open;
    if (!runs.any()) return;
    with_counts(target, [&](auto& counts) CASCADENCE_INLINE { counts.template add<-1>(runs); });
  }

  // Lets the target of event `e` decide whether to adopt. A vectorised test against lower bounds on
  // its thresholds rules out most runs, and the exact response is evaluated in the rest.
  CASCADENCE_KERNEL void decide(Index e, Index moment, Recorder& recorder) {
    const Index target = timeline_.events[e].target;
    const NodeMasks& node = nodes_[target];
    if (node.counts == kNone ? !process_.starts_alone(target) : !node.open.any()) return;
    const Index window = timeline_.by_neighbours() ? 0 : timeline_.windows[e];
    with_counts(target, [&](const auto& counts) CASCADENCE_INLINE {
      const WideMask above = process_.by_share() ? counts.template above<true>(window)
                                                 : counts.template above<false>(window);
      const WideMask possible = (above | node.alone) & node.open;
      if (!possible.any()) return;
      WideMask adopting{};
      const std::vector<double> row = process_.long_row(window);
      possible.for_each([&](int run) {
        if (process_.response(target, counts[run], window, row) > uniform(target, run)) {
          adopting.insert(run);
        }
      });
      if (adopting.any()) adopt(target, adopting, moment, recorder);
    });
  }

  const ContactProcess& process_;
  const Timeline& timeline_;
  bool timed_, worst_case_;
  Context& context_;
  Random levels_[kMostBlocks];
  Buffer<NodeMasks> nodes_;
  Buffer<Drawn> drawn_;
  Buffer<Small> small_;
  Buffer<Large> large_;
  Buffer<WideMask> counted_;  // for each slot
};

}  // namespace

// Checks that the response has exactly one of its three forms, and notes which nodes may adopt with
// no active contact.
ContactProcess::ContactProcess(const Timeline& timeline, Response response)
    : timeline_(timeline),
      response_(response),
      susceptible_(response.susceptible.begin(), response.susceptible.end()) {
  const auto& [by_node, by_window, by_share, susceptible, long_window] = response;
  const Index nodes = network().num_nodes();
  require_chances(network(), susceptible);
  require(!!by_node + !!by_window + !!by_share == 1 && (by_node || !timeline.by_neighbours()),
          "a response has one form");
  require(!by_node || by_node->size() == nodes, "each node needs one response");
  require(!by_share || by_share->graph().num_nodes() == nodes, "each node needs one response");
  if (by_window) {
    for (const Index k : timeline.windows) {
      require(k < by_window->size() ? (*by_window)[k].last >= k : !!long_window,
              "a window has no response");
    }
  }
  for (Index node = 0; node < nodes; ++node) {
    starts_alone_.push_back(by_window || this->response(node, 0, 1) > 0);
  }
}

std::vector<double> ContactProcess::long_row(Index window) const {
  if (!response_.by_window || window < response_.by_window->size()) return {};
  std::vector<double> row = response_.long_window(window);
  require(std::ssize(row) > window, "a response is too short for its window");
  return row;
}

double ContactProcess::response(Index node, Index active, Index window,
                                std::span<const double> row) const {
  if (!row.empty()) return susceptible_[node] * row[active];
  if (response_.by_share) {
    return susceptible_[node] * (*response_.by_share)[node](static_cast<double>(active) / window);
  }
  const ResponseRow& f =
      response_.by_node ? (*response_.by_node)[node] : (*response_.by_window)[window];
  return susceptible_[node] * f[std::min(active, f.last)];
}

bool ContactProcess::adopts(Index node, Index active, Index window, double uniform) const {
  if (!response_.by_window) return response(node, active, window) > uniform;
  return response(node, active, window, long_row(window)) > uniform;
}

// A lower bound on the threshold that this uniform number gives the node: on m, or on m / k if the
// response is `by_share`. It is infinite if the node never adopts.
double ContactProcess::least(Index node, double uniform) const {
  constexpr double kSlack = 1 - 0x1p-20;  // keeps the result a lower bound despite rounding
  if (uniform >= susceptible_[node]) return INFINITY;
  const double level = uniform / susceptible_[node] * kSlack;
  if (response_.by_window) return 0;
  if (response_.by_share) {
    const ShareResponse& f = (*response_.by_share)[node];
    const double share = level < f(0) ? 0 : f.inverse_from_below(level) * kSlack;
    return share > 1 ? INFINITY : share;
  }
  const ResponseRow& f = (*response_.by_node)[node];
  const double count = CountDraw(f, f.last)(level);
  return count > f.last ? INFINITY : count;
}

Engine ContactProcess::engine(const UpdateScheme& scheme, const Workload& workload,
                              Context& context) const {
  require(!scheme.asynchronous && scheme.timing.is_instant(), "contacts keep their own time");
  return {kMostBlocks,
          [this, timed = scheme.steps.has_value(), worst = workload.worst_case, &context] {
            return std::make_unique<ContactSimulator>(*this, timed, worst, context);
          }};
}

}  // namespace cascadence
