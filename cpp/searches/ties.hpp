#pragma once

// Ties as what the one search chooses among. To the search they are the nodes of a process, whose
// graph joins ties that share an end, and whose samples switch them on and off.

#include <array>

#include "searches/search.hpp"

namespace cascadence {

// A network with all its arcs that are there or could be, and how its nodes respond.
struct TieModel {
  const Graph& graph;
  std::span<const Index> amounts;   // per arc: what its source gives once active
  std::span<const double> chances;  // per arc: that it does so; empty if all are certain
  std::span<const Index> tie_of;    // per arc; kNone if it always stays
  bool adds;                        // whether a chosen tie is there, and the others not
  // A node's threshold is its own value plus one of the quantiles, drawn at random.
  std::span<const double> thresholds, quantiles;
  bool are_shares;  // of what all its present arcs could give; or else amounts
  std::span<const double> susceptible;
  SamplePlan plan;  // for its seeds, values and clock
};

class TieProcess final : public Process {
 public:
  // Ties that have no arc change nothing, and let the search leave some of its budget unspent.
  TieProcess(const TieModel& model, const Graph& ties, Context& context);

  const Graph& network() const override { return ties_; }
  int64_t size() const override {
    return int64_t{model_.graph.num_arcs()} + model_.graph.num_nodes();
  }
  Engine engine(const UpdateScheme&, const Workload&, Context&) const override;
  std::unique_ptr<Sample> sample(const SamplePlan& plan, std::span<const Index> chosen,
                                 Random random, Context& context) const override;
  bool is_reversible() const override { return true; }

 private:
  class Runs;

  struct Arc {
    Index source, target;
  };

  const TieModel& model_;
  const Graph& ties_;
  Buffer<Arc> arcs_;
  Buffer<Index> outgoing_;               // the arcs in the order of `Graph::out`
  Buffer<std::array<Index, 2>> of_tie_;  // its arcs, or kNone
};

// As `local_search` within a budget, but no set keeps a tie that its sample does as well without.
std::vector<NodeSet> search_ties(const TieModel& model, const Graph& ties,
                                 const Candidates& candidates, int64_t budget,
                                 std::span<const NodeSet> starts, int64_t work, uint64_t random_key,
                                 Context& context);

}  // namespace cascadence
