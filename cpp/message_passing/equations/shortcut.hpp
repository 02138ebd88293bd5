#pragma once

// A shortcut for the solver: raises messages that converge slowly round cycles or along chains,
// without passing the least fixed point.
//
// Each message that differs between `state` and `other` is linked to the one of its inputs that
// differs most. With all other inputs held where they are, a message is a linear function of that
// one. So a cycle of links has a closed-form fixed point, and a chain is settled in a single pass.
// Held inputs can only rise later, so both give lower bounds, whichever links were chosen.

#include "message_passing/equations/equations.hpp"

namespace cascadence {

void shortcut(const Equations& equations, State& state, const State& other, Shortcuts& taken,
              Context& context);

}  // namespace cascadence
