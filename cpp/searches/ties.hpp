#pragma once

// The search for ties to cut or to add. It is the search for nodes, on a stand-in process: each
// candidate tie is a node of that process, and choosing it switches the tie in a sample of runs.

#include "searches/search.hpp"
#include "simulation/threshold_process.hpp"

namespace cascadence {

struct CandidateTies {
  // The two ends of each, one tie after another. The process must have them all as edges.
  std::span<const Index> ends;
  bool adds;        // whether only the chosen ties are there; or else all but those
  bool are_shares;  // whether a node needs a share of its present in-weight; or else a fixed amount
  // A node for each tie, joined to ties that share an end with it, which the search tries together.
  // Further nodes stand for no tie at all, and let the search leave some of its budget unspent.
  const Graph* nearby;
  // For a `HazardProcess` whose responses depend on the degree: which function holds at each.
  std::span<const Index> function_by_degree = {};
};

// As `local_search` within a budget, but no set keeps a tie that its sample does as well without.
// The plan's seeds and values belong to the nodes of the process, which is a `ThresholdProcess` or
// a `HazardProcess`.
std::vector<NodeSet> search_ties(const Process& process, const CandidateTies& ties,
                                 const Search& search, std::span<const NodeSet> starts,
                                 Context& context);

}  // namespace cascadence
