#pragma once

// Anderson acceleration (Anderson 1965; Walker and Ni 2011) of the fixed-point iteration. After
// each step it continues from the combination of the last few iterates that has the least residual.
//
// It starts from `floor`, a lower bound, and never goes below that. It ends when the norm of a step
// is `accuracy` times that of the floor, or when it stalls. The result is only a guess, for the
// verifier.

#include "message_passing/solver/sweeper.hpp"

namespace cascadence {

State guess_by_mixing(Sweeper& sweeper, const State& floor, double accuracy, const Budget& budget,
                      Context& context);

}  // namespace cascadence
