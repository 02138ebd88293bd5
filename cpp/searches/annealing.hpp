#pragma once

// Simulated annealing of a set of nodes (Kirkpatrick, Gelatt and Vecchi 1983). Unlike a greedy
// search, it can cross plateaus where only several nodes together help. Moves are evaluated on a
// fixed `Sample`, and accepted by the Metropolis rule: a loss is tolerated up to the temperature
// times an exponential random number. The schedule follows the work spent, and never the clock.

#include "searches/chosen.hpp"

namespace cascadence {

// Exchanges nodes within the budget until the chain's work is spent, and returns the best set seen.
// `ranked` lists the candidates, the most promising first.
NodeSet anneal_within_budget(Chosen& chosen, std::span<const Index> ranked, Random& random);

// Looks for cheaper seeds that still meet the target, until the work is spent, and returns the
// cheapest seen. `first_beta` is the initial inverse temperature: a move that needs d more seeds is
// at first accepted with probability exp(-first_beta d).
NodeSet anneal_to_target(Chosen& seeds, double first_beta, Random& random);

// Reduces the seeds whose only job is to set off one giant avalanche together, which no single
// exchange can do. It removes one, so that the cascade stalls, and exchanges the others to make the
// stalled cascade grow until it passes half of the target again. That repeats until `share` of the
// work is spent. Returns the last set that passed.
NodeSet anneal_stalled(Chosen& seeds, double share, Random& random);

}  // namespace cascadence
