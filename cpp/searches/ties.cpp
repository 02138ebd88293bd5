#include "searches/ties.hpp"

#include <queue>
#include <stdexcept>

#include "simulation/seeding.hpp"

namespace cascadence {

// A tie changes what its ends have, and under shares also what they need. So either end may then
// adopt, or be taken back with all that rested on it, as in reversible_run.hpp.
class TieProcess::Runs final : public Sample {
 public:
  Runs(const TieProcess& process, int64_t runs, std::span<const Index> chosen, Random random,
       Context& context)
      : process_(process),
        model_(process.model_),
        graph_(model_.graph),
        timing_(model_.plan.scheme.timing),
        node_values_(graph_.num_nodes(), model_.plan.values),
        runs_(runs),
        random_(random),
        pace_(context),
        is_there_(graph_.num_arcs(), 0),
        totals_(graph_.num_nodes(), 0),
        states_(runs * graph_.num_nodes()) {
    for (Index arc = 0; arc < graph_.num_arcs(); ++arc) {
      if (model_.tie_of[arc] == kNone || !model_.adds) flip_arc(arc);
    }
    for (const Index tie : chosen) flip_tie(tie);
    const Seeding seeding(model_.plan.seeds, model_.plan.seed_count, runs);
    RunSeeds seeds(seeding, graph_);
    for (int64_t run = 0; run < runs; ++run) {
      select(run);
      start(seeds.draw(stream_.child(kSeeds), context));
      keep();
    }
  }

  void choose(Index tie) override { switch_tie(tie, runs_); }
  bool release(Index tie, int64_t) override {
    switch_tie(tie, runs_);
    return true;
  }
  void keep() override {
    log_.clear(), switched_.clear();
    kept_size_ = size_;
  }
  void undo() override {
    for (; !log_.empty(); log_.pop_back()) *log_.back().first = log_.back().second;
    for (; !switched_.empty(); switched_.pop_back()) flip_tie(switched_.back());
    size_ = kept_size_;
  }
  int64_t size() override { return size_; }
  int64_t work() const override { return work_; }
  Shortfall shortfall(Index) const override { return {}; }
  Index lost_node(Random&) override { return kNone; }

  void changes(std::span<const Index> ties, bool, int64_t most_work,
               std::span<double> out) override {
    constexpr int64_t kWorkPerTrial = 16;  // in one run, usually
    const int64_t runs =
        std::clamp<int64_t>(most_work / (kWorkPerTrial * std::ssize(ties) + 1), 1, runs_);
    std::fill(out.begin(), out.end(), 0.0);
    const int64_t start = work_;
    for (std::size_t i = 0; i < ties.size() && (work_ - start) / kWorkPerTrial <= most_work; ++i) {
      switch_tie(ties[i], runs);
      out[i] = static_cast<double>(size_ - kept_size_) * runs_ / runs;
      undo();
    }
  }

 private:
  enum Stream { kSeeds, kThresholds, kImmunity, kCoins, kWaits, kSpontaneous };
  static constexpr int64_t kSeed = 0, kInactive = INT64_MAX;

  struct State {
    double threshold;
    int64_t time;  // with a deadline its step, and else only the order of adoption
    Index given,
        given_before;  // by its active neighbours, and by those before it; not with a deadline
  };

  void select(int64_t run) {
    run_ = &states_[run * graph_.num_nodes()];
    stream_ = random_.child(run);
    coins_ = stream_.child(kCoins);
  }
  double uniform(Stream stream, Index node) const {
    return stream_.child(stream).skip(node).uniform();
  }
  State& change(Index node) {
    log_.emplace_back(&run_[node], run_[node]);
    return run_[node];
  }

  void flip_arc(Index arc) {
    is_there_[arc] = !is_there_[arc];
    totals_[process_.arcs_[arc].target] +=
        is_there_[arc] ? model_.amounts[arc] : -model_.amounts[arc];
  }
  void flip_tie(Index tie) {
    for (const Index arc : process_.of_tie_[tie]) {
      if (arc != kNone) flip_arc(arc);
    }
  }

  Index amount(Index arc) const {
    const bool is_live = model_.chances.empty() || coins_.skip(arc).uniform() < model_.chances[arc];
    return is_live ? model_.amounts[arc] : 0;
  }
  bool is_met(Index node, Index given) const {
    const double threshold = run_[node].threshold;
    return threshold <= 0 ||
           (given > 0 && given >= threshold * (model_.are_shares ? totals_[node] : 1));
  }

  // Calls visit(follower, amount).
  template <class Visit>
  void for_followers(Index node, Visit visit) {
    const Adjacency& out = graph_.out();
    work_ += 1 + out.size(node);
    pace_();
    for (Index i = out.offsets[node]; i < out.offsets[node + 1]; ++i) {
      const Index arc = process_.outgoing_[i];
      if (const Index given = is_there_[arc] ? amount(arc) : 0) visit(out.nodes[i], given);
    }
  }

