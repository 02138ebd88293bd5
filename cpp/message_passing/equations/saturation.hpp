#pragma once

// A shortcut for the solver: sets to 1 the messages that provably end there, however slowly
// iteration would take them.
//
// Take a set of messages that all end above 0, such that each has c inputs that are already 1 and
// n inputs in the set, with F(c + m) >= m / n for every m up to n. If the least of them ended at
// t < 1, the equations would either raise it, or hold as well with t lowered, so the fixed point
// would not be the least. The largest such set is found by striking out messages until the rest
// all qualify. Returns its size.

#include "message_passing/equations/counted_equations.hpp"

namespace cascadence {

int64_t saturate(const CountedEquations& equations, State& state, Context& context);

}  // namespace cascadence
