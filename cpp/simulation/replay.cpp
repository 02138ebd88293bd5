// Marginal gains, seed curves and search samples for any process, by replay: each set of seeds is
// simulated from the start, with common random numbers. This is the default method, and the tests
// check each quicker one against it.

#include <numeric>

#include "simulation/runner.hpp"
#include "simulation/seed_order.hpp"
#include "simulation/trials.hpp"

namespace cascadence {
namespace {

// A task tries this many nodes on one batch of runs before it moves to the next batch, so that a
// simulator which caches thresholds seldom has to draw them again.
constexpr int64_t kNodesPerTask = 32;

// Simulates the same runs again and again, each time with other seeds.
class Replay {
 public:
  Replay(const Process& process, std::span<const int64_t> values, const UpdateScheme& scheme,
         Context& context, bool worst_case = false)
      : context_(context),
        engine_(process.engine(scheme, {kMostBlocks, 1, 0, Way::either, worst_case}, context)),
        runner_(NodeValues(process.network().num_nodes(), values), engine_, tally_, false) {}

  // Simulates the runs and returns their final sizes. See `Runner::run` for `plant` and `first`.
  template <class Plant>
  const Buffer<int64_t>& sizes(Random streams, int64_t runs, Plant plant, int64_t first = 0) {
    tally_.sizes.resize(runs);
    std::fill(activations().begin(), activations().end(), 0);
    runner_.run(streams, first, runs, context_, plant, -first);
    return tally_.sizes;
  }

  // Per node, the runs in which it became active.
  Buffer<int64_t>& activations() { return runner_.recorder.sums.activations; }

 private:
  Context& context_;
  Engine engine_;
  Tally tally_;
  Runner runner_;
};

// One thread's worker for marginal gains: the size with a node seeded, less the size without. A
// task tries a few nodes in all runs. If the model is deterministic (`alike`), one run per node is
// enough, so each run of a batch tries a different node.
class ReplayedGains {
 public:
  ReplayedGains(const Process& process, const GainQuestion& question, std::span<Moments> gains,
                Context& context)
      : question_(question),
        seeding_(question.seeds, question.seed_count, question.runs),
        trials_(process.network(), question),
        gains_(gains),
        context_(context),
        replay_(process, question.values, question.scheme, context),
        base_(sizes(0, question.runs, [](int64_t) { return kNone; })) {}

  // Simulates the runs with each node of this task as a further seed, and adds up its gains.
  void run(int64_t task) {
    if (question_.alike) {
      const int64_t first = task * kBatch, count = std::min(kBatch, std::ssize(gains_) - first);
      const auto& found = sizes(0, count, [&](int64_t run) { return first + run; });
      for (int64_t i = 0; i < count; ++i) gains_[first + i].change(0, found[i] - base_[0]);
      return;
    }
    const int64_t runs = question_.runs, nodes = std::ssize(gains_);
    const int64_t begin = task * kNodesPerTask, end = std::min(begin + kNodesPerTask, nodes);
    for (int64_t first = 0; first < runs; first += kBatch) {
      const int64_t count = std::min(kBatch, runs - first);
      for (int64_t node = begin; node < end; ++node) {
        const auto& found = sizes(first, count, [&](int64_t) { return node; });
        for (int64_t i = 0; i < count; ++i) gains_[node].change(0, found[i] - base_[first + i]);
      }
    }
    context_.advance(end * runs / nodes - begin * runs / nodes);
  }

 private:
  // The final sizes of these runs when each also seeds the node tried(run), unless that is kNone.
  template <class Tried>
  const Buffer<int64_t>& sizes(int64_t first_run, int64_t runs, Tried tried) {
    const auto plant = [&](SeedSet& seeds, const Block& block, int64_t first) {
      seeding_.plant(seeds, block, context_);
      trials_.begin(seeds.so_far());
      for (int run = 0; run < std::popcount(block.runs); ++run) {
        const auto node = static_cast<Index>(tried(first + run));
        if (node == kNone) continue;
        for (const Index seed : trials_.seeds_of(node, block.followers().child(run), run))
          seeds.add(seed, RunMask{1} << run);
      }
    };
    return replay_.sizes(Random(question_.random_key), runs, plant, first_run);
  }

