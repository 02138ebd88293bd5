// A sample of runs on a static graph, in which a move costs what it changes (reversible_run.hpp).
#include "simulation/seeding.hpp"
#include "simulation/single_runs/deadline_runs.hpp"
#include "simulation/single_runs/reversible_run.hpp"

namespace cascadence {
namespace {

template <class Rule, class Runs>
class ReversibleSample final : public Sample {
 public:
  ReversibleSample(const Rule& rule, const Graph& network, const SamplePlan& plan,
                   std::span<const Index> chosen, Random random, Context& context)
      : rule_(rule),
        role_(plan.role),
        nodes_(network.num_nodes()),
        count_(plan.runs),
        runs_(rule_, network, plan, context) {
    const Seeding seeding(plan.seeds, plan.seed_count, count_);
    RunSeeds run_seeds(seeding, network, plan.seed_followers);
    if (role_ == Role::seed && seeding.expected() > 0) is_seed_anyway_.assign(count_ * nodes_, 0);
    for (int64_t run = 0; run < count_; ++run) {
      context.check();
      select(run);
      runs_.draw(random.child(run).child(0));
      for (const Index node : chosen) choose_here(node);
      for (const Adoption& seed : run_seeds.draw(random.child(run).child(1), context)) {
        runs_.seed(seed.node);
        if (!is_seed_anyway_.empty()) is_seed_anyway_[run * nodes_ + seed.node] = 1;
      }
      runs_.settle();
      runs_.keep();
    }
  }

  void choose(Index node) override {
    for (int64_t run = 0; run < count_; ++run) {
      select(run);
      choose_here(node);
    }
  }

  bool release(Index node, int64_t most_work) override {
    const int64_t limit = std::min(most_work, INT64_MAX - work()) + work();
    for (int64_t run = 0; run < count_; ++run) {
      select(run);
      if (!release_here(node, limit)) return false;
    }
    return true;
  }

  void keep() override { runs_.keep(); }
  void undo() override { runs_.undo(); }
  int64_t size() override { return runs_.size(); }
  int64_t work() const override { return runs_.work(); }
  Shortfall shortfall(Index node) const override { return runs_.shortfall(node); }
  Index lost_node(Random& random) override { return runs_.lost_node(random); }

  // Run by run, since one run fits in the cache.
  void changes(std::span<const Index> nodes, bool releasing, int64_t most_work,
               std::span<double> out) override {
    constexpr int64_t kFewestRuns = 8;  // fewer would tell too little of any node
    const int64_t start = work(), whole = size();
    const int64_t per_run = most_work / std::min(count_, kFewestRuns);
    std::fill(out.begin(), out.end(), 0.0);
    int64_t done = 0;
    for (; done < count_ && work() - start < most_work; ++done) {
      select(next_run_++ % count_);
      const int64_t before = work();
      for (std::size_t i = 0; i < nodes.size() && work() - before < per_run; ++i) {
        if (releasing) {
          release_here(nodes[i], INT64_MAX);
        } else if (role_ == Role::immune ? runs_.active(nodes[i]) : runs_.can_gain(nodes[i])) {
          choose_here(nodes[i]);
        }
        out[i] += static_cast<double>(size() - whole);
        undo();
      }
    }
    for (double& change : out) change *= static_cast<double>(count_) / std::max<int64_t>(done, 1);
  }

 private:
  void select(int64_t run) { runs_.select(selected_ = run); }

  void choose_here(Index node) { role_ == Role::seed ? runs_.seed(node) : runs_.protect(node); }

  bool release_here(Index node, int64_t limit) {
    if (!is_seed_anyway_.empty() && is_seed_anyway_[selected_ * nodes_ + node]) return true;
    if (role_ == Role::seed) return runs_.unseed(node, limit);
    runs_.expose(node);
    return true;
  }

  Rule rule_;
  Role role_;
  int64_t nodes_, count_, selected_ = 0, next_run_ = 0;
  Runs runs_;
  Buffer<uint8_t> is_seed_anyway_;  // by run and node; such a one stays when it is released
};

}  // namespace

std::unique_ptr<Sample> ThresholdProcess::sample(const SamplePlan& plan,
                                                 std::span<const Index> chosen, Random random,
                                                 Context& context) const {
  return with_rule([&]<class Rule>(const Rule& rule) -> std::unique_ptr<Sample> {
    if (plan.scheme.steps) {
      return std::make_unique<ReversibleSample<Rule, DeadlineRuns<Rule>>>(rule, network_, plan,
                                                                          chosen, random, context);
    }
    return std::make_unique<ReversibleSample<Rule, ReversibleRuns<Rule>>>(rule, network_, plan,
                                                                          chosen, random, context);
  });
}

}  // namespace cascadence
