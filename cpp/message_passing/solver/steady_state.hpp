#pragma once

// The least fixed point of a monotone map, with proven bounds. A schedule proposes steps, and a
// verifier alone moves the bounds, so a bad proposal can cost time and never accuracy.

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

// The least fixed point. Zero rounds stands for the default budget. Any `floor` is a state below
// it, from which to start.
SteadyState find_steady_state(const MonotoneMap& map, double tolerance, int64_t max_rounds,
                              Context& context, std::span<const double> floor = {});

// A state that lies below the least fixed point, and about 1% short of it unless a transition is
// near. It takes a few coarse rounds, and no proof of how near it is.
State rough_floor(const MonotoneMap& map, Context& context);

// Whether rho at the least fixed point is at least `target`, or nothing if the budget ends first.
// This needs only a bound on one side of the target, which comes far sooner than the fixed point.
// It starts from `floor`, a state below that fixed point, and raises it unless the answer is yes.
// `distance` is a guess at the share by which the seeds would have to change for another answer.
std::optional<bool> reaches(const MonotoneMap& map, double target, double distance,
                            std::span<double> floor, Context& context);

}  // namespace cascadence