  const GainQuestion& question_;
  Seeding seeding_;
  Trials trials_;
  std::span<Moments> gains_;
  Context& context_;
  Replay replay_;
  Buffer<int64_t> base_;  // per run: the size with no node tried
};

// One thread's worker for a seed curve. A task is a batch of runs, which is simulated once for each
// different number of seeds that the grid of seed fractions gives it.
class ReplayedCurve {
 public:
  ReplayedCurve(const Process& process, const CurveQuestion& question,
                std::span<double> tipping_points, Context& context)
      : rises(question.grid.size()),
        nodes_(process.network().num_nodes()),
        total_(NodeValues(nodes_, question.values).total()),
        is_monotone_(process.is_monotone()),
        question_(question),
        tipping_points_(tipping_points),
        context_(context),
        replay_(process, question.values, {}, context) {}

  // Draws one batch of runs, and finds their tipping points and their sizes along the grid.
  void run(int64_t task) {
    const int64_t first = task * kBatch;
    streams_ = Random(question_.random_key).child(task);
    runs_.resize(std::min(kBatch, question_.runs - first));
    for (int run = 0; run < std::ssize(runs_); ++run) {
      context_.check();
      runs_[run].draw(nodes_, streams_, run);
    }
    find_tipping_points(tipping_points_.subspan(first));
    follow_grid();
    context_.advance(std::ssize(runs_));
  }

  Buffer<Moments> rises;  // per grid point: the change in the moments since the point before

 private:
  struct Run : SeedOrder {
    Index seeds = 0;  // how many of its order are seeded in the next replay
  };

  const Buffer<int64_t>& sizes() {
    const auto plant = [&](SeedSet& seeds, const Block& block, int64_t first) {
      for (int r = 0; r < std::popcount(block.runs); ++r) {
        const Run& run = runs_[first + r];
        for (Index i = 0; i < run.seeds; ++i) seeds.add(run.order[i], RunMask{1} << r);
      }
    };
    return replay_.sizes(streams_, std::ssize(runs_), plant);
  }

  // Finds each run's least seed fraction that reaches the target, by bisection on the number of
  // seeds, in all runs at once. If more seeds can reach fewer nodes, it counts upwards instead.
  void find_tipping_points(std::span<double> points) {
    std::vector<Index> fewest(runs_.size(), 0), enough(runs_.size(), nodes_);
    while (fewest != enough) {
      for (std::size_t r = 0; r < runs_.size(); ++r)
        runs_[r].seeds = is_monotone_ ? (fewest[r] + enough[r]) / 2 : fewest[r];
      const auto& found = sizes();
      for (std::size_t r = 0; r < runs_.size(); ++r) {
        if (found[r] >= question_.target) {
          enough[r] = runs_[r].seeds;
        } else {
          fewest[r] = runs_[r].seeds + 1;
        }
      }
    }
    for (std::size_t r = 0; r < runs_.size(); ++r) {
      points[r] = enough[r] > 0 ? runs_[r].levels[enough[r] - 1] : 0;
    }
  }

