#pragma once

// The solver's heuristics: which rounds to run, and which states to ask the verifier to prove. They
// affect only speed, since the verifier checks every bound.
//
// It raises the lower bound until all relative changes are below a threshold, and then proposes a
// state just above as an upper bound. If the proof fails, it repeats with a finer threshold. There
// are two remedies for slow convergence:
//
//   - It restarts from a coarse threshold and refines that by stages. Slow changes often involve
//     only a few nodes, which then converge before small changes are sent across the entire
//     network.
//   - If all of the network converges slowly and the map is concave, it uses Anderson acceleration.
//     Where tiny seeds still have to grow by many orders of magnitude, that starts from above.

#include "message_passing/solver/verifier.hpp"

namespace cascadence {

// When a search for the steady state may end.
struct Goal {
  double tolerance;              // it may end once the bounds on rho are this close
  std::optional<double> target;  // or once both bounds lie on the same side of this
  double threshold;              // a threshold on changes that is likely to be fine enough
};

class Schedule {
 public:
  Schedule(const MonotoneMap& map, Verifier& verifier, Goal goal, Context& context);

  // Returns whether the goal was met.
  bool run();

  // After `run`: a state between the bounds that is more accurate than the lower one, or an empty
  // state.
  State release_estimate() { return std::move(estimate_); }

 private:
  // Why `iterate` returned: nothing changes any more; the target is reached or the budget spent; it
  // is time to restart from a coarse threshold; it is time for Anderson acceleration, from
  // the lower bound or from above.
  enum class Stop { at_rest, done, needs_restart, slow_everywhere, growing_everywhere };

  Stop iterate();
  std::optional<Stop> reason_to_extrapolate(double gain, int64_t work);
  void refine(double gain);
  void expect_error(double per_threshold);
  bool extrapolate(bool from_above);
  State rough_upper_bound();
  bool propose_upper(double overshoot, double lift, Index lazy);
  State lower_times(double factor) const;
  bool at_target() const { return goal_.target && verifier_.rho_lower() >= *goal_.target; }
  double passes() const;

  const Wiring& wiring_;
  Verifier& verifier_;
  Goal goal_;
  Context& context_;
  double threshold_;               // of the present iteration
  double final_threshold_;         // the threshold at which an upper bound is proposed
  double previous_threshold_ = 0;  // the threshold before this one, or 0 after a fresh start
  Index lazy_ = 0;                 // see `Sweeper::Policy::lazy`
  int failures_ = 0;               // of proofs of an upper bound, when there is a target
  bool may_restart_ = false, may_extrapolate_ = false, may_start_above_ = false;
  double last_gain_ = 0;
  int slow_rounds_ = 0, growing_rounds_ = 0;  // in a row
  State upper_, estimate_;
};

}  // namespace cascadence
