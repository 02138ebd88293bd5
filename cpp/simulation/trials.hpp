#pragma once

// A trial measures one node's marginal gain in one run, by seeding it beside the run's own seeds.
// This file says which nodes a trial seeds, for every method of computing gains.
//
// They are the node, and as many of its followers as the question asks for. The `seed_count` random
// seeds of a run are meant to be drawn among the other nodes. So where they overlap with the
// trial's nodes, the trial also seeds as many replacements, drawn at random.

#include "simulation/seeding.hpp"

namespace cascadence {

class Trials {
 public:
  Trials(const Graph& network, const GainQuestion& question)
      : network_(network), question_(question) {
    if (question.seed_count == 0) return;
    seeded_in_.assign(network.num_nodes(), 0);
    is_tried_.assign(network.num_nodes(), false);
    const int64_t named = std::count(question.seeds.begin(), question.seeds.end(), 1.0);
    unseeded_ = network.num_nodes() - named - question.seed_count;
  }

  // Takes the seeds of the next run, or block of runs.
  void begin(std::span<const Adoption> seeds) {
    if (question_.seed_count == 0) return;
    for (const Index node : run_seeds_) seeded_in_[node] = 0;
    run_seeds_.clear();
    for (const auto& [node, runs] : seeds) {
      seeded_in_[node] = runs;
      run_seeds_.push_back(node);
    }
  }

  // The nodes that the trial of `node` seeds, with `node` first. The same `picks` give the same
  // nodes, and the span is valid until the next call. `run` counts within the block.
  std::span<const Index> seeds_of(Index node, Random picks, int run = 0) {
    tried_.clear();
    tried_.push_back(node);
    for_some_followers(network_, node, question_.followers, picks,
                       [&](Index follower) { tried_.push_back(follower); });
    if (question_.seed_count > 0) {
      replace_drawn_seeds(picks.child(int64_t{network_.num_nodes()} + node), RunMask{1} << run);
    }
    return tried_;
  }

 private:
  // For each node of the trial that the run drew as a random seed, adds one unseeded node at
  // random.
  void replace_drawn_seeds(Random random, RunMask run) {
    int64_t overlap = 0, available = unseeded_;
    for (const Index node : tried_) {
      const bool is_seed = seeded_in_[node] & run;
      overlap += is_seed && question_.seeds[node] < 1;
      available -= !is_seed;
    }
    if (overlap == 0) return;
    for (const Index node : tried_) is_tried_[node] = true;
    for (int64_t left = std::min(overlap, available); left > 0;) {
      const auto other = static_cast<Index>(random.below(network_.num_nodes()));
      if (is_tried_[other] || (seeded_in_[other] & run)) continue;
      is_tried_[other] = true;
      tried_.push_back(other);
      --left;
    }
    for (const Index node : tried_) is_tried_[node] = false;
  }

  const Graph& network_;
  const GainQuestion& question_;
  Buffer<Index> tried_;
  // These are used only with a `seed_count`. `unseeded_` is the number of non-seeds in a run.
  int64_t unseeded_ = 0;
  Buffer<Index> run_seeds_;
  Buffer<RunMask> seeded_in_;
  Buffer<uint8_t> is_tried_;
};

}  // namespace cascadence
