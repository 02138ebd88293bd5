// Every node's gain under repeated tries and a deadline, from reverse-reachable sets.
//
// In one run, a further seed wins a node that stayed inactive exactly if its delay to that node is
// within the deadline. So a reverse search from each inactive node, the root, credits the root's
// value to all that it finds.
//
// Above the transition most of those sets are huge. So each time that a set doubles, its search
// goes on only with probability 1/2, and its later credits count double: Russian roulette. That
// leaves the gains unbiased, and a run costs about N log N in place of N^2. The sets that survive
// credit many nodes at once, so they add little to the variance between runs.

#include <numeric>

#include "simulation/repeated_tries_run.hpp"
#include "simulation/runner.hpp"
#include "simulation/trials.hpp"

namespace cascadence {
namespace {

// A list of entries for each node, gathered in any order.
template <class Entry>
class ListsByNode {
 public:
  explicit ListsByNode(Index nodes) : nodes_(nodes) {}

  void add(Index node, Entry entry) { gathered_.push_back({node, entry}); }

  // Turns what has been gathered into the lists, by a counting sort.
  void finish() {
    offsets_.assign(nodes_ + 2, 0);
    for (const auto& pair : gathered_) ++offsets_[pair.first + 2];
    std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
    entries_.resize(gathered_.size());
    for (const auto& [node, entry] : gathered_) entries_[offsets_[node + 1]++] = entry;
    gathered_.clear();
  }

  std::span<const Entry> operator[](Index node) const {
    return {entries_.data() + offsets_[node], entries_.data() + offsets_[node + 1]};
  }

 private:
  Index nodes_;
  Buffer<std::pair<Index, Entry>> gathered_;
  Buffer<int64_t> offsets_;
  Buffer<Entry> entries_;
};

// A simulator that adds each run's gains to `gains`, and records nothing.
class ReverseGains final : public Simulator {
 public:
  ReverseGains(const RepeatedTries& process, const GainQuestion& question, std::span<Moments> gains,
               Context& context)
      : nodes_(process.network().num_nodes()),
        question_(question),
        node_values_(nodes_, question.values),
        gains_(gains),
        context_(context),
        pace_(context),
        trials_(process.network(), question),
        run_(process, question.scheme, false, context),
        search_(nodes_, question.scheme.steps.value_or(kEndless)),
        live_arcs_(nodes_),
        seeded_with_(nodes_),
        credits_(nodes_, 0),
        last_root_(nodes_) {}

  // Makes each run of the block, and credits every node with what it would add as a further seed.
  void run(std::span<const Block> blocks, Recorder&) override {
    const Block& block = blocks[0];
    trials_.begin(block.seeds);
    for (int index = 0; index < std::popcount(block.runs); ++index) {
      run_.play(block, index, [](Index, double) {});
      draw_arcs();
      draw_trials(block.followers().child(index), index);
      Random roulette = block.noise().child(index);
      std::fill(last_root_.begin(), last_root_.end(), kNone);
      for (Index root = 0; root < nodes_; ++root) {
        if (!run_.is_active(root) && node_values_(root) > 0) credit_set_of(root, roulette);
      }
      for (Index node = 0; node < nodes_; ++node)
        gains_[node].change(0, std::exchange(credits_[node], 0));
      context_.advance(1);
    }
  }

 private:
  // Sets are followed in full up to this size. On a small network they go further, to this many
  // nodes in all sets of a run, so that up to 181 nodes there is no roulette at all.
  static constexpr double kSmallSet = 8, kCheapRun = 1 << 15;

  struct LiveArc {
    Index source;
    double delay;
  };

  // Those that come in time.
  void draw_arcs() {
    const double deadline = search_.deadline();
    const auto longest = [=](Index) { return deadline; };
    for (Index node = 0; node < nodes_; ++node) {
      run_.for_arcs_within(node, longest, [&](Index follower, double delay) {
        if (delay <= deadline) live_arcs_.add(follower, {node, delay});
      });
    }
    live_arcs_.finish();
  }

