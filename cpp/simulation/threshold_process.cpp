#include "simulation/threshold_process.hpp"

#include "simulation/adaptive_simulator.hpp"
#include "simulation/batches/amount_counters.hpp"
#include "simulation/batches/bit_counters.hpp"
#include "simulation/batches/timed_simulator.hpp"
#include "simulation/single_runs/asynchronous_simulator.hpp"

namespace cascadence {
namespace {

// Whether waits, noise and the order of updates can be ignored, as they can if only the end counts.
bool is_instant(const UpdateScheme& scheme) {
  return !scheme.steps || (!scheme.asynchronous && scheme.timing.is_instant());
}

// Picks the simulator for a setting: asynchronous, with waits or noise, adaptive between single
// runs and batches, or in batches only.
template <class Counters, class Rule>
Engine engine_of(Setting<Rule> given, const Workload& workload, Context& context) {
  const auto setting = std::make_shared<Setting<Rule>>(std::move(given));
  for (Index node = 0; node < setting->rule.graph().num_nodes(); ++node) {
    if (setting->rule.starts_alone(node)) setting->self_starters.push_back(node);
  }
  // Single runs pay off only for small cascades. Those are ruled out if a tenth of the nodes are
  // seeds, or if some may adopt with no active neighbour.
  constexpr double kCommon = 0.1;
  const double touched = workload.seeds + setting->self_starters.size();
  bool may_be_single = setting->self_starters.empty() && workload.way != Way::in_batches &&
                       (workload.seeds < kCommon * setting->nodes || workload.way == Way::singly);
  if constexpr (std::is_same_v<Rule, CountRule>)
    may_be_single &= LazyRun<Rule>::can_take(setting->rule);
  constexpr int kBlocks = Counters::Mask::kBlocks;
  return {kBlocks, [=, &context]() -> std::unique_ptr<Simulator> {
            if constexpr (kBlocks == 1) {
              if (setting->scheme.steps && setting->scheme.asynchronous) {
                return std::make_unique<AsynchronousSimulator<Rule>>(*setting, context);
              }
              if (!is_instant(setting->scheme)) {
                return std::make_unique<TimedSimulator<Counters>>(*setting, context);
              }
            }
            if (may_be_single)
              return std::make_unique<AdaptiveSimulator<Counters>>(*setting, workload, context);
            const Ranking* const ranking = setting->ranking_for(touched * workload.blocks, context);
            return std::make_unique<InstantSimulator<Counters>>(*setting, ranking, context);
          }};
}

}  // namespace

ThresholdProcess::ThresholdProcess(const Graph& network, const Graph& graph,
                                   const ResponseTable& responses)
    : network_(network), graph_(graph), responses_(CountRule(graph, responses)) {
  require(network.num_nodes() <= graph.num_nodes(), "the graph lacks some of the network's nodes");
}

ThresholdProcess::ThresholdProcess(const Graph& network, const WeightedResponses& responses)
    : network_(network), graph_(responses.graph()), responses_(std::cref(responses)) {
  require(network.num_nodes() <= graph_.num_nodes(), "the graph lacks some of the network's nodes");
}

// Picks the simulator, by how it keeps each node's exposure: integers for weights, or else bit
// planes for counts, over one block of 64 runs or four.
Engine ThresholdProcess::engine(const UpdateScheme& scheme, const Workload& workload,
                                Context& context) const {
  const auto setting = [&]<class Rule>(Rule rule) {
    return Setting<Rule>{network_, network_.num_nodes(), std::move(rule), scheme};
  };
  if (const auto* const weighted = std::get_if<Weighted>(&responses_)) {
    if (WeightRule<int32_t>::is_fine_enough(*weighted)) {
      return engine_of<AmountCounters<int32_t>>(setting(WeightRule<int32_t>(*weighted)), workload,
                                                context);
    }
    return engine_of<AmountCounters<int64_t>>(setting(WeightRule<int64_t>(*weighted)), workload,
                                              context);
  }
  const auto counted = setting(std::get<CountRule>(responses_));
  // Four blocks at once take less than twice as long as one.
  if (is_instant(scheme) && workload.blocks > workload.threads) {
    return engine_of<BitCounters<WideMask>>(counted, workload, context);
  }
  return engine_of<BitCounters<NarrowMask>>(counted, workload, context);
}

}  // namespace cascadence
