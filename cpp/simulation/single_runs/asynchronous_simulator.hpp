#pragma once

// Random sequential updating: each update picks one of the N nodes, and N updates make a step.
//
// An update changes nothing unless it picks a node that is ready, which is one whose threshold is
// met. So a run leaps to the next update that does, by a geometric number, as in the method of
// Bortz, Kalos and Lebowitz (1975). Runs share no order of events, so they are made one at a time.
//
// The order of the list of ready nodes decides which is picked. Changing it would change the
// numbers that a random key gives.

#include "simulation/recorder.hpp"
#include "simulation/single_runs/lazy_run.hpp"

namespace cascadence {

template <class Rule>
class AsynchronousSimulator final : public Simulator {
 public:
  AsynchronousSimulator(const Setting<Rule>& setting, Context& context)
      : setting_(setting),
        run_(setting.rule),
        ready_(setting.rule.graph().num_nodes() + 1),
        is_seed_(setting.self_starters.empty() ? 0 : ready_.size(), false),
        pace_(context) {
    if constexpr (std::is_same_v<Rule, CountRule>) {
      require(LazyRun<Rule>::can_take(setting.rule), "the table of responses is too large");
    }
  }

  void run(std::span<const Block> blocks, Recorder& recorder) override {
    const Block& block = blocks[0];
    for (int run = 0; run < std::popcount(block.runs); ++run) {
      begin(block, run, recorder);
      update(block.waits(run), run, recorder);
      run_.end(seeds_, announced_);
      recorder.finish(run, adopters_);
    }
  }

 private:
  // Begins a run of the block: records its seeds, and lists the nodes that are ready from the
  // start.
  void begin(const Block& block, int run, Recorder& recorder) {
    seeds_.clear();
    for (const auto& [node, runs] : block.seeds) {
      if (runs >> run & 1) seeds_.push_back(node);
    }
    adopters_ = seeds_;
    ready_count_ = announced_ = 0;
    const Random levels = block.levels().skip(run);
    run_.begin(levels, seeds_);
    if (!setting_.self_starters.empty()) start_alone(levels);
    for (const Index node : seeds_) {
      recorder.adopt(node, run, 0);
      tell_followers(node);
    }
  }

  // Marks as ready the nodes whose thresholds are 0, unless they are seeds.
  void start_alone(Random levels) {
    for (const Index node : seeds_) is_seed_[node] = true;
    for (const Index node : setting_.self_starters) {
      pace_();
      const double uniform = levels_of(levels, node).uniform();
      if (is_seed_[node] || setting_.rule.draw_of(node)(uniform) > 0) continue;
      if (node < setting_.nodes) {
        ready_[ready_count_++] = node;
      } else {
        tell_followers(node);
      }
    }
    for (const Index node : seeds_) is_seed_[node] = false;
  }

  // Lets ready nodes adopt one by one, until none is left or the steps run out.
  void update(Random random, int run, Recorder& recorder) {
    const double nodes = setting_.nodes, rate = setting_.scheme.timing.rate;
    for (double updates = 0; ready_count_ > 0;) {
      updates += 1 + random.geometric(std::log1p(-rate * ready_count_ / nodes));
      if (updates / nodes > *setting_.scheme.steps) break;
      Index& picked = ready_[random.below(ready_count_)];
      const Index node = picked;
      // Thinning: the leap assumed the highest rate, so a slower node accepts only some of its
      // picks.
      const double own_rate = setting_.scheme.timing.rate_of(node);
      if (own_rate < rate && random.uniform() * rate >= own_rate) {
        pace_();
        continue;
      }
      picked = ready_[--ready_count_];
      adopters_.push_back(node);
      recorder.adopt(node, run, updates / nodes);
      tell_followers(node);
    }
  }

  // Passes on the node's adoption, and adds to `ready_` the followers that reach their thresholds.
  void tell_followers(Index node) {
    const int64_t first = ready_count_;
    list_followers_met(node);
    if (setting_.nodes == setting_.rule.graph().num_nodes()) return;
    // Layer nodes wait for no update: they leave the list, and pass the change on at once.
    int64_t kept = first;
    for (int64_t i = first; i < ready_count_; ++i) {
      if (ready_[i] < setting_.nodes) {
        ready_[kept++] = ready_[i];
      } else {
        list_followers_met(ready_[i]);
      }
    }
    ready_count_ = kept;
  }

  void list_followers_met(Index node) {
    pace_();
    ++announced_;
    ready_count_ = announce(setting_.rule, node, ready_.data(), ready_count_, run_.giver());
  }

  const Setting<Rule>& setting_;
  LazyRun<Rule> run_;
  Buffer<Index> ready_;  // the first `ready_count_` of them
  int64_t ready_count_ = 0;
  int64_t announced_ = 0;  // nodes that have told their followers, layer nodes too
  Buffer<Index> seeds_, adopters_;
  Buffer<uint8_t> is_seed_;
  Pace pace_;
};

}  // namespace cascadence
