#include "simulation/simulate.hpp"

#include <bit>
#include <memory>
#include <utility>

#include "runtime/require.hpp"
#include "runtime/work_set.hpp"
#include "simulation/seeding.hpp"

namespace cascadence {
namespace {

// What every block of runs starts from.
struct Setup {
  const Problem& problem;
  const Experiment& experiment;
  Seeding seeding;
  std::vector<Index> self_starters;  // nodes with F(0) > 0
};

// Counts, for each run, the masks in which its bit is set: bit i of the counts is plane i.
class RunCounter {
 public:
  void add(RunMask runs) {
    for (RunMask* plane = planes_; runs; ++plane) runs &= ~(*plane ^= runs);
  }
  int64_t count(int run) const {
    int64_t total = 0;
    for (int i = 0; i < 32; ++i) total |= static_cast<int64_t>(planes_[i] >> run & 1) << i;
    return total;
  }

 private:
  RunMask planes_[32] = {};
};

// One thread's simulator, and its share of the tally.
class Worker {
 public:
  Worker(const Setup& setup, Context& context)
      : setup_(setup),
        size_(setup.problem.graph.num_nodes()),
        context_(context),
        cascades_(setup.problem, context.isa()),
        waiting_(size_),
        unannounced_(size_, 0) {
    tally.activations.assign(size_, 0);
    if (setup.experiment.steps) tally.total_time.assign(size_, 0);
  }

  void run_block(int64_t block, std::span<int64_t> sizes) {
    const RunMask runs = ~RunMask{0} >> (kRuns - sizes.size());
    const Random random = Random(setup_.experiment.random_key).child(block);
    cascades_.restart(random.child(0));
    setup_.seeding.plant(cascades_, runs, random.child(1), context_);
    const std::span<const Index> sets = setup_.experiment.seed_sets;
    const std::size_t each = sets.size() / setup_.experiment.runs;
    for (std::size_t i = 0; i < each * sizes.size(); ++i) {
      cascades_.activate(sets[block * kRuns * each + i], RunMask{1} << i / each);
    }
    list_seeds();
    if (setup_.experiment.seed_followers) {
      for (const auto& [node, seeded] : front_) {
        pace_();
        for (const Index other : setup_.problem.graph.out()[node])
          cascades_.activate(other, seeded);
      }
      list_seeds();
    }
    unprompted_.clear();
    for (const Index node : setup_.self_starters) {
      pace_();
      unprompted_.push_back({node, cascades_.draw(node) & runs});
    }

    if (!setup_.experiment.steps) {
      run_to_the_end();
    } else if (setup_.experiment.asynchronous) {
      for (int run = 0; run < std::ssize(sizes); ++run) {
        run_asynchronously(RunMask{1} << run, random.child(2 + run));
      }
    } else {
      run_synchronously();
    }

    RunCounter counter;
    for (const Index node : cascades_.touched()) {
      tally.activations[node] += std::popcount(cascades_.active(node));
      counter.add(cascades_.active(node));
    }
    for (int run = 0; run < std::ssize(sizes); ++run) sizes[run] = counter.count(run);
    context_.advance(std::ssize(sizes));
  }

  Tally tally;

 private:
  void list_seeds() {
    front_.clear();
    for (const Index node : cascades_.touched()) front_.push_back({node, cascades_.active(node)});
  }

  void record(Index node, RunMask runs, int64_t step) {
    if (std::ssize(tally.newly_active) <= step) tally.newly_active.resize(step + 1, 0);
    tally.newly_active[step] += std::popcount(runs);
    tally.total_time[node] += step * std::popcount(runs);
  }

  void enqueue(Index node, RunMask runs) {
    waiting_.insert_word(node / 64, uint64_t{runs != 0} << node % 64);
    unannounced_[node] |= runs;
  }

  void announce(Index node, RunMask runs) {
    pace_();
    cascades_.announce(node, runs, [&](Index follower, RunMask ready) {
      enqueue(follower, cascades_.activate(follower, ready));
    });
  }

  // The final state does not depend on the order of updates, so a waiting node gathers more runs
  // until its turn comes, and announces them all in one pass over its arcs.
  void run_to_the_end() {
    for (const auto& [node, runs] : front_) enqueue(node, runs);
    for (const auto& [node, runs] : unprompted_) enqueue(node, cascades_.activate(node, runs));
    while (!waiting_.empty()) {
      waiting_.drain(0, [&](Index node) {
        announce(node, std::exchange(unannounced_[node], 0));
        return true;
      });
    }
  }

