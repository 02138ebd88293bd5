#pragma once

// A sample of runs of a hazard model, in which ties can be switched on and off.
//
// It has its own copy of the model, on the network with all candidate ties. An arc that is switched
// off gives an amount of 0. Under shares, the others into its target give more in proportion. Where
// the response depends on the degree, the target takes the function for the degree that it has
// left.

#include "searches/tie_sample.hpp"
#include "simulation/hazards/hazard_runs.hpp"

namespace cascadence {

class HazardTieSample final : public ReversibleSample<HazardRule, HazardRuns> {
 public:
  // `copy` is changed, and must not be shared.
  HazardTieSample(std::unique_ptr<HazardProcess> copy, const CandidateTies& ties,
                  const TieArcs& arcs, const SamplePlan& plan, std::span<const Index> chosen,
                  Random random, Context& context)
      : ReversibleSample(rule_for(*copy, plan), copy->network(), plan, context),
        process_(std::move(copy)),
        model_(process_->model_for_switching()),
        ties_(ties),
        arcs_(arcs),
        is_on_(model_.graph.num_arcs(), true) {
    require(model_.noise == 0, "ties cannot be chosen under noise");
    if (model_.amounts.empty()) model_.amounts.assign(model_.graph.num_arcs(), 1.0);
    full_amounts_ = model_.amounts;
    for (Index tie = 0; ties.adds && tie < arcs.num_ties(); ++tie) toggle(tie);
    for (const Index tie : chosen) toggle(tie);
    for (Index node = 0; node < model_.graph.num_nodes(); ++node) refresh(node);

    const Seeding seeding(plan.seeds, plan.seed_count, count_);
    RunSeeds run_seeds(seeding, model_.graph);
    for (int64_t run = 0; run < count_; ++run) {
      context.check();
      select(run);
      runs_.stop_logging();
      runs_.draw(thresholds_of_run(random, run));
      for (const Adoption& seed : run_seeds.draw(seeding_of_run(random, run), context))
        runs_.seed(seed.node);
      runs_.settle();
      runs_.keep();
    }
  }

  void keep() override {
    flipped_.clear();
    ReversibleSample::keep();
  }
  void undo() override {
    for (; !flipped_.empty(); flipped_.pop_back()) flip(flipped_.back());
    ReversibleSample::undo();
  }

 private:
  static HazardRule rule_for(const HazardProcess& process, const SamplePlan& plan) {
    return {std::make_shared<HazardSetting>(process, plan.scheme, plan.worst_case)};
  }

  void toggle(Index tie) {
    for (const TieArc& arc : arcs_[tie]) is_on_[arc.incoming] ^= 1;
  }

  void flip(Index tie) {
    toggle(tie);
    for (const TieArc& arc : arcs_[tie]) refresh(arc.target);
  }

  // Brings the node's amounts and response into line with the arcs that are on.
  void refresh(Index node) {
    const Index begin = model_.graph.in().offsets[node], end = begin + model_.graph.degree(node);
    double full = 0, present = 0;
    Index degree = 0;
    for (Index arc = begin; arc < end; ++arc) {
      full += full_amounts_[arc];
      present += full_amounts_[arc] * is_on_[arc];
      degree += is_on_[arc];
    }
    const double factor = ties_.are_shares && present > 0 ? full / present : 1;
    for (Index arc = begin; arc < end; ++arc)
      model_.amounts[arc] = full_amounts_[arc] * is_on_[arc] * factor;
    if (const std::span<const Index> functions = ties_.function_by_degree; !functions.empty()) {
      require(degree < std::ssize(functions), "a degree has no function");
      model_.responses.assign(node, functions[degree]);
    }
  }

  void begin_move(Index tie) override { flip(flipped_.emplace_back(tie)); }

  bool move_here(Index tie, bool, int64_t work_limit) override {
    Index targets[2] = {};
    std::size_t count = 0;
    for (const TieArc& arc : arcs_[tie]) targets[count++] = arc.target;
    return runs_.reconsider({targets, count}, work_limit);
  }

  std::unique_ptr<HazardProcess> process_;
  HazardModel& model_;
  const CandidateTies& ties_;
  const TieArcs& arcs_;
  Buffer<uint8_t> is_on_;  // per arc
  Buffer<double> full_amounts_;
  Buffer<Index> flipped_;  // in this move
};

}  // namespace cascadence
