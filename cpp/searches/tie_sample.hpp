#pragma once

// A sample of runs in which ties can be switched on and off.
//
// The runs are those of the other searches, on the network with all candidate ties. An arc that is
// switched off gives an amount of 0. Under shares its target also needs less, in proportion to the
// in-weight that it has left. Either end of a tie may then adopt, or be taken back.

#include "searches/ties.hpp"
#include "simulation/single_runs/logged_runs.hpp"
#include "simulation/single_runs/reversible_sample.hpp"

namespace cascadence {

struct TieArc {
  Index source, target;
  Index incoming, outgoing;  // its positions in `Graph::in` and in `Graph::out`
};

// The arcs of each tie: one in a directed network, two in an undirected one, and none for no tie.
class TieArcs {
 public:
  TieArcs(const Graph& graph, std::span<const Index> ends) : each_(graph.directed() ? 1 : 2) {
    require(ends.size() % 2 == 0, "each tie needs two ends");
    for (const Index end : ends) require(end >= 0 && end < graph.num_nodes(), "no such node");
    for (std::size_t i = 0; i < ends.size(); i += 2) {
      add(graph, ends[i], ends[i + 1]);
      if (!graph.directed()) add(graph, ends[i + 1], ends[i]);
    }
  }

  Index num_ties() const { return static_cast<Index>(arcs_.size() / each_); }
  std::span<const TieArc> operator[](Index tie) const {
    if (tie >= num_ties()) return {};
    return std::span(arcs_).subspan(tie * each_, each_);
  }

 private:
  void add(const Graph& graph, Index source, Index target) {
    const Index incoming = graph.arc(source, target);
    require(incoming != kNone, "a tie is no edge of the network");
    const std::span<const Index> followers = graph.out()[source];
    const auto found = std::lower_bound(followers.begin(), followers.end(), target);
    const auto outgoing =
        static_cast<Index>(graph.out().offsets[source] + (found - followers.begin()));
    arcs_.push_back({source, target, incoming, outgoing});
  }

  std::size_t each_;
  Buffer<TieArc> arcs_;
};

// A rule of exposure (see exposure.hpp) whose arcs can be switched off. All start switched on.
template <class Rule>
class SwitchedRule {
 public:
  using Amount = typename Rule::Amount;

  explicit SwitchedRule(Rule rule) : rule_(std::move(rule)) {
    for (Index node = 0; node < graph().num_nodes(); ++node) {
      rule_.for_sources(node, [&](Index, Amount amount) { incoming_.push_back(amount); });
      rule_.for_followers(node, [&](Index, Amount amount) { outgoing_.push_back(amount); });
    }
  }

  // Returns how much more the arc now gives.
  Amount flip(const TieArc& arc) {
    const Amount before = incoming_[arc.incoming];
    const Amount after = before > 0 ? 0 : rule_.along(arc.outgoing);
    incoming_[arc.incoming] = outgoing_[arc.outgoing] = after;
    return after - before;
  }

  const Graph& graph() const { return rule_.graph(); }
  auto draw_of(Index node) const { return rule_.draw_of(node); }
  double in_neighbours(Index node, Amount amount) const {
    return rule_.in_neighbours(node, amount);
  }

  template <class Visit>
  void for_followers(Index node, Visit visit) const {
    const Amount* amount = outgoing_.data() + graph().out().offsets[node];
    for (const Index follower : graph().out()[node]) visit(follower, *amount++);
  }
  template <class Visit>
  void for_sources(Index node, Visit visit) const {
    const Amount* amount = incoming_.data() + graph().in().offsets[node];
    for (const Index source : graph().in()[node]) visit(source, *amount++);
  }

 private:
  Rule rule_;
  Buffer<Amount> incoming_, outgoing_;
};

template <class Rule, template <class> class Runs>
class TieSample final : public ReversibleSample<SwitchedRule<Rule>, Runs<SwitchedRule<Rule>>> {
  using Amount = typename Rule::Amount;
  using Base = ReversibleSample<SwitchedRule<Rule>, Runs<SwitchedRule<Rule>>>;
  using Base::count_, Base::rule_, Base::runs_, Base::selected_;