  void run_synchronously() {
    for (int64_t step = 0; step <= 1 || !front_.empty(); ++step) {
      for (const auto& [node, runs] : front_) record(node, runs, step);
      if (step == *setup_.experiment.steps) break;
      for (const auto& [node, runs] : unprompted_) enqueue(node, cascades_.activate(node, runs));
      unprompted_.clear();
      for (const auto& [node, runs] : front_) announce(node, runs);
      front_.clear();
      waiting_.drain(0, [&](Index node) {
        front_.push_back({node, std::exchange(unannounced_[node], 0)});
        return true;
      });
    }
  }

  // An update changes nothing unless it picks a node that is ready, so it leaps to the next one
  // that does.
  void run_asynchronously(RunMask run, Random random) {
    const auto wait = [&](Index node, RunMask ready) {
      if (ready & run & ~cascades_.active(node)) ready_.push_back(node);
    };
    for (const auto& [node, runs] : unprompted_) wait(node, runs);
    for (const auto& [node, runs] : front_) {
      if (!(runs & run)) continue;
      record(node, run, 0);
      cascades_.announce(node, run, wait);
    }
    for (double updates = 0; !ready_.empty();) {
      pace_();
      updates += 1 + random.geometric(std::log1p(-static_cast<double>(ready_.size()) / size_));
      const auto step = static_cast<int64_t>(std::ceil(updates / size_));
      if (step > *setup_.experiment.steps) break;
      const Index node = std::exchange(ready_[random.below(std::ssize(ready_))], ready_.back());
      ready_.pop_back();
      record(node, cascades_.activate(node, run), step);
      cascades_.announce(node, run, wait);
    }
    ready_.clear();
  }

  const Setup& setup_;
  Index size_;
  Context& context_;
  Cascades cascades_;
  std::vector<Alarm> front_, unprompted_;
  std::vector<Index> ready_;  // under asynchronous updating
  WorkSet waiting_;           // nodes with unannounced runs
  Buffer<RunMask> unannounced_;
  Pace pace_{context_};
};

void add_to(Buffer<int64_t>& total, const Buffer<int64_t>& part) {
  if (total.size() < part.size()) total.resize(part.size(), 0);
  for (std::size_t i = 0; i < part.size(); ++i) total[i] += part[i];
}

}  // namespace

Tally simulate(const Problem& problem, const Experiment& experiment, Context& context) {
  require(experiment.runs > 0 && experiment.runs <= kMaxArcs, "the number of runs is out of range");
  require(experiment.steps.value_or(0) >= 0, "the number of steps must not be negative");
  require(experiment.seed_sets.size() % experiment.runs == 0, "each run needs one row of seeds");
  for (const Index node : experiment.seed_sets) {
    require(node >= 0 && node < problem.graph.num_nodes(), "a seed does not exist");
  }
  Setup setup{problem, experiment, Seeding(problem.seeds, experiment.seed_count), {}};
  for (Index node = 0; node < problem.graph.num_nodes(); ++node) {
    if (problem.responses[node][0] > 0) setup.self_starters.push_back(node);
  }

  Tally total;
  total.sizes.resize(experiment.runs);
  const int64_t blocks = (experiment.runs + kRuns - 1) / kRuns;
  const int64_t size = int64_t{problem.graph.num_arcs()} + problem.graph.num_nodes();
  std::vector<std::unique_ptr<Worker>> workers(context.threads_for(blocks * size / 8));
  context.for_each(blocks, static_cast<int>(workers.size()), [&](int64_t block, int thread) {
    if (!workers[thread]) workers[thread] = std::make_unique<Worker>(setup, context);
    const int64_t first = block * kRuns, count = std::min<int64_t>(kRuns, experiment.runs - first);
    workers[thread]->run_block(block, std::span(total.sizes).subspan(first, count));
  });
  for (const auto& worker : workers) {
    if (!worker) continue;
    add_to(total.activations, worker->tally.activations);
    add_to(total.total_time, worker->tally.total_time);
    add_to(total.newly_active, worker->tally.newly_active);
  }
  return total;
}

}  // namespace cascadence
