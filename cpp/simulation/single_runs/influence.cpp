// Each node's marginal gain, by continuing a finished run with that node as one more seed and
// taking the result back. The cost follows the avalanche that the node sets off, and not the whole
// cascade. trials.hpp says which nodes a trial seeds.

#include <bit>
#include <map>

#include "simulation/runner.hpp"
#include "simulation/single_runs/avalanche.hpp"
#include "simulation/single_runs/deadline_runs.hpp"
#include "simulation/single_runs/reversible_sample.hpp"
#include "simulation/trials.hpp"

namespace cascadence {
namespace {

struct GainPlan {
  const Graph& network;
  const GainQuestion& question;
  Seeding seeding;
  NodeValues node_values;
};

// Trials that activate the same hubs. Each alone would visit all arcs of those hubs, which on a
// star takes time as the square of its size. So the hubs are activated once, for the whole group.
class HubGroups {
 public:
  // A hub has more followers than the square root of the graph's size. If each of them made it
  // adopt, their trials together would cost more than a pass over the graph.
  explicit HubGroups(const Graph& graph)
      : out_(graph.out()),
        pass_(int64_t{graph.num_arcs()} + graph.num_nodes()),
        hub_degree_(static_cast<Index>(std::sqrt(pass_))) {}

  bool is_hub(Index node) const { return out_.size(node) > hub_degree_; }

  // Postpones the trial of a node, which activates these hubs, until `drain`.
  void add(Index node, Buffer<Index>& hubs) {
    std::sort(hubs.begin(), hubs.end());
    groups_[std::vector(hubs.begin(), hubs.end())].push_back(node);
  }

  // Calls visit(hubs, nodes) for each group, and forgets the groups. `hubs` is empty where sharing
  // them would save less than the pass over the graph that activating them may cost.
  template <class Visit>
  void drain(Visit visit) {
    for (const auto& [hubs, nodes] : groups_) {
      int64_t arcs = 0;
      for (const Index hub : hubs) arcs += out_.size(hub);
      const bool saves = arcs * (std::ssize(nodes) - 1) >= pass_;
      visit(std::span(hubs).first(saves ? hubs.size() : 0), nodes);
    }
    groups_.clear();
  }

 private:
  const Adjacency& out_;
  int64_t pass_;  // the work of visiting everything once
  Index hub_degree_;
  std::map<std::vector<Index>, std::vector<Index>> groups_;
};

// One thread's worker. A task finishes one run, and then seeds each node in turn and takes it back.
//
// Many nodes may set off the same large avalanche. So the states after a few large ones are cached,
// and `ignites_` records whose trials are known to reach each. By monotonicity, a trial that
// activates all the seeds of such a trial reaches that state too, and so restarts from it.
template <class Rule>
class GainWorker {
 public:
  GainWorker(const GainPlan& plan, const Rule& rule, const Needs<Rule>& needs, Context& context)
      : gains(plan.network.num_nodes()),
        plan_(plan),
        needs_(needs),
        rule_(rule),
        context_(context),
        run_seeds_(plan.seeding, plan.network),
        trials_(plan.network, plan.question),
        groups_(rule.graph()),
        avalanche_(rule, plan.node_values, context),
        from_hubs_(rule, plan.node_values, context),
        pace_(context) {}

  // Finishes one run, and measures each node's gain in it. Trials that activate the same hubs are
  // put off and made together, so that the hubs' avalanche is spread only once.
  void run(int64_t index) {
    const Random streams = Random(plan_.question.random_key).child(index);
    picks_ = streams.child(2);
    avalanche_.begin_run(base_, needs_, streams.child(0));
    const std::span<const Adoption> seeds = run_seeds_.draw(streams.child(1), context_);
    trials_.begin(seeds);
    for (const Adoption& seed : seeds) avalanche_.seed(seed.node);
    avalanche_.finish();
    size_without_ = base_.size;

    ignites_.assign(base_.lacking.size(), 0);
    for (RunState<Rule>& state : kept_) state.size = 0;
    for (Index node = 0; node < std::ssize(gains); ++node) try_or_put_off(node);
    groups_.drain([&](std::span<const Index> hubs, std::span<const Index> nodes) {
      try_beside(hubs, nodes);
    });
    context_.advance(1);
  }

  Buffer<Moments> gains;

