#pragma once

// The undirected graph on which clusters are found, and its triangles.

#include <array>
#include <optional>
#include <vector>

#include "model/graph.hpp"

namespace cascadence {

// A graph without its directions. Each edge has two arcs, in the order of `Graph::in`.
class Skeleton {
 public:
  Skeleton(const Graph& graph, Context& context);
  Skeleton(const Skeleton&) = delete;

  Index num_nodes() const { return graph_.num_nodes(); }
  Index num_arcs() const { return graph_.num_arcs(); }
  Index degree(Index node) const { return graph_.degree(node); }
  Index begin(Index node) const { return graph_.in().offsets[node]; }
  Index end(Index node) const { return graph_.in().offsets[node + 1]; }
  Index neighbour(Index arc) const { return graph_.in().nodes[arc]; }
  Index reverse(Index arc) const { return reverse_[arc]; }
  Index arc_between(Index node, Index other) const { return graph_.arc(other, node); }

  struct Triangle {
    std::array<Index, 3> nodes, arcs;  // one arc of each edge
  };

  // Calls visit(triangle) once for each. Edges are followed only towards higher degree, which takes
  // O(E^1.5) time in all (Chiba and Nishizeki 1985).
  template <class Visit>
  void for_each_triangle(Context& context, Visit visit) const {
    const Adjacency up = upward_arcs();
    Buffer<Index> arc_to(num_nodes(), kNone);
    Pace pace(context);
    for (Index a = 0; a < num_nodes(); ++a) {
      for (const Index ac : up[a]) arc_to[neighbour(ac)] = ac;
      for (const Index ab : up[a]) {
        pace();
        const Index b = neighbour(ab);
        for (const Index bc : up[b]) {
          const Index c = neighbour(bc);
          if (arc_to[c] != kNone) visit(Triangle{{a, b, c}, {ab, bc, arc_to[c]}});
        }
      }
      for (const Index ac : up[a]) arc_to[neighbour(ac)] = kNone;
    }
  }

  // The biconnected components of at most `most` nodes.
  struct Blocks {
    Buffer<Buffer<Index>> with_loops;  // the nodes of each that has three or more
    Buffer<Index> bridges;             // an arc of each that is a single edge
  };
  Blocks small_blocks(int most, Context& context) const;

 private:
  // For each node, its arcs to nodes of higher degree. No node has many.
  Adjacency upward_arcs() const;

  std::optional<Graph> undirected_;  // only of a directed graph
  const Graph& graph_;
  Buffer<Index> reverse_;
};

// Transitivity, or the global clustering coefficient: the share of connected triples that are
// triangles.
double clustering(const Graph& graph, Context& context);

}  // namespace cascadence
