#pragma once

// Chooses, while it runs, between simulating runs one at a time (single_simulator.hpp) and in
// bit-parallel batches (instant_simulator.hpp). Single runs are quicker for small cascades, and
// batches for large ones. Invariant: both give the same numbers, so the choice can depend on
// measured time without changing any result.
//
// Runs are made singly until their work (counted in visits to arcs) predicts that a batch would be
// quicker. The rest of that batch is then made at once, and timed. Its cascades show exactly how
// much work single runs would have had, so the two ways are compared on the same runs, and the
// quicker goes on. One large run among many small ones therefore costs at most one batch.

#include "simulation/batches/instant_simulator.hpp"
#include "simulation/single_runs/single_simulator.hpp"

namespace cascadence {

template <class Counters>
class AdaptiveSimulator final : public Simulator {
 public:
  using Rule = typename Counters::Rule;

  AdaptiveSimulator(const Setting<Rule>& setting, const Workload& workload, Context& context)
      : setting_(setting), workload_(workload), context_(context), single_(setting, context) {}

  // Makes these runs: singly for as long as that seems quicker, and the rest as one batch.
  void run(std::span<const Block> blocks, Recorder& recorder) override {
    // Single runs were first timed on few runs and with cold caches, which is unfair to them. So
    // even while batches win, a small share of the time goes on timing single runs again.
    const double spare = kShareForTries * batch_seconds_ - single_seconds_;
    if (!prefers_batches_) {
      blocks = run_singly(blocks, recorder, 0);
    } else if (const double runs = spare / (mean_work_ * seconds_per_work_); runs >= kProbingRuns) {
      blocks = run_singly(blocks, recorder, std::min<double>(runs, kRuns));
    }
    if (!blocks.empty()) run_batch(blocks, recorder);
  }

 private:
  using Time = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;

  // What a batch spends to draw the thresholds of one node, in a single run's visits to arcs: in
  // all if the threshold is fixed, and for each run if it is random.
  static constexpr double kFixedDraw = 12, kRandomDraw = 0.3;
  static constexpr int kFirstRuns = 4;  // single runs needed before their mean work is trusted
  // Among the first 16 runs, one that visits more than 1/8 of the network is abandoned, and left
  // for a batch to make.
  static constexpr int64_t kProbingRuns = 16, kPartOfArcs = 8;
  static constexpr double kShareForTries = 1.0 / 16;  // of the time that batches have taken

  // Makes runs one at a time until a batch looks quicker, and returns the runs that are left. If
  // `tries` is positive, it stops after that many runs instead.
  std::span<const Block> run_singly(std::span<const Block> blocks, Recorder& recorder,
                                    int64_t tries) {
    const int64_t runs = (std::ssize(blocks) - 1) * kRuns + std::popcount(blocks.back().runs);
    const double least = workload_.way == Way::singly ? INFINITY : least_for_batch(blocks);
    const int64_t most_at_first =
        std::isinf(least) ? INT64_MAX : std::max<int64_t>(size() / kPartOfArcs, least / runs);
    const Time::time_point start = Time::now();
    int64_t made = 0, work = 0;
    with_isa(context_.isa(), [&]() CASCADENCE_INLINE {
      for (; made < runs; ++made) {
        // Stop if the remaining runs are expected to take more work than `least`. The mean work is
        // pooled over this batch and the last; both sides are multiplied by its divisor, `known`.
        const double expected = (work + earlier_runs_ * mean_work_) * (runs - made);
        const int64_t known = made + earlier_runs_;
        const bool batch_looks_quicker = known >= kFirstRuns && expected > least * known;
        if (tries ? made == tries : batch_looks_quicker) break;
        if (made % kRuns == 0) single_.prepare(blocks[made / kRuns]);
        const int64_t most = known < kProbingRuns ? most_at_first : INT64_MAX;
        const int64_t own = single_.run(made % kRuns, made, most, recorder);
        work += own;
        if (own > most) break;
      }
    });
    const double seconds = Seconds(Time::now() - start).count();
    single_seconds_ += seconds;
    if (work > 0) seconds_per_work_ = std::min(seconds_per_work_, seconds / work);
    single_work_ += work;
    if (made < runs) return without_first(made, blocks);
    note_work(work, runs);
    return {};
  }

