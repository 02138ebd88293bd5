// Each node's gain, by continuing a finished run with that node as one more seed and taking the
// result back. The cost follows the avalanche that the node sets off, and not the whole cascade.

#include <bit>

#include "simulation/runner.hpp"
#include "simulation/single_runs/avalanche.hpp"

namespace cascadence {
namespace {

struct GainPlan {
  const Graph& graph;
  Seeding seeding;
  int64_t followers;
  uint64_t key;
  NodeValues node_values;
};

// Finishes a run, and then tries each node and takes it back.
//
// Many nodes may set off the same large avalanche. So the state after one is kept, with the nodes
// that are known to ignite it. A trial that comes to include the trial of such a node must end
// above that state, and starts again from there.
template <class Rule>
class GainWorker {
 public:
  GainWorker(const GainPlan& plan, const Rule& rule, const Needs<Rule>& needs, Context& context)
      : gains(plan.graph.num_nodes()),
        plan_(plan),
        needs_(needs),
        rule_(rule),
        context_(context),
        run_seeds_(plan.seeding, plan.graph),
        avalanche_(rule, plan.node_values, context) {}

  void run(int64_t index) {
    const Random streams = Random(plan_.key).child(index);
    picks_ = streams.child(2);
    avalanche_.begin_run(base_, needs_, streams.child(0));
    for (const Adoption& seed : run_seeds_.draw(streams.child(1), context_))
      avalanche_.seed(seed.node);
    avalanche_.finish();

    ignites_.assign(base_.lacking.size(), 0);
    for (RunState<Rule>& state : kept_) state.size = 0;
    for (Index node = 0; node < std::ssize(gains); ++node) {
      if (plan_.followers == 0 && base_.active(node)) continue;
      const bool alone = plan_.followers == 0 && !tips_anyone(node);
      gains[node].change(0, alone ? plan_.node_values(node) : size_with(node) - base_.size);
    }
    context_.advance(1);
  }

  Buffer<Moments> gains;

 private:
  using Kept = uint8_t;  // a bit for each kept state
  static constexpr int kKept = 8;
  static constexpr int kNoState = -1;
  // Copying a state takes about as long as visiting one arc for every so many nodes.
  static constexpr int64_t kNodesPerVisit = 4;
  static constexpr int64_t kFewVisits = 64;

  template <class Visit>
  void for_tried_with(Index node, Visit visit) const {
    for_some_followers(plan_.graph, node, plan_.followers, picks_, visit);
  }

  bool tips_anyone(Index node) const {
    bool tips = false;
    rule_.for_followers(node, [&](Index follower, auto amount) {
      const auto lacking = base_.lacking[follower];
      tips |= (lacking > 0) & (lacking <= amount);
    });
    return tips;
  }

  int64_t size_with(Index node) {
    Kept ignited = 0;
    RunState<Rule>* start = &base_;
    for (int larger; (larger = try_from(*start, node)) != kNoState; start = &kept_[larger]) {
      ignited |= 1 << larger;
      avalanche_.take_back();
    }
    ignites_[node] = ignited;
    const int64_t size = avalanche_.size();
    if (avalanche_.visits() > kFewVisits + std::ssize(gains) / kNodesPerVisit) keep(*start, node);
    avalanche_.take_back();
    return size;
  }

  // Spreads to the end, or until it finds that it ignites a larger state, which it returns.
  int try_from(RunState<Rule>& start, Index node) {
    Kept larger = 0;
    for (int i = 0; i < kKept; ++i) larger |= (kept_[i].size > start.size) << i;
    avalanche_.begin(start);
    avalanche_.seed(node);
    for_tried_with(node, [&](Index follower) { avalanche_.seed(follower); });

    Kept found = 0;
    suspects_.clear();
    int64_t next_review = 0;
    avalanche_.spread([&](Index reached) {
      if (plan_.followers == 0) return (found = ignites_[reached] & larger) != 0;
      // A node's trial includes its followers, who may become active long after it does.
      if (ignites_[reached] & larger) suspects_.push_back(reached);
      if (avalanche_.visits() < next_review) return false;
      next_review = 2 * avalanche_.visits() + kFewVisits;
      for (const Index suspect : suspects_) {
        bool is_included = true;
        for_tried_with(suspect, [&](Index follower) { is_included &= start.active(follower); });
        if (is_included) found |= ignites_[suspect] & larger;
      }
      return found != 0;
    });

    int largest = kNoState;
    for (; found; found &= found - 1) {
      const int i = std::countr_zero(found);
      if (largest == kNoState || kept_[i].size > kept_[largest].size) largest = i;
    }
    return largest;
  }

