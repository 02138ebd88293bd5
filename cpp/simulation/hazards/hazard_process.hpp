#pragma once

// Runs of a `HazardModel`.
//
// To draw anew at each step is the same as to draw one exponential number, the node's resistance,
// and to adopt when the cumulative hazard exceeds it (Sellke, J. Appl. Probab. 20, 390, 1983). So a
// node needs no random number for each step, and no attention while its hazard stays the same. Runs
// with other seeds or parameters meet the same numbers.
//
// The model holds its own rates, spontaneous adoption and noise, since with fading they shape even
// the final state. Of an `UpdateScheme` only the deadline counts.

#include "simulation/hazards/survival.hpp"
#include "simulation/process.hpp"

namespace cascadence {

class HazardProcess final : public Process {
 public:
  // `is_monotone` is for the caller to know, as in `Process`.
  HazardProcess(HazardModel model, bool is_monotone, Context& context);

  const HazardModel& model() const { return model_; }
  const Graph& network() const override { return model_.graph; }
  int64_t size() const override { return int64_t{network().num_arcs()} + network().num_nodes(); }
  Engine engine(const UpdateScheme& scheme, const Workload& workload,
                Context& context) const override;
  bool is_monotone() const override { return is_monotone_; }

  // By following what a node changes in finished runs (hazard_runs.hpp).
  Estimates gains(const GainQuestion& question, Context& context) const override;
  std::unique_ptr<Sample> sample(const SamplePlan& plan, std::span<const Index> chosen,
                                 Random random, Context& context) const override;
  bool is_reversible() const override { return true; }

  // For a private copy that serves only `HazardRuns`, which read its amounts and responses afresh.
  HazardModel& model_for_switching() { return model_; }

  // These turn uniform numbers into a node's own, given that it has survived the history. The
  // second is for a model with no thresholds.
  double threshold_of(Index node, double uniform) const;
  double resistance_of(Index node, double uniform) const;

  double hazard_when_met(Index node) const { return hazards_when_met_[node]; }

  // In the order of `Graph::out`; empty if each arc gives 1.
  std::span<const double> amounts_to_followers() const { return amounts_to_followers_; }
  std::span<const Index> past_adopters() const { return past_adopters_; }

 private:
  void condition_on_history(Context& context);

  HazardModel model_;
  bool is_monotone_;
  Buffer<double> amounts_to_followers_;
  Buffer<double> hazards_when_met_;  // per node: that of its rate
  Buffer<Index> past_adopters_;
  // What `Survival` knows of each node after the history; empty if there is none.
  Buffer<int64_t> first_piece_;
  Buffer<ThresholdPiece> pieces_;
  Buffer<double> past_hazards_;
};

}  // namespace cascadence
