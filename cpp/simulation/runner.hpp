#pragma once

#include "simulation/recorder.hpp"
#include "simulation/seeding.hpp"

namespace cascadence {

// One thread's way to make runs of any process: it seeds them, runs them and tallies them.
class Runner {
 public:
  Runner(const NodeValues& node_values, const Engine& engine, Tally& tally, bool by_step)
      : recorder(tally, node_values, by_step),
        seeds_(node_values.nodes()),
        blocks_(engine.blocks),
        simulator_(engine.make()) {}

  // Simulates `count` runs, starting at run `first`, which is a multiple of 64. They draw from
  // `streams`. For each block, plant(seeds, block, the block's first run) must add its seeds. Run r
  // is recorded at position `earlier` + r of the tally.
  template <class Plant>
  void run(Random streams, int64_t first, int64_t count, Context& context, Plant plant,
           int64_t earlier = 0) {
    for (const int64_t end = first + count; first < end;) {
      context.check();
      const int64_t begin = first;
      std::size_t used = 0;
      for (; used < blocks_.size() && first < end; first += kRuns) {
        Block& block = blocks_[used++];
        block.streams = streams.child(first / kRuns);
        block.runs = ~RunMask{0} >> (kRuns - std::min<int64_t>(kRuns, end - first));
        plant(seeds_, block, first);
        seeds_.move_to(block.seeds);
      }
      recorder.begin(earlier + begin, std::min(first, end) - begin);
      simulator_->run({blocks_.data(), used}, recorder);
    }
  }

  Recorder recorder;

 private:
  SeedSet seeds_;
  std::vector<Block> blocks_;
  std::unique_ptr<Simulator> simulator_;
};

// Runs the tasks in parallel. Each thread gets a worker from make(), and calls worker->run(task).
// Returns the workers, so that the caller can add up their results.
template <class Make>
auto share_tasks(int64_t tasks, int threads, Context& context, Make make) {
  std::vector<decltype(make())> workers(threads);
  context.for_each(tasks, threads, [&](int64_t task, int thread) {
    if (!workers[thread]) workers[thread] = make();
    workers[thread]->run(task);
  });
  std::erase(workers, nullptr);
  return workers;
}

// How many threads are worth starting for this many runs, or blocks of runs.
inline int threads_for_runs(const Process& process, int64_t runs, const Context& context) {
  // `threads_for` counts in message passing's arc visits, each as slow as 8 steps of simulation.
  constexpr int kStepsPerVisit = 8;
  return context.threads_for(runs * process.size() / kStepsPerVisit);
}

}  // namespace cascadence
