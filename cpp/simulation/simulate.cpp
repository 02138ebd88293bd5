#include "simulation/simulate.hpp"

#include "simulation/runner.hpp"

namespace cascadence {
namespace {

// Throws unless the experiment is consistent, and fits this network.
void require_fits(const Experiment& experiment, const Graph& network) {
  const UpdateScheme& scheme = experiment.scheme;
  require_chances(network, experiment.seeds);
  require(experiment.runs > 0 && experiment.runs <= kMaxArcs, "the number of runs is out of range");
  const auto [nodes, lists, rows] = experiment.further;
  for (const Index node : nodes)
    require(node >= 0 && node < network.num_nodes(), "a seed does not exist");
  // Whether `starts` are valid offsets that cut the range from 0 to `end` into consecutive parts.
  const auto are_offsets = [](std::span<const int64_t> starts, int64_t end) {
    return starts.size() > 1 && starts[0] == 0 && starts.back() == end &&
           std::is_sorted(starts.begin(), starts.end());
  };
  require(rows.empty() ||
              (are_offsets(lists, std::ssize(nodes)) && are_offsets(rows, std::ssize(lists) - 1)),
          "the lists of seeds do not fit together");
  for (std::size_t row = 1; row < rows.size(); ++row) {
    const int64_t count = rows[row] - rows[row - 1];
    require(count == 1 || count == experiment.runs,
            "a row needs one list of seeds, or one for each run");
  }
  require(scheme.steps.value_or(0) >= 0 && scheme.steps.value_or(0) < kMaxArcs,
          "the number of steps is out of range");
  require(scheme.steps || !experiment.each_run, "a tally for each step needs steps");
  scheme.timing.require_fits(network);
  require(!scheme.timing.ignores_thresholds() || (scheme.steps && !scheme.asynchronous),
          "noise and spontaneous adoption need synchronous steps");
}

// One thread's worker. A task is one batch of runs for one row (see `SeedLists`).
class BatchWorker {
 public:
  BatchWorker(const Graph& network, const Experiment& experiment, const Seeding& seeding,
              const NodeValues& node_values, const Engine& engine, Tally& tally, Context& context)
      : runner(node_values, engine, tally, experiment.scheme.steps.has_value()),
        network_(network),
        experiment_(experiment),
        seeding_(seeding),
        context_(context),
        runs_per_task_(engine.blocks * kRuns) {}

  // Seeds and simulates the task's batch of runs.
  void run(int64_t task) {
    const int64_t runs = experiment_.runs, tasks = (runs + runs_per_task_ - 1) / runs_per_task_;
    const int64_t row = task / tasks, first = task % tasks * runs_per_task_;
    const int64_t count = std::min(runs_per_task_, runs - first);
    const Seeding& seeding = seeding_of(row);
    const auto plant = [&](SeedSet& seeds, const Block& block, int64_t run) {
      if (experiment_.further.rows.empty()) {
        seeding.plant(seeds, block, context_);
      } else if (has_one_list(row)) {
        seeding.plant(seeds, block, context_);
        for (const Index node : list(row, 0)) seeds.add(node, block.runs);
      } else {
        plant_list_of_each_run(seeds, block, row, run);
      }
      seeds.add_followers(network_, experiment_.seed_followers, block.followers(), context_);
    };
    runner.run(Random(experiment_.random_key), first, count, context_, plant, row * runs);
    context_.advance(count);
  }

  Runner runner;

 private:
  bool has_one_list(int64_t row) const {
    return experiment_.further.rows[row + 1] == experiment_.further.rows[row] + 1;
  }
  std::span<const Index> list(int64_t row, int64_t run) const {
    const auto [nodes, lists, rows] = experiment_.further;
    return nodes.subspan(lists[rows[row] + run],
                         lists[rows[row] + run + 1] - lists[rows[row] + run]);
  }

  // The seeding to use for a row. A row with a single list must give the same numbers as a separate
  // call with that list as certain seeds. Random seeds and waits depend on which seeds are certain,
  // so where any are drawn, the row gets a `Seeding` of its own that includes its list.
  const Seeding& seeding_of(int64_t row) {
    const bool draws = seeding_.is_by_chance() || experiment_.seed_count > 0 ||
                       experiment_.scheme.asynchronous || !experiment_.scheme.timing.is_instant();
    if (experiment_.further.rows.empty() || !has_one_list(row) || !draws) return seeding_;
    if (std::exchange(own_row_, row) != row) {
      own_chances_.assign(experiment_.seeds.begin(), experiment_.seeds.end());
      for (const Index node : list(row, 0)) own_chances_[node] = 1;
      own_seeding_.emplace(own_chances_, experiment_.seed_count, experiment_.runs);
    }
    return *own_seeding_;
  }

