#pragma once

// Influence maximisation where spread is submodular, by covering reverse-reachable sets (Borgs,
// Brautbar, Chayes and Lucier 2014).
//
// There a cascade is all that the seeds reach along live edges (Kempe, Kleinberg and Tardos 2003).
// So rho is the share of reverse-reachable sets that hold a seed. A small pilot sample tells how
// large a sample is needed, and gives a start that many exchanges have improved.
//
// Above the transition most sets are huge, and a sample of those cannot tell the later seeds apart.
// So the first few seeds are fixed in phases, and later samples hold only what those leave.

#include "model/live_edges.hpp"
#include "searches/search.hpp"

namespace cascadence {

struct CoverQuestion {
  Candidates candidates;
  std::span<const double> seeds;    // each node's chance of being one anyway
  std::span<const int64_t> values;  // see `NodeValues`
  std::optional<int64_t> steps;     // a deadline
  double effort;
  uint64_t random_key;
};

struct CoveringSeeds {
  NodeSet seeds;
  double upper_bound;  // on rho for any set within the budget; it fails in under one call in a
                       // thousand
};

CoveringSeeds cover_within_budget(const LiveEdges& live, const CoverQuestion& question,
                                  int64_t budget, Context& context);

struct SeedsToTarget {
  NodeSet seeds;   // the cheapest found whose rho is the target in the sample
  NodeSet spares;  // the best to add, in order, if fresh runs fall short
};

SeedsToTarget cover_to_target(const LiveEdges& live, const CoverQuestion& question, double target,
                              Context& context);

}  // namespace cascadence
