#include "simulation/hazards/hazard_process.hpp"

#include "model/arc_order.hpp"
#include "simulation/hazards/hazard_runs.hpp"
#include "simulation/hazards/hazard_simulator.hpp"
#include "simulation/single_runs/followed_gains.hpp"
#include "simulation/single_runs/reversible_sample.hpp"

namespace cascadence {

HazardProcess::HazardProcess(HazardModel model, bool is_monotone, Context& context)
    : model_(std::move(model)), is_monotone_(is_monotone) {
  model_.require_valid();
  if (!model_.amounts.empty())
    amounts_to_followers_ = in_order_of_sources(network(), model_.amounts);
  for (const double rate : model_.rates) hazards_when_met_.push_back(hazard_of(rate));
  if (!model_.past_steps.empty()) condition_on_history(context);
}

// Lists who adopted in the observed history. For each other node, stores what its survival says of
// it: the distribution of its threshold, in pieces, and its cumulative hazard so far.
void HazardProcess::condition_on_history(Context& context) {
  Survival survival(model_);
  Pace pace(context);
  first_piece_.push_back(0);
  for (Index node = 0; node < network().num_nodes(); ++node) {
    pace();
    double past_hazard = 0;
    if (model_.past_steps[node] != kNeverAdopts) {
      past_adopters_.push_back(node);
    } else {
      survival.start_after_history(node);
      const std::span<const ThresholdPiece> own = survival.threshold_pieces();
      pieces_.insert(pieces_.end(), own.begin(), own.end());
      past_hazard = survival.cumulative_hazard();
    }
    first_piece_.push_back(std::ssize(pieces_));
    past_hazards_.push_back(past_hazard);
  }
}

// Turns a uniform number into the node's threshold, on the scale of its response, given that it
// survived the history. That inverts a distribution which is uniform within each piece.
double HazardProcess::threshold_of(Index node, double uniform) const {
  if (first_piece_.empty()) return uniform;
  double bottom = 0;
  for (int64_t i = first_piece_[node]; i < first_piece_[node + 1]; ++i) {
    const auto [top, probability] = pieces_[i];
    if (uniform < probability)
      return std::min(bottom + (top - bottom) * (uniform / probability), kWorstLuck);
    uniform -= probability;
    bottom = top;
  }
  return kWorstLuck;  // the probabilities fell short of 1 by rounding
}

// With a gamma frailty of variance v, one who has survived the cumulative hazard H survives a
// further x with probability (1 + x / (1 / v + H))^(-1 / v). So the frailty itself is never drawn.
double HazardProcess::resistance_of(Index node, double uniform) const {
  const double exponential = exponential_of(uniform), variance = model_.frailty_variance;
  if (variance == 0) return exponential;
  const double past = past_hazards_.empty() ? 0 : past_hazards_[node];
  return (1 / variance + past) * std::expm1(variance * exponential);
}

Engine HazardProcess::engine(const UpdateScheme& scheme, const Workload& workload,
                             Context& context) const {
  const auto setting = std::make_shared<HazardSetting>(*this, scheme, workload.worst_case);
  return {1, [setting, &context] { return std::make_unique<HazardSimulator>(setting, context); }};
}

// A trial on an empty run is a whole cascade, and the simulator makes those more quickly.
Estimates HazardProcess::gains(const GainQuestion& question, Context& context) const {
  question.require_fits(network());
  const auto setting = std::make_shared<HazardSetting>(*this, question.scheme, false);
  const auto is_positive = [](double chance) { return chance > 0; };
  const bool has_seeds = question.seed_count > 0 || !past_adopters_.empty() ||
                         std::any_of(question.seeds.begin(), question.seeds.end(), is_positive);
  if (!has_seeds && setting->self_starters.empty() && !setting->has_spontaneous_adoption())
    return Process::gains(question, context);
  return FollowedGains<HazardRule, HazardRuns>::of_all_runs(*this, {setting}, question, context);
}

std::unique_ptr<Sample> HazardProcess::sample(const SamplePlan& plan, std::span<const Index> chosen,
                                              Random random, Context& context) const {
  const HazardRule rule{std::make_shared<HazardSetting>(*this, plan.scheme, plan.worst_case)};
  return std::make_unique<NodeSample<HazardRule, HazardRuns>>(rule, network(), plan, chosen, random,
                                                              context);
}

}  // namespace cascadence