  // Seeds a block in which each run has its own list. Any `seed_count` is drawn outside that list.
  void plant_list_of_each_run(SeedSet& seeds, const Block& block, int64_t row,
                              int64_t first) const {
    const bool has_count = experiment_.seed_count > 0;
    if (!has_count) seeding_.plant(seeds, block, context_);
    for (const Index node : seeding_.certain()) seeds.add(node, block.runs);
    Random random = block.seeding();
    for (int run = 0; run < std::popcount(block.runs); ++run) {
      const RunMask mask = RunMask{1} << run;
      int64_t planted = std::ssize(seeding_.certain());
      for (const Index node : list(row, first + run)) planted += seeds.add(node, mask);
      if (!has_count) continue;
      require(planted + experiment_.seed_count <= network_.num_nodes(),
              "the number of seeds is out of range");
      seeding_.plant_count_besides(seeds, mask, random, context_);
    }
  }

  const Graph& network_;
  const Experiment& experiment_;
  const Seeding& seeding_;
  Context& context_;
  int64_t runs_per_task_, own_row_ = kNone;
  Buffer<double> own_chances_;
  std::optional<Seeding> own_seeding_;
};

// Adds `part` to `total` entry by entry. Their lengths may differ, and `part` is spoiled.
template <class Sums>
void add_to(Sums& total, Sums& part) {
  if (total.size() < part.size()) total.swap(part);
  for (std::size_t i = 0; i < part.size(); ++i) total[i] += part[i];
}

}  // namespace

// Makes all runs of the experiment, in batches shared among threads, and adds up their tallies.
Tally simulate(const Process& process, const Experiment& experiment, Context& context) {
  const Graph& network = process.network();
  require_fits(experiment, network);
  const SeedLists& further = experiment.further;
  // Each row is one choice of further seeds to compare, and repeats all runs with the same
  // thresholds (see `SeedLists`).
  const int64_t rows = std::max<int64_t>(std::ssize(further.rows) - 1, 1);
  const int64_t runs = rows * experiment.runs, blocks = (experiment.runs + kRuns - 1) / kRuns;
  // The memory ceiling is set low enough to leave room for copying results to the caller. The table
  // of adoption times is handed over without a copy, and the caller has checked that it fits, so
  // the ceiling is raised by its size.
  const int64_t record_bytes = experiment.record ? runs * network.num_nodes() * sizeof(double) : 0;
  const memory::Ceiling with_record(memory::ceiling + record_bytes);
  Tally tally;
  tally.sizes.resize(runs);
  if (experiment.each_run) tally.by_run.assign(runs * (*experiment.scheme.steps + 1), 0);
  if (experiment.record) tally.times.assign(runs * network.num_nodes(), NAN);

  const int threads = threads_for_runs(process, rows * blocks, context);
  const NodeValues node_values(network.num_nodes(), experiment.values);
  const Seeding seeding(experiment.seeds, experiment.seed_count, runs);
  const double seeds =
      seeding.expected() + std::ssize(further.nodes) / (further.lists.size() + 1.0);
  UpdateScheme scheme = experiment.scheme;
  if (experiment.record && !scheme.steps) scheme.steps = kEndless;
  const Workload workload{blocks == 1 ? 1 : rows * blocks, threads, seeds, experiment.way};
  const Engine engine = process.engine(scheme, workload, context);
  const auto make = [&] {
    return std::make_unique<BatchWorker>(network, experiment, seeding, node_values, engine, tally,
                                         context);
  };
  const int64_t batches = rows * ((blocks + engine.blocks - 1) / engine.blocks);
  for (const auto& worker : share_tasks(batches, threads, context, make)) {
    Tally& sums = worker->runner.recorder.sums;
    add_to(tally.activations, sums.activations);
    add_to(tally.total_time, sums.total_time);
    add_to(tally.newly_active, sums.newly_active);
  }
  return tally;
}

}  // namespace cascadence
