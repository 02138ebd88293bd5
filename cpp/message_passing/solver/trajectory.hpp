#pragma once

// The cascade step by step: eq. (20) iterated synchronously from the seeds, and rho after each
// step. Only nodes whose inputs changed are recomputed, so late steps are nearly free.

#include <vector>

#include "message_passing/equations/equations.hpp"
#include "model/timing.hpp"

namespace cascadence {

struct Trajectory {
  State state;
  Buffer<double> rho;  // steps + 1 values
};

// Takes synchronous steps from the seeds. `history`, if given, receives the state before each.
Trajectory take_steps(const Equations& equations, int64_t steps, Context& context,
                      std::vector<State>* history = nullptr);

// The right-hand side of the equations at any state, which is first clamped to [0, 1].
State one_step_from(const Equations& equations, std::span<const double> state, Context& context);

// As `take_steps`, with a rate of adoption below 1, or with spontaneous adoption.
Trajectory take_timed_steps(const Equations& equations, const Timing& timing, int64_t steps,
                            Context& context);

}  // namespace cascadence