  // Adds each run's size along the grid to `rises`. A run skips the points at which it gains no
  // seed, since its size is the same there.
  void follow_grid() {
    const std::span<const double> grid = question_.grid;
    const std::vector<std::size_t> ended(runs_.size(), grid.size());
    std::vector<std::size_t> point(runs_.size(), 0);
    std::vector<int64_t> before(runs_.size(), 0);
    while (point != ended) {
      for (std::size_t r = 0; r < runs_.size(); ++r) {
        const Buffer<double>& levels = runs_[r].levels;
        const double fraction = point[r] < grid.size() ? grid[point[r]] : 0;
        runs_[r].seeds = std::lower_bound(levels.begin(), levels.end(), fraction) - levels.begin();
      }
      const auto& found = sizes();
      for (std::size_t r = 0; r < runs_.size(); ++r) {
        if (point[r] == grid.size()) continue;
        rises[point[r]].change(std::exchange(before[r], found[r]), found[r]);
        const bool is_final = is_monotone_ ? found[r] == total_ : runs_[r].seeds == nodes_;
        const double next = is_final ? INFINITY : runs_[r].levels[runs_[r].seeds];
        point[r] = std::upper_bound(grid.begin(), grid.end(), next) - grid.begin();
      }
    }
  }

  Index nodes_;
  int64_t total_;
  bool is_monotone_;
  const CurveQuestion& question_;
  std::span<double> tipping_points_;
  Context& context_;
  Replay replay_;
  Random streams_;
  std::vector<Run> runs_;
};

// A `Sample` that simulates all its runs again whenever the size is wanted after a move.
class ReplayedSample final : public Sample {
 public:
  ReplayedSample(const Process& process, const SamplePlan& plan, std::span<const Index> chosen,
                 Random random, Context& context)
      : process_(process),
        plan_(plan),
        random_(random),
        context_(context),
        seeding_(plan.seeds, plan.seed_count, plan.runs),
        replay_(process, plan.values, plan.scheme, context, plan.worst_case) {
    now_.chosen.assign(chosen.begin(), chosen.end());
    keep();
  }

  void choose(Index node) override {
    now_.chosen.push_back(node);
    now_.activations.clear();
  }
  bool release(Index node, int64_t) override {
    std::erase(now_.chosen, node);
    now_.activations.clear();
    return true;
  }
  void keep() override { kept_ = played(); }
  void undo() override { now_ = kept_; }
  int64_t size() override { return played().size; }
  int64_t work() const override { return work_; }

  Shortfall shortfall(Index node) const override {
    const double missed = 1 - static_cast<double>(kept_.activations[node]) / plan_.runs;
    return {missed, missed};
  }

  // Reservoir sampling among the nodes that are active in fewer runs than before the move.
  Index lost_node(Random& random) override {
    Index found = kNone, lost = 0;
    for (Index node = 0; node < std::ssize(played().activations); ++node) {
      const bool is_lost = now_.activations[node] < kept_.activations[node];
      if (is_lost && random.below(++lost) == 0) found = node;
    }
    return found;
  }

  // How the total size would change if each of `nodes` alone were chosen, or with `releasing` given
  // up. Nodes that `most_work` does not reach are left at 0.
  void changes(std::span<const Index> nodes, bool releasing, int64_t most_work,
               std::span<double> out) override {
    std::fill(out.begin(), out.end(), 0.0);
    if (plan_.runs == 1) {  // all runs are alike, so each can try another node
      const int64_t batches = 1 + most_work / (kWorkPerStep * process_.size());
      if (std::ssize(nodes) / kBatch >= batches) nodes = nodes.first(batches * kBatch);
      const auto& sizes = play(std::ssize(nodes), nodes);
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        out[i] = static_cast<double>(sizes[i] - kept_.size);
      }
      return;
    }
    const int64_t start = work_;
    for (std::size_t i = 0; i < nodes.size() && work_ - start < most_work; ++i) {
      if (releasing) {
        release(nodes[i], INT64_MAX);
      } else {
        choose(nodes[i]);
      }
      out[i] = static_cast<double>(size() - kept_.size);
      undo();
    }
  }

 private:
  struct ReplayedSet {
    Buffer<Index> chosen;
    Buffer<int64_t> activations;  // per node; empty until the runs have been played
    int64_t size = 0;
  };

  // The result for the nodes that are chosen now. It is simulated on first use.
  const ReplayedSet& played() {
    if (!now_.activations.empty()) return now_;
    const auto& sizes = play(plan_.runs);
    now_.size = std::reduce(sizes.begin(), sizes.end());
    now_.activations = replay_.activations();
    return now_;
  }

