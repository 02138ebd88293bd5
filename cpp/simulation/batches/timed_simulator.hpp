#pragma once

// Simulates one block of 64 runs in synchronous steps, where nodes wait before they adopt, or adopt
// by noise or spontaneously. It is event-driven: a wait is drawn once, from a geometric
// distribution, and the adoption goes into a calendar of future steps.
//
// Waits are drawn in the order in which thresholds are met. Changing that order would change the
// numbers that a random key gives.

#include <map>

#include "runtime/work_set.hpp"
#include "simulation/recorder.hpp"
#include "simulation/threshold_process.hpp"

namespace cascadence {

template <class Counters>
class TimedSimulator final : public Simulator {
 public:
  TimedSimulator(const Setting<typename Counters::Rule>& setting, Context& context)
      : setting_(setting),
        timing_(setting.scheme.timing),
        steps_(*setting.scheme.steps),
        counters_(setting.rule, nullptr, context.isa()),
        active_(setting.nodes, 0),
        unsent_(setting.nodes, 0),
        exposed_(timing_.noise > 0 ? setting.nodes : 0, 0),
        waiting_(setting.nodes),
        pace_(context) {}

  // Seeds one block of runs, takes its steps, records who adopted, and clears up for the next.
  void run(std::span<const Block> blocks, Recorder& recorder) override {
    const Block& block = blocks[0];
    counters_.restart(blocks);
    alone_.clear();
    for (const Index node : setting_.self_starters) {
      pace_();
      alone_.push_back({node, counters_.met_alone(node).bits});
    }
    for (const auto& [node, runs] : block.seeds) adopt(node, runs);
    take_steps(block, recorder);
    const std::span<const Index> touched = counters_.touched();
    recorder.finish<NarrowMask>(std::ssize(touched), [&](int64_t i) {
      const Index node = touched[i];
      if (node >= setting_.nodes) return std::pair(node, NarrowMask{});
      return std::pair(node, NarrowMask{{std::exchange(active_[node], 0)}});
    });
    std::fill(exposed_.begin(), exposed_.end(), 0);
  }

 private:
  struct Due {
    Index node, run;
  };

  // Makes the node active in these runs, and returns those in which it was not active yet.
  RunMask adopt(Index node, RunMask runs) {
    counters_.set_done(node, {{runs}});
    return runs & ~std::exchange(active_[node], active_[node] | runs);
  }

  // Tells the node's followers that it has adopted, and calls met(follower, runs) for each that
  // reaches its threshold. A layer node that reaches its own tells its followers at once.
  template <class Met>
  void announce(Index node, RunMask runs, Met met) {
    pace_();
    layer_nodes_.clear();
    push(node, runs, met);
    for (std::size_t i = 0; i < layer_nodes_.size(); ++i)
      push(layer_nodes_[i].node, layer_nodes_[i].runs, met);
  }

  // `announce` for all of the last step's adopters at once, which lets cache misses overlap. It
  // serves only where there is no noise and there are no layer nodes.
  template <class Met>
  void announce_together(Met met) {
    const auto report = [&](Index follower, const NarrowMask& newly) { met(follower, newly.bits); };
    for (const auto& [node, runs] : front_) {
      pace_();
      counters_.push(node, {{runs}}, [](Index) { return true; }, report);
    }
    counters_.deliver(report);
  }

  template <class Met>
  void push(Index node, RunMask runs, Met met) {
    const auto sort_out = [&](Index follower, const NarrowMask& newly) {
      if (follower < setting_.nodes) return met(follower, newly.bits);
      layer_nodes_.push_back({follower, newly.bits});
    };
    counters_.push(node, {{runs}}, [](Index) { return true; }, sort_out);
    counters_.deliver(sort_out);
  }

  // Calls met(node, runs) for the nodes whose thresholds are 0, in the runs `among`.
  template <class Met>
  void start_alone(RunMask among, Met met) {
    for (const auto& [node, runs] : alone_) {
      const RunMask newly = counters_.set_done(node, {{runs & among}}).bits;
      if (node < setting_.nodes) {
        met(node, newly);
      } else if (newly) {
        announce(node, newly, met);
      }
    }
  }

  // The node adopts at this step, and tells its followers at the next.
  void enqueue(Index node, RunMask runs) {
    runs = adopt(node, runs);
    if (runs) waiting_.insert(node);
    unsent_[node] |= runs;
  }