  void start(std::span<const Adoption> seeds) {
    Random levels = stream_.child(kThresholds), immunity = stream_.child(kImmunity);
    for (Index node = 0; node < graph_.num_nodes(); ++node) {
      const double drawn = model_.quantiles[levels.below(std::ssize(model_.quantiles))];
      const bool is_able =
          model_.susceptible[node] == 1 || immunity.uniform() < model_.susceptible[node];
      run_[node] = {is_able ? model_.thresholds[node] + drawn : INFINITY, kInactive, 0, 0};
    }
    work_ += graph_.num_nodes();
    for (const Adoption& seed : seeds)
      run_[seed.node].time = kSeed, size_ += node_values_(seed.node);
    for (const Adoption& seed : seeds) {
      for_followers(seed.node, [&](Index follower, Index given) { run_[follower].given += given; });
    }
    for (Index node = 0; node < graph_.num_nodes(); ++node) reconsider(node);
    settle();
  }

  void switch_tie(Index tie, int64_t runs) {
    flip_tie(switched_.emplace_back(tie));
    const auto [first, second] = process_.of_tie_[tie];
    for (int64_t run = 0; run < runs && first != kNone; ++run) {
      constexpr int64_t kWorkPerRun = 8;  // for two places in memory that are far apart
      work_ += kWorkPerRun;
      select(run);
      for (const Index arc : {first, second}) {
        if (arc == kNone) continue;
        const auto [source, target] = process_.arcs_[arc];
        if (run_[source].time == kInactive) continue;
        const Index given = is_there_[arc] ? amount(arc) : -amount(arc);
        State& state = change(target);
        state.given += given;
        if (run_[source].time < state.time) state.given_before += given;
      }
      for (const Index arc : {first, second}) {
        if (arc != kNone) reconsider(process_.arcs_[arc].target);
      }
      settle();
    }
  }

  void reconsider(Index node) {
    const State& state = run_[node];
    if (state.time == kSeed) return;
    if (model_.plan.scheme.steps) return schedule(node);
    if (state.time != kInactive && !is_met(node, state.given_before))
      drop(node);
    else if (state.time == kInactive && is_met(node, state.given))
      waiting_.push_back(node);
  }

  void settle() {
    if (model_.plan.scheme.steps) return settle_times();
    for (std::size_t i = 0; i < dropped_.size(); ++i) {
      const auto [node, time] = dropped_[i];
      waiting_.push_back(node);
      for_followers(node, [&, when = time](Index follower, Index given) {
        State& state = change(follower);
        state.given -= given;
        if (state.time > when && state.time != kInactive &&
            !is_met(follower, state.given_before -= given))
          drop(follower);
      });
    }
    for (std::size_t i = 0; i < waiting_.size(); ++i) {
      const Index node = waiting_[i];
      if (run_[node].time != kInactive || !is_met(node, run_[node].given)) continue;
      State& own = change(node);
      own.time = ++latest_, own.given_before = own.given;
      size_ += node_values_(node);
      for_followers(node, [&](Index follower, Index given) {
        State& state = change(follower);
        state.given += given;
        if (state.time == kInactive && is_met(follower, state.given)) waiting_.push_back(follower);
      });
    }
    dropped_.clear(), waiting_.clear();
  }

  void drop(Index node) {
    dropped_.emplace_back(node, std::exchange(change(node).time, kInactive));
    size_ -= node_values_(node);
  }

  // With a deadline, steps are corrected from the earliest on (Ramalingam and Reps 1996).
  void schedule(Index node) {
    if (run_[node].time == kSeed) return;
    const int64_t due = step_of(node);
    if (due != run_[node].time) due_.emplace(std::min(due, run_[node].time), node);
  }

  void settle_times() {
    while (!due_.empty()) {
      const auto [key, node] = due_.top();
      due_.pop();
      const int64_t due = step_of(node), time = run_[node].time;
      if (due == time || key != std::min(due, time)) continue;
      const int64_t now = change(node).time = due < time ? due : kInactive;
      size_ += node_values_(node) * ((now != kInactive) - (time != kInactive));
      if (now == kInactive) schedule(node);
      for_followers(node, [&, earliest = key](Index follower, Index) {
        if (run_[follower].time > earliest) schedule(follower);
      });
    }
  }

