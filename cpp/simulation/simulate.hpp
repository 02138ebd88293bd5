#pragma once

#include <optional>

#include "model/problem.hpp"

namespace cascadence {

struct Experiment {
  int64_t runs = 1;
  uint64_t random_key = 0;
  int64_t seed_count = 0;
  std::span<const Index> seed_sets;  // empty, or a row of further seeds for each run
  std::optional<int64_t> steps;      // none: until nothing changes
  bool asynchronous = false;         // a step is then N updates of nodes picked with replacement
  bool seed_followers = false;       // whether each seed's followers are seeds too
  Timing timing = {};
  bool each_run = false;  // whether to tally the steps of each run apart
};

// Whole numbers, so that the order in which threads add them up cannot matter.
struct Tally {
  Buffer<int64_t> sizes;         // per run
  Buffer<int64_t> activations;   // per node: the runs in which it became active
  Buffer<int64_t> total_time;    // per node, with steps: the sum of the steps at which it did
  Buffer<int64_t> newly_active;  // per step, up to the last with any, summed over the runs
  Buffer<Index> by_run;          // with `each_run`: the same, in a row for each run
};

Tally simulate(const Problem& problem, const Experiment& experiment, Context& context);

}  // namespace cascadence
