#pragma once

// Anderson acceleration (Anderson 1965; Walker and Ni 2011) of the fixed-point iteration. After
// each step it continues from the combination of the last few iterates that has the least residual.
//
// It starts from `guess`, and never goes below `floor`, a lower bound. It ends when the norm of a
// step is `accuracy` times that of the start, or when it stalls. The result is only a guess, for
// the verifier.

#include "message_passing/solver/sweeper.hpp"

namespace cascadence {

State guess_by_mixing(Sweeper& sweeper, State guess, const State& floor, double accuracy,
                      const Budget& budget, Context& context);

}  // namespace cascadence
