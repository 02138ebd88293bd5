#pragma once

// The threshold model on a static graph, as a `Process`.
//
// The graph is the network itself, or the network's nodes followed by auxiliary "layer nodes". A
// layer node holds a threshold that lies between real nodes: that of one layer of a multiplex
// network, or of a hyperedge. It passes a change on within the same step, and does not count as an
// adopter.

#include <variant>

#include "model/ranking.hpp"
#include "simulation/exposure.hpp"
#include "simulation/process.hpp"

namespace cascadence {

class ThresholdProcess final : public Process {
 public:
  ThresholdProcess(const Graph& network, const Graph& graph, const ResponseTable& responses);
  ThresholdProcess(const Graph& network, const WeightedResponses& responses);

  const Graph& network() const override { return network_; }
  const Graph& graph() const { return graph_; }
  int64_t size() const override { return int64_t{graph_.num_arcs()} + graph_.num_nodes(); }
  Engine engine(const UpdateScheme& scheme, const Workload& workload,
                Context& context) const override;

  // These work on single runs. See influence.cpp, seed_curve.cpp and reversible_sample.cpp, in
  // single_runs/.
  Estimates gains(const GainQuestion& question, Context& context) const override;
  SeedCurve seed_curve(const CurveQuestion& question, Context& context) const override;
  std::unique_ptr<Sample> sample(const SamplePlan& plan, std::span<const Index> chosen,
                                 Random random, Context& context) const override;
  bool is_reversible() const override { return true; }

  // Calls body(rule) with the rule of exposure, a `CountRule` or a `WeightRule`.
  template <class Body>
  auto with_rule(Body body) const {
    if (const auto* const counted = std::get_if<CountRule>(&responses_)) return body(*counted);
    return body(WeightRule<int64_t>(std::get<Weighted>(responses_)));
  }

 private:
  using Weighted = std::reference_wrapper<const WeightedResponses>;

  const Graph &network_, &graph_;
  std::variant<CountRule, Weighted> responses_;
};

// What the simulators of all threads share.
template <class Rule>
struct Setting {
  const Graph& network;
  Index nodes;  // of the network; the rest are layer nodes
  Rule rule;
  UpdateScheme scheme;
  Buffer<Index> self_starters = {};  // nodes with F(0) > 0

  // The renumbering of nodes (ranking.hpp) that speeds up unweighted batches, or null if it is not
  // worth making. It costs about one pass over the arcs, and the graph keeps it. `visits` estimates
  // the work ahead: what one run touches, times the number of blocks.
  const Ranking* ranking_for(double visits, Context& context) const {
    const Graph& graph = rule.graph();
    const bool repaid = visits >= graph.num_nodes() / kRuns || graph.has_ranking();
    return std::is_same_v<Rule, CountRule> && repaid ? &graph.ranking(context) : nullptr;
  }
};

// What a node's adoption costs a single run, in visits to arcs.
inline int64_t work_of_adopting(const Adjacency& out, Index node) {
  constexpr int kVisitsPerAdopter = 6;  // mostly the mispredicted end of its loop over arcs
  return kVisitsPerAdopter + out.size(node);
}

}  // namespace cascadence