 public:
  // Switches the ties to the state in which those in `chosen` are added or cut, and then draws and
  // finishes each run.
  TieSample(const Rule& rule, const CandidateTies& ties, const TieArcs& arcs,
            const SamplePlan& plan, std::span<const Index> chosen, Random random, Context& context)
      : Base(SwitchedRule<Rule>(rule), rule.graph(), plan, context),
        arcs_(arcs),
        nodes_(rule.graph().num_nodes()),
        are_shares_(ties.are_shares),
        missing_(nodes_, 0),
        full_needs_(are_shares_ ? count_ * nodes_ : 0) {
    for (Index tie = 0; ties.adds && tie < arcs.num_ties(); ++tie) flip(tie);
    for (const Index tie : chosen) flip(tie);
    const Seeding seeding(plan.seeds, plan.seed_count, count_);
    RunSeeds run_seeds(seeding, rule.graph());
    for (int64_t run = 0; run < count_; ++run) {
      context.check();
      this->select(run);
      runs_.stop_logging();
      runs_.draw(thresholds_of_run(random, run));
      for (Index node = 0; are_shares_ && node < nodes_; ++node) {
        full_needs_[run * nodes_ + node] = runs_.drawn_need(node);
        runs_.alter({node, more_need(node, 0)});
      }
      for (const Adoption& seed : run_seeds.draw(seeding_of_run(random, run), context))
        runs_.seed(seed.node);
      runs_.settle();
      runs_.keep();
    }
  }

  void keep() override {
    flipped_.clear();
    Base::keep();
  }
  void undo() override {
    for (; !flipped_.empty(); flipped_.pop_back()) flip(flipped_.back());
    Base::undo();
  }

 private:
  void flip(Index tie) {
    int i = 0;
    for (const TieArc& arc : arcs_[tie]) {
      more_given_[i] = rule_.flip(arc);
      missing_[arc.target] -= more_given_[i++];
    }
  }

  void begin_move(Index tie) override { flip(flipped_.emplace_back(tie)); }

  // Applies the tie's last flip to the selected run, and follows what that changes. Returns false
  // if it gave up at `work_limit`.
  bool move_here(Index tie, bool, int64_t work_limit) override {
    int i = 0;
    for (const TieArc& arc : arcs_[tie]) {
      const Amount given = more_given_[i++];
      const Amount need = more_need(arc.target, missing_[arc.target] + given);
      runs_.alter({arc.target, need, arc.source, given});
    }
    for (const TieArc& arc : arcs_[tie]) {
      if (!runs_.reconsider(arc.target, work_limit)) return false;
    }
    return true;
  }

  // How much more the node needs in the selected run than when it was missing so much in-weight.
  Amount more_need(Index node, Amount missing_before) const {
    if (!are_shares_) return 0;
    return need_without(node, missing_[node]) - need_without(node, missing_before);
  }

  // The share that the node needs, of the in-weight that it has left. Needs and amounts were each
  // rounded up by at most 1, which is taken off again, so a threshold that is met exactly stays
  // met.
  Amount need_without(Index node, Amount missing) const {
    constexpr double kWhole = AmountDraw<int64_t>::kWhole;
    const Amount full = full_needs_[selected_ * nodes_ + node];
    if (missing == 0 || full == 0) return full;
    const double need = (full - 1) / kWhole * (kWhole - missing) - 1;
    return std::max<Amount>(static_cast<Amount>(need), 1);
  }

  const TieArcs& arcs_;
  int64_t nodes_;
  bool are_shares_;
  Buffer<Amount> missing_;     // per node: the amounts of its arcs that are switched off
  Buffer<Amount> full_needs_;  // by run and node, with all arcs switched on
  Buffer<Index> flipped_;      // in this move
  Amount more_given_[2] = {};  // by the arcs of the tie that was flipped last
};

}  // namespace cascadence
