#pragma once

// The independent cascade, rewritten as a weighted threshold rule (Kempe, Kleinberg and Tardos
// 2003).
//
// A node escapes its active neighbours with probability prod(1 - p) = exp(-sum of hazards), where
// an arc's hazard is -log(1 - p). So hazards act as weights, and thresholds are exponential.

#include "model/weighted_responses.hpp"

namespace cascadence {

// `chances` has each arc's p. `susceptible` has each node's chance of not being immune.
std::unique_ptr<WeightedResponses> independent_responses(const Graph& graph,
                                                         std::span<const double> chances,
                                                         std::span<const double> susceptible);

inline void require_arc_chances(const Graph& graph, std::span<const double> chances) {
  require(std::ssize(chances) == graph.num_arcs() && are_probabilities(chances),
          "each arc needs one probability");
}

}  // namespace cascadence