  void draw_trials(Random picks, int index) {
    for (Index node = 0; node < nodes_; ++node) {
      for (const Index further : trials_.seeds_of(node, picks, index).subspan(1))
        seeded_with_.add(further, node);
    }
    seeded_with_.finish();
  }

  // The size at which the roulette begins. A root of high value is followed further in proportion,
  // which bounds each credit. One run that stands for all must be exact.
  double first_roulette(Index root) const {
    if (question_.alike) return INFINITY;
    const double relative_value = 1.0 * node_values_(root) * nodes_ / node_values_.total();
    return std::max(kSmallSet * std::max(relative_value, 1.0), kCheapRun / nodes_);
  }

  // Searches backwards from `root`, and credits the root's value to each node whose seeding would
  // reach it by the deadline.
  void credit_set_of(Index root, Random& roulette) {
    int64_t credit = node_values_(root);
    double size = 0, limit = first_roulette(root);
    const auto credit_once = [&](Index node) {
      if (std::exchange(last_root_[node], root) != root) credits_[node] += credit;
    };
    // Returns whether the search goes on.
    const auto reach = [&](Index node, double delay) {
      if (!search_.offer(node, delay)) return true;
      if (++size > limit) {
        if (roulette.uniform() < 0.5) return false;
        limit *= 2;
        credit *= 2;
      }
      credit_once(node);
      for (const Index leader : seeded_with_[node]) credit_once(leader);
      return true;
    };
    search_.clear();
    reach(root, 0);
    search_.follow([&](Index node, double delay) {
      pace_();
      if (delay == search_.deadline()) return false;
      for (const LiveArc& arc : live_arcs_[node]) {
        if (!reach(arc.source, delay + arc.delay)) return false;
      }
      return true;
    });
  }

  Index nodes_;
  const GainQuestion& question_;
  NodeValues node_values_;
  std::span<Moments> gains_;
  Context& context_;
  Pace pace_;
  Trials trials_;
  TriesRun run_;
  EarliestArrivals search_;
  ListsByNode<LiveArc> live_arcs_;  // into each node
  ListsByNode<Index> seeded_with_;  // per node: the others whose trials seed it too
  Buffer<int64_t> credits_;         // per node, in this run
  Buffer<Index> last_root_;         // per node: the last for which it was credited
};

// Each task is a block of runs.
class ReverseGainsWorker {
 public:
  ReverseGainsWorker(const RepeatedTries& process, const GainQuestion& question, Context& context)
      : gains(process.network().num_nodes()),
        question_(question),
        seeding_(question.seeds, question.seed_count, question.runs),
        context_(context),
        runner_(NodeValues(process.network().num_nodes(), question.values),
                Engine{1,
                       [&] {
                         return std::make_unique<ReverseGains>(process, question, gains, context);
                       }},
                unused_, false) {
    unused_.sizes.resize(kRuns);
  }

  void run(int64_t task) {
    const int64_t first = task * kRuns, count = std::min<int64_t>(kRuns, question_.runs - first);
    const auto plant = [&](SeedSet& seeds, const Block& block, int64_t) {
      seeding_.plant(seeds, block, context_);
    };
    runner_.run(Random(question_.random_key), first, count, context_, plant, -first);
  }

  Buffer<Moments> gains;

 private:
  const GainQuestion& question_;
  Seeding seeding_;
  Context& context_;
  Tally unused_;
  Runner runner_;
};

}  // namespace

// Each node's mean marginal gain as a further seed, over blocks of runs shared among threads.
Estimates RepeatedTries::gains(const GainQuestion& question, Context& context) const {
  question.require_fits(network_);
  const NodeValues node_values(network_.num_nodes(), question.values);
  const auto make = [&] { return std::make_unique<ReverseGainsWorker>(*this, question, context); };
  const int64_t blocks = (question.runs + kRuns - 1) / kRuns;
  const int threads = threads_for_runs(*this, question.runs, context);
  Buffer<Moments> sums(network_.num_nodes());
  for (const auto& worker : share_tasks(blocks, threads, context, make)) {
    for (std::size_t node = 0; node < sums.size(); ++node) sums[node] += worker->gains[node];
  }
  return Estimates(sums, question.runs, node_values.total());
}

}  // namespace cascadence