  // From its neighbours' present steps.
  int64_t step_of(Index node) {
    const Adjacency& in = graph_.in();
    const int64_t deadline = *model_.plan.scheme.steps;
    if (run_[node].threshold == INFINITY) return kInactive;  // it is immune
    work_ += 1 + in.size(node);
    arrivals_.clear();
    for (Index arc = in.offsets[node]; arc < in.offsets[node + 1]; ++arc) {
      if (is_there_[arc] && run_[in.nodes[arc]].time < deadline)
        arrivals_.emplace_back(run_[in.nodes[arc]].time, amount(arc));
    }
    std::sort(arrivals_.begin(), arrivals_.end());
    double step = is_met(node, 0) ? 1 : INFINITY;
    for (Index i = 0, given = 0; step == INFINITY && i < std::ssize(arrivals_); ++i) {
      if (is_met(node, given += arrivals_[i].second)) step = arrivals_[i].first + 1.0;
    }
    if (timing_.rate < 1)
      step += std::floor(std::log1p(-uniform(kWaits, node)) / std::log1p(-timing_.rate));
    double unprompted = 1;
    const double drawn = timing_.spontaneous.empty() ? 0 : uniform(kSpontaneous, node);
    for (int64_t t = 1; !timing_.spontaneous.empty() && t < step && t <= deadline; ++t) {
      if ((unprompted *= 1 - timing_.spontaneous_at(t)) < drawn) step = t;
    }
    return step <= deadline ? static_cast<int64_t>(step) : kInactive;
  }

  using Timed = std::pair<int64_t, Index>;

  const TieProcess& process_;
  const TieModel& model_;
  const Graph& graph_;
  const Timing& timing_;
  NodeValues node_values_;
  int64_t runs_;
  Random random_, stream_{0}, coins_{0};
  Pace pace_;
  Buffer<uint8_t> is_there_;
  Buffer<Index> totals_;
  Buffer<State> states_;
  State* run_ = nullptr;
  int64_t size_ = 0, kept_size_ = 0, work_ = 0, latest_ = kSeed;
  Buffer<std::pair<State*, State>> log_;
  Buffer<Index> switched_, waiting_;
  Buffer<std::pair<Index, int64_t>> dropped_;
  Buffer<Timed> arrivals_;
  std::priority_queue<Timed, Buffer<Timed>, std::greater<>> due_;
};

TieProcess::TieProcess(const TieModel& model, const Graph& ties, Context& context)
    : model_(model),
      ties_(ties),
      outgoing_(model.graph.num_arcs()),
      of_tie_(ties.num_nodes(), {kNone, kNone}) {
  const Graph& graph = model.graph;
  const std::size_t arcs = graph.num_arcs();
  require(model.amounts.size() == arcs && model.tie_of.size() == arcs &&
              (model.chances.empty() || model.chances.size() == arcs),
          "each arc needs its numbers");
  require(std::ssize(model.thresholds) == graph.num_nodes() && !model.quantiles.empty(),
          "each node needs a threshold");
  require_chances(graph, model.susceptible);
  require_chances(graph, model.plan.seeds);
  Buffer<Index> next = graph.out().offsets;
  Pace pace(context);
  for (Index node = 0; node < graph.num_nodes(); ++node, pace()) {
    for (const Index source : graph.in()[node]) {
      const auto arc = static_cast<Index>(arcs_.size());
      arcs_.push_back({source, node});
      outgoing_[next[source]++] = arc;
      const Index tie = model.tie_of[arc];
      require(tie >= kNone && tie < ties.num_nodes(), "a tie does not exist");
      if (tie != kNone) of_tie_[tie][of_tie_[tie][0] != kNone] = arc;
    }
  }
}

Engine TieProcess::engine(const UpdateScheme&, const Workload&, Context&) const {
  throw std::invalid_argument("ties have samples, but no runs of their own");
}

std::unique_ptr<Sample> TieProcess::sample(const SamplePlan& plan, std::span<const Index> chosen,
                                           Random random, Context& context) const {
  return std::make_unique<Runs>(*this, plan.runs, chosen, random, context);
}

std::vector<NodeSet> search_ties(const TieModel& model, const Graph& ties,
                                 const Candidates& candidates, int64_t budget,
                                 std::span<const NodeSet> starts, int64_t work, uint64_t random_key,
                                 Context& context) {
  const TieProcess process(model, ties, context);
  const Buffer<double> no_seeds(ties.num_nodes(), 0.0);
  // Added ties should raise the size, as seeds do, and cut ones lower it. The search takes the
  // scale of sizes from its mean.
  const NodeValues node_values(model.graph.num_nodes(), model.plan.values);
  const Buffer<int64_t> values(
      ties.num_nodes(),
      std::max<int64_t>(node_values.total() / std::max(node_values.nodes(), ties.num_nodes()), 1));
  const SamplePlan plan{
      model.adds ? Role::seed : Role::immune, no_seeds, model.plan.runs, false, 0, values};
  std::vector<NodeSet> sets =
      local_search(process, {plan, candidates, false, budget, work, random_key}, starts, context);
  context.for_each(std::ssize(sets), context.threads(), [&](int64_t i, int) {
    const auto sample = process.sample(plan, sets[i], Random(~random_key), context);
    std::erase_if(sets[i], [&](Index tie) {
      const int64_t with = sample->size();
      sample->release(tie);
      const bool is_idle = model.adds ? sample->size() >= with : sample->size() <= with;
      is_idle ? sample->keep() : sample->undo();
      return is_idle;
    });
  });
  return sets;
}

}  // namespace cascadence
