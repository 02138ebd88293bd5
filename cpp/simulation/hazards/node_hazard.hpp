#pragma once

// One node in one run of a `HazardProcess`: its random numbers, and the course of its hazard.

#include "model/spontaneous.hpp"
#include "simulation/hazards/hazard_process.hpp"

namespace cascadence {

// As of the last visit to the node. Its hazard has stayed the same since.
struct NodeHazard {
  int64_t step = 0;  // of that visit; 0 if there has been none
  double exposure = 0, hazard = 0;
  double resistance = NAN;  // what was left of it before that step; NaN until it is needed
  double threshold = 0;
};

// What a visit finds. Steps are `kNeverAdopts` if they lie beyond the deadline.
struct Outlook {
  // Whether its exposure no longer matters: the hazard has struck, or cannot by the deadline.
  bool is_decided;
  // If so, the step at which the node adopts. If not, that of its next visit, unless a source
  // changes its exposure sooner.
  int64_t step;
};

// What the runs on all threads share. A run is known by its random stream, in which each node has
// places of its own.
class HazardSetting {
 public:
  HazardSetting(const HazardProcess& of_process, const UpdateScheme& scheme, bool worst_case)
      : process(of_process),
        model(of_process.model()),
        deadline(std::min(scheme.steps.value_or(kEndless), kEndless)),
        worst_case_(worst_case),
        has_immune_(*std::min_element(model.susceptible.begin(), model.susceptible.end()) < 1),
        is_unscaled_(is_constant(model.scales, 1) && is_constant(model.shifts, 0)),
        steady_from_(model.steady_from()),
        spontaneous_(model.spontaneous, deadline) {
    require(!scheme.asynchronous, "hazards and fading count synchronous steps");
    require(deadline >= 0, "the number of steps is out of range");
    for (Index node = 0; node < model.graph.num_nodes(); ++node) {
      if (may_start_alone(node)) self_starters.push_back(node);
    }
  }

  // Whether the node may have a hazard with no active source.
  bool may_start_alone(Index node) const {
    return steady_from_ > 1 || model.responses.at(node, model.level(node, 1, 0)) > 0;
  }

  bool is_immune(Random run, Index node) const {
    return has_immune_ && uniform(run, node, kImmunity) >= model.susceptible[node];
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
    if (fade == 1) return state.exposure;
    const int64_t age = step - state.step;
    if (age < kListedPowers) return state.exposure * powers_[age];
    return state.exposure > 0 ? state.exposure * std::pow(fade, age) : 0;
  }

  // Brings a node up to a step, at which it has this exposure.
  CASCADENCE_KERNEL Outlook visit(Random run, Index node, NodeHazard& state, int64_t step,
                                  double exposure) const {
    return model.has_thresholds ? visit_threshold(run, node, state, step, exposure)
                                : visit_hazard(run, node, state, step, exposure);
  }

  const HazardProcess& process;
  const HazardModel& model;
  const int64_t deadline;
  Buffer<Index> self_starters;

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

  // While a threshold is met, the hazard is that of the node's rate.
  CASCADENCE_KERNEL Outlook visit_threshold(Random run, Index node, NodeHazard& state, int64_t step,
                                            double exposure) const {
    if (state.step == 0)
      state.threshold = process.threshold_of(node, uniform(run, node, kThreshold));
    const auto is_met_at = [&](double at) {
      return model.responses.at(node, model.level(node, step, at)) > state.threshold;
    };
    advance(state, step, exposure);
    state.hazard = 0;
    // A threshold that is not met stays so as exposure fades, and one that needs none stays met.
    if (!is_met_at(exposure)) return {false, step < steady_from_ ? after(step, 1) : kNeverAdopts};
    if (model.rates[node] == 1) return {true, step};
    if (std::isnan(state.resistance))
      state.resistance = exponential_of(uniform(run, node, kResistance));
    state.hazard = process.hazard_when_met(node);
    if (state.resistance < state.hazard) return {true, step};
    const bool is_steady = step >= steady_from_ && (model.tries.fade == 1 || is_met_at(0));
    return {false, after(step, is_steady ? state.resistance / state.hazard : 1)};
  }

  // Whether the hazard strikes at this step, and otherwise when to look again. It strikes once its
  // sum over steps exceeds the node's resistance, which is a random number drawn once.
  CASCADENCE_KERNEL Outlook visit_hazard(Random run, Index node, NodeHazard& state, int64_t step,
                                         double exposure) const {
    if (state.step == 0)
      state.resistance = process.resistance_of(node, uniform(run, node, kResistance));
    const bool fades = model.tries.fade < 1;
    advance(state, step, fades && exposure < kFadedAway ? 0 : exposure);
    const auto steps_left = static_cast<double>(deadline - step + 1);
    if (state.resistance >= model.responses.highest(node) * steps_left) return {true, kNeverAdopts};
    const double level = is_unscaled_ ? state.exposure : model.level(node, step, state.exposure);
    state.hazard = model.responses.at(node, level);
    if (state.resistance < state.hazard) return {true, after(step, wait_of(run, node))};

    const bool may_change = fades && state.exposure > 0 &&
                            !(state.hazard <= 0 && model.responses.is_zero_below(node, level));
    if (may_change || step < steady_from_) return {false, after(step, 1)};
    if (state.resistance >= state.hazard * steps_left) return {false, kNeverAdopts};
    return {false, after(step, state.resistance / state.hazard)};
  }

  static bool is_constant(const StepTable& table, double value) {
    return table.values().size() == 1 && table.values()[0] == value;
  }

  static void advance(NodeHazard& state, int64_t step, double exposure) {
    state.resistance -= state.hazard * (step - state.step);
    state.step = step;
    state.exposure = exposure;
  }

  double wait_of(Random run, Index node) const {
    const double rate = model.rates[node];
    return rate == 1 ? 0 : failures_before_success(rate, uniform(run, node, kWait));
  }

  std::array<double, kListedPowers> powers_of_fade() const {
    std::array<double, kListedPowers> powers;
    for (int age = 0; age < kListedPowers; ++age) powers[age] = std::pow(model.tries.fade, age);
    return powers;
  }

  bool worst_case_, has_immune_, is_unscaled_;
  int64_t steady_from_;
  SpontaneousSteps spontaneous_;
  std::array<double, kListedPowers> powers_ = powers_of_fade();
};

}  // namespace cascadence