  // Simulates the runs and returns their sizes. If `switched` is given, run i alone also chooses
  // the node `switched[i]`, or releases it if it is chosen already.
  const Buffer<int64_t>& play(int64_t runs, std::span<const Index> switched = {}) {
    work_ += kWorkPerStep * process_.size() * ((runs + kBatch - 1) / kBatch);
    return replay_.sizes(random_, runs, [&](SeedSet& seeds, Block& block, int64_t first) {
      prepare(seeds, block,
              switched.empty() ? switched : switched.subspan(first, std::popcount(block.runs)));
    });
  }

  // Gives one block its seeds and immune nodes, with `switched` as in `play`.
  void prepare(SeedSet& seeds, Block& block, std::span<const Index> switched) {
    Buffer<Adoption> roles;
    for (const Index node : now_.chosen) roles.push_back({node, block.runs});
    for (std::size_t run = 0; run < switched.size(); ++run) {
      const auto is_switched = [&](const Adoption& role) { return role.node == switched[run]; };
      auto role = std::find_if(roles.begin(), roles.end(), is_switched);
      if (role == roles.end()) role = roles.insert(role, Adoption{switched[run], 0});
      role->runs ^= RunMask{1} << run;
    }
    seeding_.plant(seeds, block, context_);
    seeds.add_followers(process_.network(), plan_.seed_followers, block.followers(), context_);
    if (plan_.role == Role::immune) {
      block.immune = roles;
    } else {
      for (const auto& [node, runs] : roles) {
        if (runs) seeds.add(node, runs);
      }
    }
  }

  // A batch costs about this many of a single run's arc visits for each unit of `Process::size`.
  static constexpr int64_t kWorkPerStep = 8;

  const Process& process_;
  SamplePlan plan_;
  Random random_;
  Context& context_;
  Seeding seeding_;
  Replay replay_;
  ReplayedSet now_, kept_;
  int64_t work_ = 0;
};

}  // namespace

Estimates Process::gains(const GainQuestion& question, Context& context) const {
  question.require_fits(network());
  const Index nodes = network().num_nodes();
  Buffer<Moments> gains(nodes);
  const int64_t each = question.alike ? kBatch : kNodesPerTask, tasks = (nodes + each - 1) / each;
  const int threads = threads_for_runs(*this, question.alike ? tasks : nodes, context);
  share_tasks(tasks, threads, context,
              [&] { return std::make_unique<ReplayedGains>(*this, question, gains, context); });
  return Estimates(gains, question.runs, NodeValues(nodes, question.values).total());
}

// The cascade's mean size at each seed fraction of the grid, and each run's tipping point.
SeedCurve Process::seed_curve(const CurveQuestion& question, Context& context) const {
  question.require_fits(network());
  Buffer<double> tipping_points(question.runs);
  Buffer<Moments> sizes(question.grid.size());
  const auto make = [&] {
    return std::make_unique<ReplayedCurve>(*this, question, tipping_points, context);
  };
  const int64_t tasks = (question.runs + kBatch - 1) / kBatch;
  const int threads = threads_for_runs(*this, question.runs, context);
  for (const auto& worker : share_tasks(tasks, threads, context, make)) {
    for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] += worker->rises[i];
  }
  // The workers gave differences between grid points, so a running sum gives the sizes.
  for (std::size_t i = 1; i < sizes.size(); ++i) sizes[i] += sizes[i - 1];
  const NodeValues node_values(network().num_nodes(), question.values);
  return {Estimates(sizes, question.runs, node_values.total()), std::move(tipping_points)};
}

std::unique_ptr<Sample> Process::sample(const SamplePlan& plan, std::span<const Index> chosen,
                                        Random random, Context& context) const {
  return std::make_unique<ReplayedSample>(*this, plan, chosen, random, context);
}

}  // namespace cascadence
