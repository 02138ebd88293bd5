#pragma once

// One node in one run of a `HazardProcess`: its random numbers, and the course of its hazard.

#include "model/spontaneous.hpp"
#include "simulation/hazards/hazard_process.hpp"

namespace cascadence {

// As of the last visit to the node. Its hazard has stayed the same since.
struct NodeHazard {
  int64_t step = 0;  // of that visit; 0 if there has been none
  double exposure = 0, hazard = 0;
  double resistance = 0;  // what was left of it before that step
  double threshold = 0;
};

// What a visit finds. Steps are `kNeverAdopts` if they lie beyond the deadline.
struct Outlook {
  bool is_struck;  // whether the cumulative hazard has exceeded the resistance at this step
  // If so, the step at which the node adopts. If not, that of its next visit, unless a source
  // changes its exposure sooner.
  int64_t step;
};

// What the runs on all threads share. A run is known by its random stream, in which each node has
// places of its own.
class HazardSetting {
 public:
  HazardSetting(const HazardProcess& of_process, int64_t last_step, bool worst_case)
      : process(of_process),
        model(of_process.model()),
        deadline(std::min(last_step, kEndless)),
        worst_case_(worst_case),
        steady_from_(model.steady_from()),
        spontaneous_(model.spontaneous, deadline) {
    for (Index node = 0; node < model.graph.num_nodes(); ++node) {
      if (steady_from_ > 1 || model.responses.at(node, model.level(node, 1, 0)) > 0)
        self_starters.push_back(node);
    }
  }

  bool is_immune(Random run, Index node) const {
    const double susceptible = model.susceptible[node];
    return susceptible < 1 && uniform(run, node, kImmunity) >= susceptible;
  }

  bool has_spontaneous_adoption() const { return spontaneous_.is_possible(); }
  int64_t spontaneous_step(Random run, Index node) const {
    return after(0, spontaneous_.step_of(node, uniform(run, node, kSpontaneous)));
  }

  // For a node whose first source adopted at the step before this one.
  int64_t step_by_noise(Random run, Index node, int64_t step) const {
    return after(step, failures_before_success(model.noise, uniform(run, node, kNoise)));
  }

  // The exposure that is left at a step of what the node had at its last visit.
  double faded_exposure(const NodeHazard& state, int64_t step) const {
    const double fade = model.tries.fade;
    if (fade == 1 || state.exposure == 0) return state.exposure;
    const int64_t age = step - state.step;
    return state.exposure * (age < kListedPowers ? powers_[age] : std::pow(fade, age));
  }

  // Brings a node up to a step, at which it has this exposure.
  CASCADENCE_KERNEL Outlook visit(Random run, Index node, NodeHazard& state, int64_t step,
                                  double exposure) const {
    if (state.step == 0) {
      state.resistance = process.resistance_of(node, uniform(run, node, kResistance));
      if (model.has_thresholds)
        state.threshold = process.threshold_of(node, uniform(run, node, kThreshold));
    }
    if (!model.has_thresholds && model.tries.fade < 1 && exposure < kFadedAway) exposure = 0;
    const double level = model.level(node, step, exposure);
    state.resistance -= state.hazard * (step - state.step);
    state.step = step;
    state.exposure = exposure;
    state.hazard = process.hazard_at(node, level, state.threshold);

    if (state.resistance < state.hazard) return {true, after(step, wait_of(run, node))};
    if (!is_steady(node, state, level)) return {false, after(step, 1)};
    if (state.hazard <= 0) return {false, kNeverAdopts};
    return {false, after(step, state.resistance / state.hazard)};
  }

  const HazardProcess& process;
  const HazardModel& model;
  const int64_t deadline;
  Buffer<Index> self_starters;  // nodes that may have a hazard with no active source

 private:
  enum Use { kImmunity, kResistance, kThreshold, kWait, kSpontaneous, kNoise, kUses };
  // Below this, an exposure to a hazard counts as none, so that a run with no deadline ends.
  static constexpr double kFadedAway = 0x1p-60;
  static constexpr int kListedPowers = 64;  // of the fade; longer gaps between visits are rare

  double uniform(Random run, Index node, Use use) const {
    return worst_case_ ? kWorstLuck : run.skip(uint64_t{kUses} * node + use).uniform();
  }

  // So many steps later, rounded down.
  int64_t after(int64_t step, double steps) const {
    if (!(steps < kEndless)) return kNeverAdopts;
    const int64_t later = step + static_cast<int64_t>(steps);
    return later <= deadline ? later : kNeverAdopts;
  }

  // With thresholds, the rate is the hazard itself.
  double wait_of(Random run, Index node) const {
    const double rate = model.rates[node];
    if (model.has_thresholds || rate == 1) return 0;
    return failures_before_success(rate, uniform(run, node, kWait));
  }

  // Whether the hazard stays as it is for as long as no source adopts, or stops trying.
  bool is_steady(Index node, const NodeHazard& state, double level) const {
    if (state.step < steady_from_) return false;
    if (model.tries.fade == 1 || state.exposure == 0) return true;
    if (!model.has_thresholds)
      return state.hazard <= 0 && model.responses.is_zero_below(node, level);
    // A threshold that is not met stays so as exposure fades, and one that needs none stays met.
    return state.hazard == 0 ||
           process.hazard_at(node, model.level(node, state.step, 0), state.threshold) > 0;
  }

  std::array<double, kListedPowers> powers_of_fade() const {
    std::array<double, kListedPowers> powers;
    for (int age = 0; age < kListedPowers; ++age) powers[age] = std::pow(model.tries.fade, age);
    return powers;
  }

  bool worst_case_;
  int64_t steady_from_;
  SpontaneousSteps spontaneous_;
  std::array<double, kListedPowers> powers_ = powers_of_fade();
};

}  // namespace cascadence
