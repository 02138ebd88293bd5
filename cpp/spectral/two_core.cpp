#include "spectral/two_core.hpp"

#include <vector>

#include "runtime/require.hpp"

namespace cascadence {

// Finds the 2-core of the subgraph on nodes of positive gain. Labels each node kNone if it is
// outside, c >= 1 if it lies on the c-th component that is a single cycle, and otherwise 0.
Buffer<Index> classify_two_core(const Graph& graph, std::span<const double> gains) {
  require(!graph.directed(), "a 2-core needs an undirected graph");
  require(std::ssize(gains) == graph.num_nodes(), "each node needs one gain");
  const Index size = graph.num_nodes();
  Buffer<Index> part(size, 0), degree(size);

  // Peel off leaves and nodes of zero gain. `degree` counts the neighbours that remain.
  std::vector<Index> queue;
  for (Index node = 0; node < size; ++node) {
    degree[node] = graph.degree(node);
    if (gains[node] > 0 && degree[node] > 1) continue;
    part[node] = kNone;
    queue.push_back(node);
  }
  for (std::size_t i = 0; i < queue.size(); ++i) {
    for (const Index other : graph.in()[queue[i]]) {
      if (part[other] == kNone || --degree[other] > 1) continue;
      part[other] = kNone;
      queue.push_back(other);
    }
  }

  // Follow each chain of nodes of degree 2. If it meets no node of higher degree, it is a lone
  // cycle.
  std::vector<bool> seen(size);
  for (Index start = 0, cycles = 0; start < size; ++start) {
    if (part[start] == kNone || degree[start] != 2 || seen[start]) continue;
    bool bare = true;
    seen[start] = true;
    queue = {start};
    for (std::size_t i = 0; i < queue.size(); ++i) {
      for (const Index other : graph.in()[queue[i]]) {
        if (part[other] == kNone || seen[other]) continue;
        if (degree[other] > 2) {
          bare = false;
        } else {
          seen[other] = true;
          queue.push_back(other);
        }
      }
    }
    if (!bare) continue;
    ++cycles;
    for (const Index node : queue) part[node] = cycles;
  }
  return part;
}

}  // namespace cascadence
