#include "simulation/single_runs/reversible_sample.hpp"

#include "simulation/single_runs/deadline_runs.hpp"
#include "simulation/single_runs/reversible_run.hpp"

namespace cascadence {

std::unique_ptr<Sample> ThresholdProcess::sample(const SamplePlan& plan,
                                                 std::span<const Index> chosen, Random random,
                                                 Context& context) const {
  return with_rule([&]<class Rule>(Rule rule) -> std::unique_ptr<Sample> {
    if (plan.scheme.steps) {
      return std::make_unique<NodeSample<Rule, DeadlineRuns<Rule>>>(std::move(rule), network_, plan,
                                                                    chosen, random, context);
    }
    return std::make_unique<NodeSample<Rule, ReversibleRuns<Rule>>>(std::move(rule), network_, plan,
                                                                    chosen, random, context);
  });
}

}  // namespace cascadence
