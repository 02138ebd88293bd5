#include "model/problem.hpp"

#include "runtime/require.hpp"

namespace cascadence {
namespace {

void require_seeds(const Graph& graph, std::span<const double> seeds) {
  require(graph.num_nodes() > 0, "the network has no nodes");
  require(std::ssize(seeds) == graph.num_nodes(), "each node needs one seed probability");
  require(are_probabilities(seeds), "a seed probability is outside [0, 1]");
}

}  // namespace

Problem::Problem(const Graph& g, const ResponseTable& responses, std::span<const double> p)
    : graph(g), counted(&responses), seeds(p) {
  require_seeds(graph, seeds);
  responses.require_fits(graph);
}

Problem::Problem(const WeightedResponses& responses, std::span<const double> p, Lattice kind)
    : graph(responses.graph()), weighted(&responses), seeds(p), lattice(kind) {
  require_seeds(graph, seeds);
  require(lattice.fineness >= 1 && lattice.fineness <= 16, "the fineness is out of range");
}

void Timing::require_fits(const Graph& graph) const {
  require(rate > 0 && rate <= 1 && are_probabilities(spontaneous), "a rate is out of range");
  require(spontaneous.empty() ||
              (std::ssize(susceptible) == graph.num_nodes() && are_probabilities(susceptible)),
          "each node needs one chance of being susceptible");
}

}  // namespace cascadence
