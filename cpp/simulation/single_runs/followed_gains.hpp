#pragma once

// Every node's gain, by following only what its trial changes in each run, and undoing that.
//
// `Runs` has the operations of `ReversibleRuns`, and says with `stream_of` which numbers a run of a
// block draws. So these gains equal those of replay.

#include "simulation/runner.hpp"
#include "simulation/trials.hpp"

namespace cascadence {

// One run at a time. Its size counts from its own start.
template <class Rule, class Runs>
class OneRun {
 public:
  OneRun(const Rule& rule, std::span<const int64_t> values, Context& context)
      : runs(rule, rule.graph(), {.role = Role::seed, .seeds = {}, .runs = 1, .values = values},
             context) {}

  // No change after this can be undone, until `runs.keep` is called.
  void begin(const Block& block, int run) {
    earlier_sizes_ = runs.size();
    runs.select(0);
    runs.stop_logging();
    runs.draw(Runs::stream_of(block, run));
    for (const auto& [node, seeded_in] : block.seeds) {
      if (seeded_in >> run & 1) runs.seed(node);
    }
    runs.settle();
  }
  int64_t size() const { return runs.size() - earlier_sizes_; }

  Runs runs;

 private:
  int64_t earlier_sizes_ = 0;
};

// Each task is a block of runs.
template <class Rule, class Runs>
class FollowedGains {
 public:
  FollowedGains(const Rule& rule, const GainQuestion& question, const Seeding& seeding,
                Context& context)
      : gains(rule.graph().num_nodes()),
        question_(question),
        seeding_(seeding),
        context_(context),
        seeds_(rule.graph().num_nodes()),
        trials_(rule.graph(), question),
        run_(rule, question.values, context) {}

  // Shares all the question's runs among threads.
  static Estimates of_all_runs(const Process& process, const Rule& rule,
                               const GainQuestion& question, Context& context) {
    const Index nodes = rule.graph().num_nodes();
    const Seeding seeding(question.seeds, question.seed_count, question.runs);
    const auto make = [&] {
      return std::make_unique<FollowedGains>(rule, question, seeding, context);
    };
    const int64_t blocks = (question.runs + kRuns - 1) / kRuns;
    const int threads = threads_for_runs(process, question.runs, context);
    Buffer<Moments> sums(nodes);
    for (const auto& worker : share_tasks(blocks, threads, context, make)) {
      for (Index node = 0; node < nodes; ++node) sums[node] += worker->gains[node];
    }
    return Estimates(sums, question.runs, NodeValues(nodes, question.values).total());
  }

  void run(int64_t task) {
    const int runs = begin_block(task);
    for (int run = 0; run < runs; ++run) {
      try_all_nodes(run, INT64_MAX);
      context_.advance(1);
    }
  }

  bool first_run_takes_at_most(int64_t work) {
    begin_block(0);
    return try_all_nodes(0, work);
  }

  Buffer<Moments> gains;

 private:
  int begin_block(int64_t index) {
    const auto runs = static_cast<int>(std::min<int64_t>(kRuns, question_.runs - index * kRuns));
    block_.streams = Random(question_.random_key).child(index);
    block_.runs = ~RunMask{0} >> (kRuns - runs);
    seeding_.plant(seeds_, block_, context_);
    seeds_.move_to(block_.seeds);
    trials_.begin(block_.seeds);
    return runs;
  }

  // Finishes one run, and adds each node's gain by seeding it and undoing that. Returns false if it
  // gave up at `most_work`.
  bool try_all_nodes(int run, int64_t most_work) {
    run_.begin(block_, run);
    run_.runs.keep();
    const int64_t before = run_.size(), start = run_.runs.work();
    const Random picks = block_.followers().child(run);
    for (Index node = 0; node < std::ssize(gains); ++node) {
      for (const Index seed : trials_.seeds_of(node, picks, run)) run_.runs.seed(seed);
      gains[node].change(0, run_.size() - before);
      run_.runs.undo();
      if (run_.runs.work() - start > most_work) return false;
    }
    return true;
  }

  const GainQuestion& question_;
  const Seeding& seeding_;
  Context& context_;
  SeedSet seeds_;
  Block block_;
  Trials trials_;
  OneRun<Rule, Runs> run_;
};

}  // namespace cascadence
