#pragma once

#include <optional>
#include <vector>

#include "message_passing/equations.hpp"
#include "message_passing/sweeper.hpp"

namespace cascadence {

struct Trajectory {
  State state;
  std::vector<double> rho;  // steps + 1 values
};

// Takes synchronous steps from the seeds. `history`, if given, receives the state before each.
Trajectory take_steps(const Equations& equations, int64_t steps, Context& context,
                      std::vector<State>* history = nullptr);

// The same where nodes adopt late, or of their own accord.
Trajectory take_timed_steps(const Equations& equations, const Timing& timing, int64_t steps,
                            Context& context);

struct SteadyState {
  State state;  // between the bounds if converged, and else the lower one
  double rho = 0;
  bool converged = false;
  int64_t rounds = 0;
  Shortcuts shortcuts;
  // If not converged: how far each node's probability still rises in a round.
  Buffer<double> still_rising;
};

// The least fixed point. It has converged when a state that the equations do not raise, which is
// an upper bound, has been found with a rho no more than `tolerance` above the result's.
SteadyState find_steady_state(const MonotoneMap& map, double tolerance, int64_t max_rounds,
                              Context& context);

// Whether rho at the least fixed point is at least `target`, or nothing if the budget ends first.
// This needs only a bound on one side of the target, which comes far sooner than the fixed point.
// It starts from `floor`, a state below that fixed point, and raises it unless the answer is yes.
// `distance` is a guess at the share by which the seeds would have to change for another answer.
std::optional<bool> reaches(const MonotoneMap& map, double target, double distance,
                            std::span<double> floor, Context& context);

}  // namespace cascadence
