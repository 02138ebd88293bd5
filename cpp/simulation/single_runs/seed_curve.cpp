// The size of the cascade at every seed fraction, in one pass for each run: seeds are added in
// random order, and the cascade goes on after each (Newman and Ziff 2000).

#include <numeric>

#include "simulation/runner.hpp"
#include "simulation/single_runs/avalanche.hpp"

namespace cascadence {
namespace {

struct CurvePlan {
  Index nodes;
  // For each seed fraction s of the grid, -log(1 - s). A node is a seed at s if its exponential
  // time is below that. Such times are memoryless, so the next is drawn only when it is needed, and
  // only among the nodes that may still be inactive.
  std::vector<double> times;
  int64_t target;
  uint64_t key;
  std::span<double> tipping_points;
  NodeValues node_values;
};

// One thread's worker. A task is one run, which takes random seeds until all nodes are active.
template <class Rule>
class CurveWorker {
 public:
  CurveWorker(const CurvePlan& plan, const Rule& rule, const Needs<Rule>& needs, Context& context)
      : rises(plan.times.size() + 1),
        plan_(plan),
        needs_(needs),
        context_(context),
        avalanche_(rule, NodeValues(plan.nodes), context) {}

  // Makes one run. Each seed's avalanche is added to `rises` at the first point of the grid that
  // includes that seed, and the seed fraction that reaches the target is the tipping point.
  void run(int64_t index) {
    const Random streams = Random(plan_.key).child(index);
    Random random = streams.child(1);
    avalanche_.begin_run(run_, needs_, streams.child(0));
    int64_t size = finish_avalanche();
    rises[0].change(0, size);
    plan_.tipping_points[index] = 0;
    pool_.resize(plan_.nodes);
    std::iota(pool_.begin(), pool_.end(), 0);

    auto point = plan_.times.begin();
    for (double time = 0; run_.size < plan_.nodes;) {
      if (std::ssize(pool_) > 2 * (plan_.nodes - run_.size)) drop_the_active();
      time -= std::log(1 - random.uniform()) / pool_.size();
      const Index node = std::exchange(pool_[random.below(std::ssize(pool_))], pool_.back());
      pool_.pop_back();
      if (run_.active(node)) continue;
      const int64_t before = size;
      avalanche_.seed(node);
      size += finish_avalanche();
      while (point != plan_.times.end() && *point <= time) ++point;
      rises[point - plan_.times.begin()].change(before, size);
      if (before < plan_.target && size >= plan_.target) {
        plan_.tipping_points[index] = -std::expm1(-time);
      }
    }
    context_.advance(1);
  }

  Buffer<Moments> rises;  // per grid point: the change in the moments since the point before

 private:
  // Spreads to the end, and returns the value of the new adopters. `run_.size` counts nodes and not
  // values, so that values cannot change the random draws.
  int64_t finish_avalanche() {
    const int64_t before = run_.size;
    avalanche_.spread([](Index) { return false; });
    int64_t added = avalanche_.size() - before;
    if (!plan_.node_values.is_even()) {
      added = 0;
      for (const Index node : avalanche_.reached()) added += plan_.node_values(node);
    }
    avalanche_.finish();
    return added;
  }

  void drop_the_active() {
    std::size_t kept = 0;
    for (const Index node : pool_) {
      pool_[kept] = node;
      kept += !run_.active(node);
    }
    pool_.resize(kept);
  }

  const CurvePlan& plan_;
  const Needs<Rule>& needs_;
  Context& context_;
  RunState<Rule> run_;
  Avalanche<Rule> avalanche_;
  Buffer<Index> pool_;  // every inactive node, and some active ones not yet removed
};

}  // namespace

// The cascade's mean size at each seed fraction of the grid, and each run's tipping point.
SeedCurve ThresholdProcess::seed_curve(const CurveQuestion& question, Context& context) const {
  question.require_fits(network());
  const auto grid = question.grid;
  const int64_t runs = question.runs;
  Buffer<double> tipping_points(runs);
  CurvePlan plan{network_.num_nodes(), {},
                 question.target,      question.random_key,
                 tipping_points,       NodeValues(network_.num_nodes(), question.values)};
  for (const double fraction : grid) plan.times.push_back(-std::log1p(-fraction));

  Buffer<Moments> sizes(grid.size());
  with_rule([&]<class Rule>(const Rule& rule) {
    const Needs needs(rule);
    const auto make = [&] {
      return std::make_unique<CurveWorker<Rule>>(plan, rule, needs, context);
    };
    for (const auto& worker :
         share_tasks(runs, threads_for_runs(*this, runs, context), context, make)) {
      for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] += worker->rises[i];
    }
  });
  // The workers gave differences between grid points, so a running sum gives the sizes.
  for (std::size_t i = 1; i < sizes.size(); ++i) sizes[i] += sizes[i - 1];
  return {Estimates(sizes, runs, plan.node_values.total()), std::move(tipping_points)};
}

}  // namespace cascadence
