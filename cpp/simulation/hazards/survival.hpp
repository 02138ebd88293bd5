#pragma once

// What a node's survival says about the number that it drew for good: its threshold or its frailty.
//
// This is a Bayesian filter. Each step gives the chance that the node adopts through its neighbours
// if it has not yet, and then conditions on its not doing so. That serves both to go on from an
// observed history, and to give the conditional chances of adoption in simulated runs.

#include "model/hazard_model.hpp"

namespace cascadence {

// The uniform number of a threshold lies below `top`, and above the top of the piece before, with
// this probability. Within a piece it stays uniform.
struct ThresholdPiece {
  double top, probability;
};

class Survival {
 public:
  explicit Survival(const HazardModel& model) : model_(&model) {}

  // Starts afresh, for a node that has survived the model's history.
  void start_after_history(Index node);

  // Takes the node through steps 1 to `chances.size()`, and writes the chance at each. `times` has
  // the step at which each node adopts in the run, or NaN.
  void follow_run(std::span<const double> times, std::span<double> chances);

  std::span<const ThresholdPiece> threshold_pieces() const { return pieces_; }
  double cumulative_hazard() const { return cumulative_hazard_; }

 private:
  template <class AdoptedAt, class Visit>
  void take_steps(int64_t first, int64_t last, AdoptedAt adopted_at, Visit visit);
  double step_with_threshold(double response);
  double step_with_hazard(double hazard);

  const HazardModel* model_;
  Index node_ = kNone;
  Buffer<ThresholdPiece> pieces_;
  double cumulative_hazard_ = 0;
  double waiting_ = 0;  // the chance that the hazard has struck, and the node waits for its rate
  Buffer<double> arriving_;  // per step: what new adopters add to the exposure
};

// For each node and each step from 1, over the runs in which the node had not adopted before it.
struct ConditionalChances {
  Buffer<double> sums;  // of its chance of adopting at that step, given the run so far
  Buffer<double> runs_at_risk;
};

// `times` has a row for each run, as in `Tally`.
ConditionalChances conditional_chances(const HazardModel& model, std::span<const double> times,
                                       int64_t steps, Context& context);

}  // namespace cascadence
