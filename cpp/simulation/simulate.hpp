#pragma once

// Many runs of a process. Threads take batches of runs, and each run has random streams of its own,
// so the result does not depend on the threads.

#include "simulation/recorder.hpp"

namespace cascadence {

// Sets of further seeds to compare in one call. Each row repeats all runs, with the same thresholds
// as every other row. A row has one list of seeds for all its runs, or a list for each run.
struct SeedLists {
  std::span<const Index> nodes;
  std::span<const int64_t> lists;  // where each list begins in `nodes`, and then the end
  std::span<const int64_t> rows;   // where each row begins in `lists`; empty if there are none
};

struct Experiment {
  int64_t runs = 1;
  uint64_t random_key = 0;
  std::span<const double> seeds;  // each node's probability of being a seed
  int64_t seed_count = 0;         // further seeds, drawn anew in each run
  SeedLists further = {};
  int64_t seed_followers = 0;  // how many followers of each seed are seeded with it
  UpdateScheme scheme = {};
  bool each_run = false;                 // whether to count each run's adopters at each step
  bool record = false;                   // whether to keep when each node adopted in each run
  std::span<const int64_t> values = {};  // see `NodeValues`
  Way way = Way::either;
};

Tally simulate(const Process& process, const Experiment& experiment, Context& context);

}  // namespace cascadence
