#include "simulation/simulate.hpp"

#include <bit>
#include <map>
#include <memory>
#include <utility>

#include "runtime/require.hpp"
#include "runtime/work_set.hpp"
#include "simulation/counted_cascades.hpp"
#include "simulation/seeding.hpp"
#include "simulation/weighted_cascades.hpp"

namespace cascadence {
namespace {

// What every block of runs starts from.
struct Setup {
  const Problem& problem;
  const Experiment& experiment;
  Seeding seeding;
  std::vector<Index> self_starters;  // nodes with F(0) > 0
  std::span<Index> by_run;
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
template <class Kind>
class Worker {
 public:
  Worker(const Setup& setup, const typename Kind::Shared& shared, Context& context)
      : setup_(setup),
        size_(setup.problem.graph.num_nodes()),
        context_(context),
        cascades_(shared, context.isa()),
        waiting_(size_),
        unannounced_(size_, 0) {
    tally.activations.assign(size_, 0);
    if (setup.experiment.steps) tally.total_time.assign(size_, 0);
  }

  void run_block(int64_t block, std::span<int64_t> sizes) {
    const RunMask runs = ~RunMask{0} >> (kRuns - sizes.size());
    const Random random = Random(setup_.experiment.random_key).child(block);
    first_run_ = block * kRuns;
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
      run_synchronously(runs, random.child(2));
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
    for (; runs && setup_.experiment.each_run; runs &= runs - 1) {
      const int64_t run = first_run_ + std::countr_zero(runs);
      ++setup_.by_run[run * (*setup_.experiment.steps + 1) + step];
    }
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

  // A node whose threshold is met in these runs adopts at this step, or at a later one.
  void adopt_in_time(Index node, RunMask runs, int64_t step, Random& random) {
    if (setup_.experiment.timing.rate == 1) return enqueue(node, cascades_.activate(node, runs));
    for (runs &= ~cascades_.active(node); runs; runs &= runs - 1) {
      const double due = step + random.geometric(log_wait_);
      if (due > *setup_.experiment.steps) continue;
      calendar_[static_cast<int64_t>(due)].push_back({node, runs & -runs});
    }
  }

  // Immunity has scaled the response, so a node is immune if its number lies above that scale.
  void adopt_spontaneously(RunMask in_use, int64_t step, Random& random) {
    const Timing& timing = setup_.experiment.timing;
    for_each_success(int64_t{size_} * kRuns, timing.spontaneous_at(step), random,
                     [&](int64_t pair) {
                       pace_();
                       const auto node = static_cast<Index>(pair / kRuns);
                       const int run = pair % kRuns;
                       if (cascades_.levels(node).skip(run).uniform() >= timing.susceptible[node])
                         return;
                       enqueue(node, cascades_.activate(node, in_use & RunMask{1} << run));
                     });
  }

  void run_synchronously(RunMask in_use, Random random) {
    const bool goes_on = !setup_.experiment.timing.spontaneous.empty();
    for (int64_t step = 0; step <= 1 || goes_on || !front_.empty() || !calendar_.empty(); ++step) {
      pace_();
      for (const auto& [node, runs] : front_) record(node, runs, step);
      if (step == *setup_.experiment.steps) break;
      const auto met = [&](Index node, RunMask runs) {
        adopt_in_time(node, runs, step + 1, random);
      };
      for (const auto& [node, runs] : unprompted_) met(node, runs);
      unprompted_.clear();
      for (const auto& [node, runs] : front_) {
        pace_();
        cascades_.announce(node, runs, met);
      }
      if (const auto due = calendar_.extract(step + 1)) {
        for (const auto& [node, runs] : due.mapped()) enqueue(node, cascades_.activate(node, runs));
      }
      adopt_spontaneously(in_use, step + 1, random);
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
      const double adopters = setup_.experiment.timing.rate * ready_.size();
      updates += 1 + random.geometric(std::log1p(-adopters / size_));
      if (updates / size_ > *setup_.experiment.steps) break;
      const auto step = static_cast<int64_t>(std::ceil(updates / size_));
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
  Kind cascades_;
  int64_t first_run_ = 0;  // of this block
  double log_wait_ = std::log1p(-setup_.experiment.timing.rate);
  std::map<int64_t, std::vector<Alarm>> calendar_;  // adoptions that are due, by step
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

template <class Kind>
void run_blocks(const Setup& setup, Tally& total, Context& context) {
  const typename Kind::Shared shared(setup.problem);
  const Graph& graph = setup.problem.graph;
  const int64_t runs = setup.experiment.runs, blocks = (runs + kRuns - 1) / kRuns;
  const int64_t size = int64_t{graph.num_arcs()} + graph.num_nodes();
  std::vector<std::unique_ptr<Worker<Kind>>> workers(context.threads_for(blocks * size / 8));
  context.for_each(blocks, static_cast<int>(workers.size()), [&](int64_t block, int thread) {
    if (!workers[thread]) workers[thread] = std::make_unique<Worker<Kind>>(setup, shared, context);
    const int64_t first = block * kRuns, count = std::min<int64_t>(kRuns, runs - first);
    workers[thread]->run_block(block, std::span(total.sizes).subspan(first, count));
  });
  for (const auto& worker : workers) {
    if (!worker) continue;
    add_to(total.activations, worker->tally.activations);
    add_to(total.total_time, worker->tally.total_time);
    add_to(total.newly_active, worker->tally.newly_active);
  }
}

}  // namespace

Tally simulate(const Problem& problem, const Experiment& experiment, Context& context) {
  require(experiment.runs > 0 && experiment.runs <= kMaxArcs, "the number of runs is out of range");
  require(experiment.steps.value_or(0) >= 0, "the number of steps must not be negative");
  require(experiment.seed_sets.size() % experiment.runs == 0, "each run needs one row of seeds");
  for (const Index node : experiment.seed_sets) {
    require(node >= 0 && node < problem.graph.num_nodes(), "a seed does not exist");
  }
  experiment.timing.require_fits(problem.graph);
  require(experiment.timing.spontaneous.empty() || (experiment.steps && !experiment.asynchronous),
          "spontaneous adoption needs synchronous steps");
  require(experiment.steps.value_or(0) < kMaxArcs, "the number of steps is out of range");

  Tally total;
  total.sizes.resize(experiment.runs);
  if (experiment.each_run)
    total.by_run.assign(experiment.runs * (experiment.steps.value_or(0) + 1), 0);
  Setup setup{problem, experiment, Seeding(problem.seeds, experiment.seed_count), {}, total.by_run};
  for (Index node = 0; node < problem.graph.num_nodes(); ++node) {
    if (problem.starts_alone(node)) setup.self_starters.push_back(node);
  }
  if (problem.counted) {
    run_blocks<CountedCascades>(setup, total, context);
  } else if (problem.weighted->jumps()) {
    run_blocks<WeightedCascades<int64_t>>(setup, total, context);
  } else {
    run_blocks<WeightedCascades<int32_t>>(setup, total, context);
  }
  return total;
}

}  // namespace cascadence