 private:
  using Kept = uint8_t;  // a bit for each kept state
  static constexpr int kKept = 8;
  static constexpr int kNoState = -1;
  // Copying a state takes about as long as visiting one arc for every so many nodes.
  static constexpr int64_t kNodesPerVisit = 4;
  static constexpr int64_t kFewVisits = 64;  // an avalanche this small is never worth caching

  // Adds the node's gain in this run. If its trial activates hubs at once, it joins their group
  // instead, and is tried later.
  void try_or_put_off(Index node) {
    pace_();
    const std::span<const Index> seeds = trials_.seeds_of(node, picks_);
    hubs_.clear();
    if (seeds.size() > 1) {
      for (const Index seed : seeds) {
        if (!base_.active(seed) && groups_.is_hub(seed)) hubs_.push_back(seed);
      }
    } else if (base_.active(node)) {
      return;
    } else if (!tips_anyone(node)) {
      return gains[node].change(0, plan_.node_values(node));
    } else {
      rule_.for_followers(node, [&](Index follower, auto amount) {
        if (is_tipped(follower, amount) && groups_.is_hub(follower)) hubs_.push_back(follower);
      });
    }
    if (!hubs_.empty()) return groups_.add(node, hubs_);
    gains[node].change(0, size_with(node) - size_without_);
  }

  // Adds the gains of nodes whose trials all activate these hubs, which are activated only once.
  void try_beside(std::span<const Index> hubs, std::span<const Index> nodes) {
    from_hubs_.begin(base_);
    for (const Index hub : hubs) from_hubs_.seed(hub);
    from_hubs_.spread([](Index) { return false; });
    base_.size = from_hubs_.size();
    for (const Index node : nodes) gains[node].change(0, size_with(node) - size_without_);
    base_.size = size_without_;
    from_hubs_.take_back();
  }

  // Whether the follower is inactive, and this much more exposure would make it adopt.
  bool is_tipped(Index follower, typename Rule::Amount amount) const {
    const auto lacking = base_.lacking[follower];
    return (lacking > 0) & (lacking <= amount);
  }

  // Whether the node alone makes some follower adopt. Most do not, and need no avalanche.
  bool tips_anyone(Index node) const {
    bool tips = false;
    rule_.for_followers(node,
                        [&](Index follower, auto amount) { tips |= is_tipped(follower, amount); });
    return tips;
  }

  // The size of the cascade in the node's trial.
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