  // Keeps the state that the node's trial has reached, in place of the smallest.
  void keep(const RunState<Rule>& reached, Index node) {
    const int64_t size = avalanche_.size();
    int smallest = 0;
    for (int i = 0; i < kKept; ++i) {
      if (kept_[i].size == size && same_nodes(kept_[i], reached)) {
        ignites_[node] |= 1 << i;
        return;
      }
      if (kept_[i].size < kept_[smallest].size) smallest = i;
    }
    if (kept_[smallest].size >= size || &kept_[smallest] == &reached) return;
    if (kept_[smallest].size > 0) {
      for (Kept& mask : ignites_) mask &= ~(1 << smallest);
    }
    kept_[smallest] = {reached.lacking, size};
    ignites_[node] |= 1 << smallest;
  }

  bool same_nodes(const RunState<Rule>& a, const RunState<Rule>& b) const {
    for (Index node = 0; node < std::ssize(gains); ++node) {
      if (a.active(node) != b.active(node)) return false;
    }
    return true;
  }

  const GainPlan& plan_;
  const Needs<Rule>& needs_;
  const Rule& rule_;
  Context& context_;
  RunSeeds run_seeds_;
  Random picks_;  // of followers, in this run
  Avalanche<Rule> avalanche_;
  RunState<Rule> base_, kept_[kKept];
  Buffer<Kept> ignites_;  // per node
  std::vector<Index> suspects_;
};

// By a deadline even an active node can gain, since as a seed it acts sooner. So all are tried.
class DeadlineWorker {
 public:
  DeadlineWorker(const Process& process, const GainQuestion& question, Context& context)
      : gains(process.network().num_nodes()),
        process_(process),
        question_(question),
        context_(context) {}

  void run(int64_t run) {
    const SamplePlan plan{Role::seed,       question_.seeds, 1, false, question_.seed_count,
                          question_.values, question_.scheme};
    const Random streams = Random(question_.random_key).child(run);
    const auto sample = process_.sample(plan, {}, streams, context_);
    const int64_t before = sample->size();
    for (Index node = 0; node < std::ssize(gains); ++node) {
      sample->choose(node);
      for_some_followers(process_.network(), node, question_.followers, streams.child(1),
                         [&](Index follower) { sample->choose(follower); });
      gains[node].change(0, sample->size() - before);
      sample->undo();
    }
    context_.advance(1);
  }

  Buffer<Moments> gains;

 private:
  const Process& process_;
  const GainQuestion& question_;
  Context& context_;
};

}  // namespace

Estimates ThresholdProcess::gains(const GainQuestion& question, Context& context) const {
  question.require_fits(network());
  const int64_t runs = question.runs;
  const GainPlan plan{network_, Seeding(question.seeds, question.seed_count, runs),
                      question.followers, question.random_key,
                      NodeValues(network_.num_nodes(), question.values)};
  Buffer<Moments> gains(network_.num_nodes());
  const auto add_up = [&](auto make) {
    for (const auto& worker :
         share_tasks(runs, threads_for_runs(*this, runs, context), context, make)) {
      for (std::size_t node = 0; node < gains.size(); ++node) gains[node] += worker->gains[node];
    }
  };
  if (question.scheme.steps) {
    add_up([&] { return std::make_unique<DeadlineWorker>(*this, question, context); });
  } else {
    with_rule([&]<class Rule>(const Rule& rule) {
      const Needs needs(rule);
      add_up([&] { return std::make_unique<GainWorker<Rule>>(plan, rule, needs, context); });
    });
  }
  return Estimates(gains, runs, plan.node_values.total());
}

}  // namespace cascadence