  void note_work(double work, int64_t runs) {
    mean_work_ = work / runs;
    earlier_runs_ = runs;
  }

  // Estimates how much work single runs must have before a batch of these blocks can be quicker.
  double least_for_batch(std::span<const Block> blocks) const {
    const Adjacency& out = setting_.rule.graph().out();
    double apart = 0, together = 0;  // the work of the seeds, singly and in a batch
    bool is_random = false;
    for (const auto& [node, runs] : blocks[0].seeds) {
      together += work_of_adopting(out, node);
      apart += work_of_adopting(out, node) * std::popcount(runs);
      if (!is_random && out.size(node) > 0)
        is_random = setting_.rule.draw_of(out[node][0]).choices() > 1;
    }
    const double draw = is_random ? kRandomDraw * Counters::Mask::kBlocks * kRuns : kFixedDraw;
    // A batch pays once for each node that any run touches. Runs with the same seeds touch much the
    // same nodes; runs with different seeds overlap only once they cover the network.
    const bool share_seeds = 2 * apart > together * std::popcount(blocks[0].runs);
    return std::max(work_to_retry_,
                    draw * (share_seeds ? together : setting_.rule.graph().num_nodes()));
  }

  // A copy of the blocks without their first `runs` runs, which have been made already.
  std::span<const Block> without_first(int64_t runs, std::span<const Block> blocks) {
    rest_.assign(blocks.begin(), blocks.end());
    for (Block& block : rest_) {
      block.runs &= runs >= kRuns ? 0 : ~RunMask{0} << std::max<int64_t>(runs, 0);
      runs -= kRuns;
      for (Adoption& seed : block.seeds) seed.runs &= block.runs;
      std::erase_if(block.seeds, [](const Adoption& seed) { return seed.runs == 0; });
    }
    return rest_;
  }

  // Makes the runs as one batch, and decides from its time which way the next runs are made.
  void run_batch(std::span<const Block> blocks, Recorder& recorder) {
    const bool is_first = !batches_;
    if (is_first) {
      const double mean = single_work_ / static_cast<double>(kFirstRuns + earlier_runs_);
      batches_.emplace(setting_, setting_.ranking_for(mean * workload_.blocks, context_), context_);
    }
    const Time::time_point start = Time::now();
    batches_->run(blocks, recorder);
    double seconds = Seconds(Time::now() - start).count();
    batch_seconds_ += seconds;
    constexpr double kFirstTouches = 1.25;  // page faults slow the first batch by this factor
    if (is_first) seconds /= kFirstTouches;
    const auto work = static_cast<double>(batches_->work_of_single_runs());
    int64_t runs = 0;
    for (const Block& block : blocks) runs += std::popcount(block.runs);
    note_work(work, runs);
    prefers_batches_ = seconds <= work * seconds_per_work_;
    // After a batch has lost, the next is tried only for cascades this many times as large.
    constexpr double kClearlyLarger = 4;
    work_to_retry_ = prefers_batches_ ? 0 : kClearlyLarger * work;
  }

  int64_t size() const {
    return setting_.rule.graph().num_arcs() + setting_.rule.graph().num_nodes();
  }

  const Setting<Rule>& setting_;
  Workload workload_;
  Context& context_;
  SingleSimulator<Rule> single_;
  std::optional<InstantSimulator<Counters>> batches_;
  std::vector<Block> rest_;
  bool prefers_batches_ = false;
  double batch_seconds_ = 0, single_seconds_ = 0, single_work_ = 0;
  double seconds_per_work_ = INFINITY;  // the least seconds for a unit of work
  double mean_work_ = 0;                // of a run in the last batch
  double work_to_retry_ = 0;            // after a batch has lost: the work to try again
  int64_t earlier_runs_ = 0;            // the number of runs in the last batch
};

}  // namespace cascadence
