#include "model/independent.hpp"

namespace cascadence {

// The independent cascade as weighted responses. An arc with chance p weighs -log(1 - p), and a
// node responds to an active weight w with 1 - exp(-w), times its chance of being `susceptible`.
std::unique_ptr<WeightedResponses> independent_responses(const Graph& graph,
                                                         std::span<const double> chances,
                                                         std::span<const double> susceptible) {
  constexpr double kCertain = 40;          // the hazard for p = 1: exp(-40) is below 2^-53
  constexpr double kLeastHazard = 1e-100;  // keeps every ratio below finite
  require_arc_chances(graph, chances);
  require_chances(graph, susceptible);
  Buffer<double> shares(chances.size()), nodes;
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    const Index begin = graph.in().offsets[node], end = graph.in().offsets[node + 1];
    double total = begin == end ? 1 : 0;  // a node with no arcs must not divide by zero
    for (Index arc = begin; arc < end; ++arc) {
      total += shares[arc] = std::clamp(-std::log1p(-chances[arc]), kLeastHazard, kCertain);
    }
    for (Index arc = begin; arc < end; ++arc) shares[arc] /= total;
    // The `ShareResponse` (low, high, floor, height) that gives 1 - exp(-total * active share).
    nodes.insert(nodes.end(), {0.0, kCertain / total, 0.0, susceptible[node]});
  }
  return std::make_unique<WeightedResponses>(graph, shares, nodes, Curve(kCertain), false);
}

}  // namespace cascadence