  // Spreads the node's trial from `start`. It stops early if it is found to reach a larger cached
  // state, and returns the index of the largest such. Otherwise it returns kNoState.
  int try_from(RunState<Rule>& start, Index node) {
    Kept larger = 0;
    for (int i = 0; i < kKept; ++i) larger |= (kept_[i].size > start.size) << i;
    avalanche_.begin(start);
    for (const Index seed : trials_.seeds_of(node, picks_)) avalanche_.seed(seed);

    Kept found = 0;
    igniters_.clear();
    int64_t next_review = 0;
    avalanche_.spread([&](Index reached) {
      if (plan_.question.followers == 0) return (found = ignites_[reached] & larger) != 0;
      // With followers, reaching a node is not enough: all seeds of its trial must be active, which
      // may happen much later. So such nodes are listed, and checked whenever the work has doubled.
      if (ignites_[reached] & larger) igniters_.push_back(reached);
      if (avalanche_.visits() < next_review) return false;
      next_review = 2 * avalanche_.visits() + kFewVisits;
      for (const Index igniter : igniters_) {
        bool is_included = true;
        for (const Index seed : trials_.seeds_of(igniter, picks_))
          is_included &= start.active(seed);
        if (is_included) found |= ignites_[igniter] & larger;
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

  // Caches the state that the node's trial has reached, in place of the smallest cached one. If
  // that state is cached already, it only notes that the node reaches it.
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
  Trials trials_;
  HubGroups groups_;
  Random picks_;  // of followers, in this run
  Avalanche<Rule> avalanche_, from_hubs_;
  RunState<Rule> base_, kept_[kKept];
  int64_t size_without_ = 0;  // of this run's cascade, with no trial
  Buffer<Kept> ignites_;      // per node
  Buffer<Index> igniters_, hubs_;
  Pace pace_;
};

// One thread's worker for gains by a deadline; a task is one run. Even a node that adopts anyway
// can gain, since as a seed it acts sooner. So every node is tried.
template <class Rule>
class DeadlineWorker {
 public:
  DeadlineWorker(const GainPlan& plan, const Rule& rule, Context& context)
      : gains(plan.network.num_nodes()),
        network_(plan.network),
        question_(plan.question),
        rule_(rule),
        context_(context),
        seeding_(question_.seeds, question_.seed_count, 1),
        run_seeds_(seeding_, network_),
        trials_(network_, question_) {}

  // Finishes one run, and measures each node's gain by the deadline. Trials that seed the same hubs
  // are made together, so that those are seeded only once.
  void run(int64_t run) {
    const SamplePlan plan{Role::seed,       question_.seeds, 1, false, question_.seed_count,
                          question_.values, question_.scheme};
    const Random streams = Random(question_.random_key).child(run);
    sample_.emplace(rule_, network_, plan, std::span<const Index>(), streams, context_);
    trials_.begin(run_seeds_.draw(seeding_of_run(streams, 0), context_));
    size_without_ = sample_->size();
    picks_ = streams.child(1);

    HubGroups groups(rule_.graph());
    Buffer<Index> hubs;
    for (Index node = 0; node < std::ssize(gains); ++node) {
      hubs.clear();
      for (const Index seed : trials_.seeds_of(node, picks_)) {
        if (groups.is_hub(seed)) hubs.push_back(seed);
      }
      groups.add(node, hubs);
    }
    groups.drain([&](std::span<const Index> seeded_hubs, std::span<const Index> nodes) {
      for (const Index hub : seeded_hubs) sample_->choose(hub);
      sample_->keep();
      try_all(nodes);
      for (const Index hub : seeded_hubs) sample_->release(hub, INT64_MAX);
      sample_->keep();
    });
    context_.advance(1);
  }

  Buffer<Moments> gains;

 private:
  // Adds the gains of these nodes. Many of them may each make the same hub adopt sooner, and each
  // would then visit all its arcs. So the hub is moved earlier once for the group, by as much as
  // all of them would move it. Some may move it further, or move another hub, hence the recursion.
  void try_all(std::span<const Index> nodes) {
    DeadlineRuns<Rule>& runs = sample_->runs();
    HubGroups groups(rule_.graph());
    Buffer<Index> hastened;
    for (const Index node : nodes) {
      hastened.clear();
      rule_.for_followers(node, [&](Index follower, auto amount) {
        if (hastened.empty() && groups.is_hub(follower) &&
            runs.would_hasten(node, follower, amount))
          hastened.push_back(follower);
      });
      groups.add(node, hastened);
    }
    groups.drain([&](std::span<const Index> hub, std::span<const Index> group) {
      if (hub.empty()) {
        for (const Index node : group) try_one(node);
        return;
      }
      const int32_t own_step = runs.hasten(hub[0]);
      runs.keep();
      try_all(group);
      runs.unhasten(hub[0], own_step);
      runs.keep();
    });
  }

  void try_one(Index node) {
    for (const Index seed : trials_.seeds_of(node, picks_)) sample_->choose(seed);
    gains[node].change(0, sample_->size() - size_without_);
    sample_->undo();
  }

  const Graph& network_;
  const GainQuestion& question_;
  const Rule& rule_;
  Context& context_;
  Seeding seeding_;
  RunSeeds run_seeds_;
  Trials trials_;
  std::optional<NodeSample<Rule, DeadlineRuns<Rule>>> sample_;  // of the present run alone
  int64_t size_without_ = 0;
  Random picks_;
};

}  // namespace

// Each node's mean marginal gain as a further seed: in the end, or by the deadline if there is one.
Estimates ThresholdProcess::gains(const GainQuestion& question, Context& context) const {
  question.require_fits(network());
  const int64_t runs = question.runs;
  const GainPlan plan{network_, question, Seeding(question.seeds, question.seed_count, runs),
                      NodeValues(network_.num_nodes(), question.values)};
  Buffer<Moments> gains(network_.num_nodes());
  const auto add_up = [&](auto make) {
    for (const auto& worker :
         share_tasks(runs, threads_for_runs(*this, runs, context), context, make)) {
      for (std::size_t node = 0; node < gains.size(); ++node) gains[node] += worker->gains[node];
    }
  };
  with_rule([&]<class Rule>(const Rule& rule) {
    if (question.scheme.steps) {
      add_up([&] { return std::make_unique<DeadlineWorker<Rule>>(plan, rule, context); });
    } else {
      const Needs needs(rule);
      add_up([&] { return std::make_unique<GainWorker<Rule>>(plan, rule, needs, context); });
    }
  });
  return Estimates(gains, runs, plan.node_values.total());
}

}  // namespace cascadence
