#pragma once

// The `Sample`s that update their runs in place, so that a search's move costs only what it
// changes. `Runs` does the work within one run: it is `ReversibleRuns`, `DeadlineRuns` or
// `ContactRuns`.

#include "simulation/seeding.hpp"

namespace cascadence {

// The random streams of one run of a sample.
inline Random thresholds_of_run(Random sample, int64_t run) { return sample.child(run).child(0); }
inline Random seeding_of_run(Random sample, int64_t run) { return sample.child(run).child(1); }

// The part that is common to searches for nodes and for ties. A candidate is one of either.
template <class Rule, class Runs>
class ReversibleSample : public Sample {
 public:
  void choose(Index candidate) final { move(candidate, false, INT64_MAX); }
  bool release(Index candidate, int64_t most_work) final {
    return move(candidate, true, limit_after(most_work));
  }

  void keep() override { runs_.keep(); }
  void undo() override { runs_.undo(); }
  int64_t size() final { return runs_.size(); }
  int64_t work() const final { return runs_.work(); }
  Shortfall shortfall(Index node) const final { return runs_.shortfall(node); }
  Index lost_node(Random& random) final { return runs_.lost_node(random); }

  // The runs themselves, for operations that only one `Runs` class has.
  Runs& runs() { return runs_; }

  // Tries all candidates in one run before the next, since one run fits in the cache. If the work
  // runs out, the sums are scaled up to all runs, and the next call resumes at the next run.
  void changes(std::span<const Index> candidates, bool releasing, int64_t most_work,
               std::span<double> out) final {
    constexpr int64_t kFewestRuns = 8;  // fewer would tell too little of any candidate
    const int64_t start = work(), per_run = most_work / std::min(count_, kFewestRuns);
    std::fill(out.begin(), out.end(), 0.0);
    int64_t done = 0;
    for (; done < count_ && work() - start < most_work; ++done) {
      select(next_run_++ % count_);
      add_changes_here(candidates, releasing, per_run, out);
    }
    for (double& change : out) change *= static_cast<double>(count_) / std::max<int64_t>(done, 1);
  }

 protected:
  ReversibleSample(Rule rule, const Graph& network, const SamplePlan& plan, Context& context)
      : rule_(std::move(rule)), count_(plan.runs), runs_(rule_, network, plan, context) {}

  // Changes what all runs share, before a candidate is chosen or released in any of them.
  virtual void begin_move(Index) {}
  // Chooses or releases the candidate in the selected run. False if it gave up at `work_limit`.
  virtual bool move_here(Index candidate, bool releasing, int64_t work_limit) = 0;
  // A quick test of whether choosing the candidate could change the selected run.
  virtual bool may_matter(Index) const { return true; }

  void select(int64_t run) { runs_.select(selected_ = run); }

  Rule rule_;
  int64_t count_, selected_ = 0;
  Runs runs_;

 private:
  // The value of `work()` after `more` further work, without overflow.
  int64_t limit_after(int64_t more) const { return work() + std::min(more, INT64_MAX - work()); }

  bool move(Index candidate, bool releasing, int64_t work_limit) {
    begin_move(candidate);
    for (int64_t run = 0; run < count_; ++run) {
      select(run);
      if (!move_here(candidate, releasing, work_limit)) return false;
    }
    return true;
  }

  // Adds to `out` the change in size that each candidate alone makes in the selected run.
  //
  // One trial may move a giant cascade, and would take all the work. So it is cut short, and the
  // change so far is used: that is large, which is enough to rank it. When the work runs out, the
  // remaining candidates to choose are skipped. Those to release still get a short trial, since a
  // change of 0 would make them look useless.
  void add_changes_here(std::span<const Index> candidates, bool releasing, int64_t most_work,
                        std::span<double> out) {
    constexpr int64_t kFewestTrials = 16;  // one trial may take 1/16 of the work
    constexpr int64_t kShortTrial = 1000;  // visits, which are always allowed
    const int64_t start = work(), before = size(), trials = std::ssize(candidates);
    for (int64_t i = 0; i < trials; ++i) {
      const bool has_work = work() - start < most_work;
      if (!releasing && !has_work) return;
      if (!releasing && !may_matter(candidates[i])) continue;
      const int64_t share = most_work / (has_work ? std::min(trials, kFewestTrials) : trials);
      begin_move(candidates[i]);
      move_here(candidates[i], releasing, limit_after(std::max(share, kShortTrial)));
      out[i] += static_cast<double>(size() - before);
      undo();
    }
  }

  int64_t next_run_ = 0;
};

// A sample in which the chosen nodes are seeds, or are immune.
template <class Rule, class Runs>
class NodeSample final : public ReversibleSample<Rule, Runs> {
  using Base = ReversibleSample<Rule, Runs>;
  using Base::count_, Base::runs_, Base::selected_;

 public:
  // Draws and finishes each run, with the `chosen` nodes as seeds or as immune, by the plan's role.
  NodeSample(Rule rule, const Graph& network, const SamplePlan& plan, std::span<const Index> chosen,
             Random random, Context& context)
      : Base(std::move(rule), network, plan, context),
        role_(plan.role),
        nodes_(network.num_nodes()) {
    const Seeding seeding(plan.seeds, plan.seed_count, count_);
    RunSeeds run_seeds(seeding, network, plan.seed_followers);
    if (role_ == Role::seed && seeding.expected() > 0) is_seed_anyway_.assign(count_ * nodes_, 0);
    for (int64_t run = 0; run < count_; ++run) {
      context.check();
      this->select(run);
      runs_.stop_logging();
      runs_.draw(thresholds_of_run(random, run));
      for (const Index node : chosen) move_here(node, false, INT64_MAX);
      for (const Adoption& seed : run_seeds.draw(seeding_of_run(random, run), context)) {
        runs_.seed(seed.node);
        if (!is_seed_anyway_.empty()) is_seed_anyway_[run * nodes_ + seed.node] = 1;
      }
      runs_.settle();
      runs_.keep();
    }
  }

 private:
  bool move_here(Index node, bool releasing, int64_t work_limit) override {
    if (role_ == Role::immune) {
      return releasing ? runs_.expose(node, work_limit) : runs_.protect(node, work_limit);
    }
    if (!releasing) return runs_.seed(node, work_limit);
    if (!is_seed_anyway_.empty() && is_seed_anyway_[selected_ * nodes_ + node]) return true;
    return runs_.unseed(node, work_limit);
  }

  bool may_matter(Index node) const override {
    return role_ == Role::immune ? runs_.active(node) : runs_.can_gain(node);
  }

  Role role_;
  int64_t nodes_;
  // By run and node: whether the run drew it as a seed, so that it stays one when it is released.
  Buffer<uint8_t> is_seed_anyway_;
};

}  // namespace cascadence
