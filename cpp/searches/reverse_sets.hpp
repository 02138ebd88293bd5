#pragma once

// Reverse-reachable sets (Borgs, Brautbar, Chayes and Lucier 2014). Such a set belongs to a random
// node, its root, and to one draw of the live edges. It holds all nodes from which live edges lead
// to the root by the deadline. So the root adopts exactly if its set holds a seed.

#include "model/live_edges.hpp"
#include "model/node_values.hpp"

namespace cascadence {

// Roots are drawn in proportion to their values.
struct ReverseSample {
  Adjacency sets;            // those of two nodes or more
  Buffer<Index> singletons;  // per node: how many sets hold it and no other
  int64_t reached = 0;       // the draws that the seeds so far reach, which have no set
  int64_t draws = 0;
  int64_t visits = 0;  // to nodes, in making the sets

  double visits_per_draw() const { return static_cast<double>(visits) / draws; }
};

class ReverseSets {
 public:
  // `seeds` has each node's chance of being a seed anyway.
  ReverseSets(const LiveEdges& live, std::span<const double> seeds, std::span<const int64_t> values,
              std::optional<int64_t> steps, Context& context);

  void add_seed(Index node) { seeds_[node] = 1, has_seeds_ = true; }

  // About so many draws, all independent. A set ends as soon as it meets a seed.
  ReverseSample draw_independently(double count, Random random) const;

  // The same, but quicker where the seeds reach many: draws share runs in which the independent
  // cascade has first gone forward from the seeds. The arcs among those who stayed inactive were
  // never tried, so their coins are fresh, and sets among them are small. `visits` are those
  // expected.
  ReverseSample draw(double count, double visits, Random random) const;
  bool draws_independently() const { return !forward_ || !has_seeds_; }

 private:
  class Stream;

  ReverseSample gather(double count, double visits, bool forward, Random random) const;

  const LiveEdges& live_;
  Buffer<double> seeds_;
  bool has_seeds_;
  std::optional<int64_t> steps_;
  Context& context_;
  Buffer<int64_t> totals_;  // of the values, up to each node
  std::optional<Coins> forward_;
};

}  // namespace cascadence
