#pragma once

// Dynamic message passing for repeated tries (Karrer and Newman, Phys. Rev. E 82, 016101, 2010;
// Lokhov, Mezard and Zdeborova, Phys. Rev. E 91, 012811, 2015).
//
// Let P(j, u) be the chance that j adopts at step u while its follower i is held inactive. Then j
// has not yet reached i at step t with probability
//
//     theta(j -> i, t) = 1 - sum over u < t of P(j, u) (1 - (1 - p)^min(t - u, tries)),
//
// and i has escaped all its sources with the product of those. With fading, the exponent is
// `Tries::hazard_within`. That is exact on trees. On other networks it is an upper bound on
// adoption.

#include "model/node_values.hpp"
#include "model/tries.hpp"

namespace cascadence {

struct DynamicProblem {
  const Graph& graph;
  std::span<const double> chances;  // of each arc's first try
  Tries tries;
  std::span<const double> seeds, susceptible;  // each node's chance of being one; of no immunity
  Timing timing;
  int64_t steps;
  std::span<const int64_t> values = {};  // see `NodeValues`
};

struct DynamicSolution {
  Buffer<double> node_probability;  // after the last step
  Buffer<double> rho;               // at steps 0 to `steps`
};

DynamicSolution dynamic_message_passing(const DynamicProblem& problem, Context& context);

}  // namespace cascadence
