#pragma once

// The steady state of message passing: the least fixed point of a monotone map, with proven bounds
// on rho. A `Schedule` chooses the steps, and only a `Verifier` moves the bounds, so a bad choice
// can cost time but never accuracy.

#include <optional>

#include "message_passing/equations/monotone_map.hpp"

namespace cascadence {

struct SteadyState {
  State state;  // between the bounds if converged, and else the lower one
  double rho = 0;
  double rho_lower = 0, rho_upper = 1;  // proven, whether it has converged or not
  bool converged = false;               // the bounds are within the tolerance
  int64_t rounds = 0;
  Shortcuts shortcuts;
  Buffer<double> still_rising;  // if not converged: each node's rise in a further round
};

// Iterates until the bounds on rho are within `tolerance`. `max_rounds` = 0 means the default
// budget. A `floor`, if given, is a warm start, and must lie below the least fixed point.
SteadyState find_steady_state(const MonotoneMap& map, double tolerance, int64_t max_rounds,
                              Context& context, std::span<const double> floor = {});

// A state that lies below the least fixed point, and about 1% short of it unless a transition is
// near. It takes a few coarse rounds, and no proof of how near it is.
State rough_floor(const MonotoneMap& map, Context& context);

// Whether rho at the least fixed point is at least `target`, or nothing if the budget ends first.
// This needs only a bound on one side of the target, which comes far sooner than the fixed point.
//
// `floor` is a warm start below that fixed point. Unless the answer is yes, it is overwritten by
// the new lower bound, for a later call with more seeds. `distance` is a guess at the relative
// change in the seeds that would change the answer, and sets how finely to iterate.
std::optional<bool> reaches(const MonotoneMap& map, double target, double distance,
                            std::span<double> floor, Context& context);

}  // namespace cascadence
