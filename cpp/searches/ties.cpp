#include "searches/ties.hpp"

#include <stdexcept>

#include "searches/hazard_tie_sample.hpp"
#include "searches/tie_sample.hpp"
#include "simulation/single_runs/deadline_runs.hpp"
#include "simulation/single_runs/reversible_run.hpp"

namespace cascadence {
namespace {

// The stand-in process, whose nodes are the ties.
class TieProcess final : public Process {
 public:
  TieProcess(const Process& process, const CandidateTies& ties, const SamplePlan& plan)
      : process_(process), ties_(ties), plan_(plan), arcs_(process.network(), ties.ends) {
    require(arcs_.num_ties() <= network().num_nodes(), "each tie needs its neighbours");
    require_chances(process.network(), plan.seeds);
  }

  const Graph& network() const override { return *ties_.nearby; }
  int64_t size() const override { return process_.size(); }
  bool is_reversible() const override { return true; }

  Engine engine(const UpdateScheme&, const Workload&, Context&) const override {
    throw std::invalid_argument("ties have samples, but no runs of their own");
  }

  // Draws runs of the real process, in which choosing a node of this one switches its tie.
  std::unique_ptr<Sample> sample(const SamplePlan&, std::span<const Index> chosen, Random random,
                                 Context& context) const override {
    if (const auto* const hazards = dynamic_cast<const HazardProcess*>(&process_)) {
      return std::make_unique<HazardTieSample>(std::make_unique<HazardProcess>(*hazards), ties_,
                                               arcs_, plan_, chosen, random, context);
    }
    const auto* const thresholds = dynamic_cast<const ThresholdProcess*>(&process_);
    require(thresholds && &thresholds->graph() == &thresholds->network(),
            "ties cannot be chosen under this process");
    return thresholds->with_rule([&]<class Rule>(const Rule& rule) -> std::unique_ptr<Sample> {
      require(!ties_.are_shares || !std::is_same_v<Rule, CountRule>, "shares need weights");
      if (plan_.scheme.steps) {
        return std::make_unique<TieSample<Rule, DeadlineRuns>>(rule, ties_, arcs_, plan_, chosen,
                                                               random, context);
      }
      return std::make_unique<TieSample<Rule, ReversibleRuns>>(rule, ties_, arcs_, plan_, chosen,
                                                               random, context);
    });
  }

 private:
  const Process& process_;
  const CandidateTies& ties_;
  const SamplePlan& plan_;
  TieArcs arcs_;
};

// Drops each tie without which the sample's cascade is no worse.
void drop_idle_ties(NodeSet& chosen, Sample& sample, bool adds) {
  std::erase_if(chosen, [&](Index tie) {
    const int64_t with = sample.size();
    sample.release(tie);
    const bool is_idle = adds ? sample.size() >= with : sample.size() <= with;
    if (is_idle) {
      sample.keep();
    } else {
      sample.undo();
    }
    return is_idle;
  });
}

}  // namespace

// Proposes sets of ties to add or cut within a budget. It runs the search for nodes on a stand-in
// process that has a node for each tie, and then drops the ties that make no difference.
std::vector<NodeSet> search_ties(const Process& process, const CandidateTies& ties,
                                 const Search& search, std::span<const NodeSet> starts,
                                 Context& context) {
  const TieProcess stand_in(process, ties, search.plan);
  const Index count = ties.nearby->num_nodes();
  const Buffer<double> no_seeds(count, 0.0);
  // Annealing takes its temperature from the mean value of a node, so each tie is given about that.
  const NodeValues node_values(process.network().num_nodes(), search.plan.values);
  const int64_t mean_value = node_values.total() / std::max(node_values.nodes(), count);
  const Buffer<int64_t> values(count, std::max<int64_t>(mean_value, 1));
  // Added ties should raise the size, as seeds do. Cut ones should lower it, as immunity does.
  // Few of the many ties matter, and their order says less than a node's degree does.
  constexpr double kScreeningShare = 0.15;
  Search among_ties = search;
  among_ties.screening_share = kScreeningShare;
  among_ties.plan = {.role = ties.adds ? Role::seed : Role::immune,
                     .seeds = no_seeds,
                     .runs = search.plan.runs,
                     .values = values};
  std::vector<NodeSet> sets = local_search(stand_in, among_ties, starts, context);
  context.for_each(std::ssize(sets), context.threads(), [&](int64_t i, int) {
    const auto fresh = stand_in.sample(search.plan, sets[i], Random(~search.random_key), context);
    drop_idle_ties(sets[i], *fresh, ties.adds);
  });
  return sets;
}

}  // namespace cascadence