  // Schedules the node's adoption in each of these runs. From `step` on, each step fails with
  // probability exp(`log_failure`), so the wait is geometric.
  void schedule_adoption(Index node, RunMask runs, int64_t step, double log_failure,
                         Random& random) {
    NarrowMask{{runs}}.for_each([&](int run) {
      const double due = step + random.geometric(log_failure);
      if (due <= steps_) calendar_[static_cast<int64_t>(due)].push_back({node, run});
    });
  }

  // A node's response is scaled by its chance of being susceptible. So the uniform number that
  // fixes its threshold also says whether it is immune: it is if the number is at least that
  // chance.
  bool is_immune(const Block& block, Index node, int run) const {
    return levels_of(block.levels(), node).skip(run).uniform() >= timing_.susceptible[node];
  }

  // Schedules adoption by noise for the followers that have just got their first active neighbour.
  void expose_followers(const Block& block, Adoption source, int64_t step, Random& random) {
    for (const Index follower : setting_.network.out()[source.node]) {
      RunMask runs = source.runs & ~exposed_[follower] & ~active_[follower];
      exposed_[follower] |= runs;
      NarrowMask{{runs}}.for_each([&](int run) {
        if (is_immune(block, follower, run)) runs ^= RunMask{1} << run;
      });
      schedule_adoption(follower, runs, step, log_quiet_, random);
    }
  }

  // Lets each (node, run) pair that is not immune adopt with this step's spontaneous probability.
  void adopt_spontaneously(const Block& block, int64_t step, Random& random) {
    const Successes successes(timing_.spontaneous_at(step));
    successes.for_each(int64_t{setting_.nodes} * kRuns, random, [&](int64_t pair) {
      pace_();
      const auto node = static_cast<Index>(pair / kRuns);
      const int run = pair % kRuns;
      if (!is_immune(block, node, run)) enqueue(node, block.runs & RunMask{1} << run);
    });
  }

  // Takes steps until the last, or until nothing more can happen. In each, the `front_` of newest
  // adopters exposes its followers, and those whose wait is over become the next front.
  void take_steps(const Block& block, Recorder& recorder) {
    Random random = block.waits(), noise = block.noise();
    front_ = block.seeds;
    for (int64_t step = 0;;) {
      for (const auto& [node, runs] : front_) recorder.adopt(node, NarrowMask{{runs}}, step);
      // Nothing can happen before the next scheduled adoption, so skip to it.
      if (step > 0 && front_.empty() && timing_.spontaneous.empty()) {
        if (calendar_.empty()) return;
        step = calendar_.begin()->first - 1;
      }
      if (step++ == steps_) return;
      pace_();
      const auto met = [&](Index node, RunMask runs) {
        const double rate = timing_.rate_of(node);
        if (rate == 1) return enqueue(node, runs);
        schedule_adoption(node, runs, step, rate == timing_.rate ? log_wait_ : std::log1p(-rate),
                          random);
      };
      if (step == 1) start_alone(block.runs, met);
      if (timing_.noise == 0 && setting_.nodes == setting_.rule.graph().num_nodes()) {
        announce_together(met);
      } else {
        for (const Adoption& source : front_) {
          announce(source.node, source.runs, met);
          if (timing_.noise > 0) expose_followers(block, source, step, noise);
        }
      }
      if (const auto due = calendar_.extract(step)) {
        for (const auto& [node, run] : due.mapped()) enqueue(node, RunMask{1} << run);
      }
      adopt_spontaneously(block, step, random);
      front_.clear();
      waiting_.drain(0, [&](Index node) {
        front_.push_back({node, std::exchange(unsent_[node], 0)});
        return true;
      });
    }
  }

  const Setting<typename Counters::Rule>& setting_;
  const Timing& timing_;
  int64_t steps_;
  double log_wait_ = std::log1p(-timing_.rate), log_quiet_ = std::log1p(-timing_.noise);
  Counters counters_;
  Buffer<RunMask> active_, unsent_, exposed_;  // per node
  WorkSet waiting_;                            // the nodes that have unsent runs
  std::map<int64_t, Buffer<Due>> calendar_;    // adoptions to come, by step
  Buffer<Adoption> front_, alone_, layer_nodes_;
  Pace pace_;
};

}  // namespace cascadence
