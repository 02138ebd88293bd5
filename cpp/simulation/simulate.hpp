#pragma once

// Many runs of a process. Threads take batches of runs, and each run has random streams of its own,
// so the result does not depend on the threads.

#include "simulation/recorder.hpp"

namespace cascadence {

// Further seeds. Each row of the tally makes all runs, with the same thresholds as every other row.
// It has one list of seeds for all those runs, or a list for each.
struct SeedLists {
  std::span<const Index> nodes;
  std::span<const int64_t> lists;  // where each begins in `nodes`, and then the end
  std::span<const int64_t> rows;   // the same in `lists`; empty for one row with none
};

struct Experiment {
  int64_t runs = 1;
  uint64_t random_key = 0;
  std::span<const double> seeds;  // each node's probability of being one
  int64_t seed_count = 0;         // further seeds, drawn anew in each run
  SeedLists further = {};
  int64_t seed_followers = 0;  // of each seed; see `for_some_followers`
  UpdateScheme scheme = {};
  bool each_run = false;                 // with steps: whether to tally those of each run apart
  bool record = false;                   // whether to keep when each node adopted in each run
  std::span<const int64_t> values = {};  // see `NodeValues`
  Way way = Way::either;
};

Tally simulate(const Process& process, const Experiment& experiment, Context& context);

}  // namespace cascadence
