#include "fitting/two_step_paths.hpp"

namespace cascadence {
namespace {

// For each node, and each of its neighbours in `own` whose list in `other` is no longer than the
// node's, calls found(node, neighbour, the number of nodes that are in both lists).
template <class Found>
void intersect_shorter(const Adjacency& own, const Adjacency& other, Context& context,
                       Found found) {
  constexpr int64_t kNodesPerTask = 256;
  const int64_t size = std::ssize(own.offsets) - 1;
  const int threads = context.threads_for(std::ssize(own.nodes));
  // For each thread and node: the latest node in whose list it was.
  std::vector<Buffer<Index>> marks(threads, Buffer<Index>(size, kNone));
  const auto task = [&](int64_t index, int thread) {
    Buffer<Index>& marked = marks[thread];
    const auto end = static_cast<Index>(std::min(size, (index + 1) * kNodesPerTask));
    for (auto node = static_cast<Index>(index * kNodesPerTask); node < end; ++node) {
      for (const Index neighbour : own[node]) marked[neighbour] = node;
      for (const Index neighbour : own[node]) {
        if (other.size(neighbour) > own.size(node)) continue;
        Index common = 0;
        for (const Index middle : other[neighbour]) common += marked[middle] == node;
        found(node, neighbour, common);
      }
    }
  };
  context.for_each((size + kNodesPerTask - 1) / kNodesPerTask, threads, task);
}

}  // namespace

Buffer<Index> two_step_paths(const Graph& graph, Context& context) {
  Buffer<Index> paths(graph.num_arcs());
  intersect_shorter(graph.in(), graph.out(), context, [&](Index target, Index source, Index n) {
    paths[graph.arc(source, target)] = n;
  });
  intersect_shorter(graph.out(), graph.in(), context, [&](Index source, Index target, Index n) {
    paths[graph.arc(source, target)] = n;
  });
  return paths;
}

}  // namespace cascadence
