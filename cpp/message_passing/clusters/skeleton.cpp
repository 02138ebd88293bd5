#include "message_passing/clusters/skeleton.hpp"

#include <algorithm>
#include <utility>

namespace cascadence {
namespace {

std::optional<Graph> without_direction(const Graph& graph, Context& context) {
  if (!graph.directed()) return std::nullopt;
  Buffer<Index> ends;
  ends.reserve(2 * int64_t{graph.num_arcs()});
  for (Index target = 0; target < graph.num_nodes(); ++target) {
    for (const Index source : graph.in()[target]) ends.insert(ends.end(), {source, target});
  }
  return std::optional<Graph>(std::in_place, graph.num_nodes(), ends, false, context);
}

}  // namespace

Skeleton::Skeleton(const Graph& graph, Context& context)
    : undirected_(without_direction(graph, context)),
      graph_(undirected_ ? *undirected_ : graph),
      reverse_(graph_.reverse_arcs(context)) {}

// Each node's arcs to nodes of higher degree, or of equal degree and higher number. So each edge is
// listed once, and no list is long.
Adjacency Skeleton::upward_arcs() const {
  Adjacency up;
  up.offsets.push_back(0);
  up.nodes.reserve(num_arcs() / 2);
  for (Index node = 0; node < num_nodes(); ++node) {
    for (Index arc = begin(node); arc < end(node); ++arc) {
      const Index other = neighbour(arc);
      if (std::pair(degree(other), other) > std::pair(degree(node), node)) up.nodes.push_back(arc);
    }
    up.offsets.push_back(static_cast<Index>(up.nodes.size()));
  }
  return up;
}

// Hopcroft and Tarjan's (1973) depth-first search, with an explicit stack `path`. `open` holds the
// visited nodes whose component is not complete yet.
Skeleton::Blocks Skeleton::small_blocks(int most, Context& context) const {
  struct Visit {
    Index node, arc, lowest;  // the next arc, and the earliest node that its subtree reaches
  };
  Blocks blocks;
  Buffer<Index> found_at(num_nodes(), kNone), open;
  Buffer<Visit> path;
  Index clock = 0;
  const auto enter = [&](Index node) {
    path.push_back({node, begin(node), found_at[node] = clock++});
    open.push_back(node);
  };
  Pace pace(context);
  for (Index root = 0; root < num_nodes(); ++root) {
    if (found_at[root] == kNone) enter(root);
    while (!path.empty()) {
      pace();
      if (Visit& top = path.back(); top.arc < end(top.node)) {
        const Index next = neighbour(top.arc++);
        if (found_at[next] == kNone) {
          enter(next);
        } else {
          top.lowest = std::min(top.lowest, found_at[next]);
        }
        continue;
      }
      const Visit child = path.back();
      path.pop_back();
      if (path.empty()) break;
      Visit& parent = path.back();
      parent.lowest = std::min(parent.lowest, child.lowest);
      if (child.lowest < found_at[parent.node]) continue;
      // The child's subtree reaches nothing above the parent, so with the parent it is a component.
      const auto first = std::find(open.rbegin(), open.rend(), child.node).base() - 1;
      const auto size = open.end() - first + 1;
      if (size == 2) {
        blocks.bridges.push_back(parent.arc - 1);
      } else if (size <= most) {
        blocks.with_loops.emplace_back(first, open.end()).push_back(parent.node);
      }
      open.erase(first, open.end());
    }
  }
  return blocks;
}

double clustering(const Graph& graph, Context& context) {
  const Skeleton skeleton(graph, context);
  double triples = 0;
  for (Index node = 0; node < skeleton.num_nodes(); ++node) {
    triples += skeleton.degree(node) * (skeleton.degree(node) - 1.0) / 2;
  }
  int64_t triangles = 0;
  skeleton.for_each_triangle(context, [&](const Skeleton::Triangle&) { ++triangles; });
  return triples > 0 ? 3.0 * triangles / triples : 0;
}

}  // namespace cascadence
