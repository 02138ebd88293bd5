#include "simulation/hazards/survival.hpp"

#include <limits>

namespace cascadence {

// Calls visit(step, chance) for each step, where adopted_at(source) is that node's step.
template <class AdoptedAt, class Visit>
void Survival::take_steps(int64_t first, int64_t last, AdoptedAt adopted_at, Visit visit) {
  if (last < first) return;
  const HazardModel& model = *model_;
  const Adjacency& in = model.graph.in();
  arriving_.assign(last - first + 1, 0.0);
  for (Index arc = in.offsets[node_]; arc < in.offsets[node_ + 1]; ++arc) {
    const int64_t adopted = adopted_at(in.nodes[arc]);
    if (adopted >= last) continue;
    const int64_t felt = std::max(adopted + 1, first);
    arriving_[felt - first] += model.amount(arc) * model.influence(adopted, felt);
  }
  double exposure = 0;
  for (int64_t step = first; step <= last; ++step) {
    exposure = exposure * model.tries.fade + arriving_[step - first];
    const double response = model.responses.at(node_, model.level(node_, step, exposure));
    visit(step, model.has_thresholds ? step_with_threshold(response) : step_with_hazard(response));
  }
}

void Survival::start_after_history(Index node) {
  node_ = node;
  pieces_.assign(1, ThresholdPiece{1, 1});
  cumulative_hazard_ = waiting_ = 0;
  const auto adopted_at = [&](Index source) { return model_->past_steps[source]; };
  take_steps(1 - model_->elapsed, 0, adopted_at, [](int64_t, double) {});
}

void Survival::follow_run(std::span<const double> times, std::span<double> chances) {
  const Buffer<int64_t>& past = model_->past_steps;
  const auto adopted_at = [&](Index source) {
    if (!past.empty() && past[source] != kNeverAdopts) return past[source];
    const double time = times[source];
    return time >= 0 && time < kEndless ? static_cast<int64_t>(time) : kNeverAdopts;
  };
  take_steps(1, std::ssize(chances), adopted_at,
             [&](int64_t step, double chance) { chances[step - 1] = chance; });
}

// Thresholds below the response are met, and survive with 1 - rate.
double Survival::step_with_threshold(double response) {
  if (response <= 0) return 0;
  response = std::min(response, 1.0);
  std::size_t last_met = 0;
  double met = 0, bottom = 0;
  for (; pieces_[last_met].top < response; ++last_met) {
    met += pieces_[last_met].probability;
    bottom = pieces_[last_met].top;
  }
  if (ThresholdPiece& cut = pieces_[last_met]; cut.top > response) {
    const double density = cut.probability / (cut.top - bottom);
    cut.probability = density * (cut.top - response);
    pieces_.insert(pieces_.begin() + last_met,
                   ThresholdPiece{response, density * (response - bottom)});
  }
  met += pieces_[last_met].probability;

  const double rate = model_->rates[node_];
  double survival = met * (1 - rate);
  for (std::size_t i = last_met + 1; i < pieces_.size(); ++i) survival += pieces_[i].probability;
  // A survival that the model holds impossible says nothing about the threshold.
  if (!(survival > std::numeric_limits<double>::min())) return 1;
  const double of_unmet = 1 / survival, of_met = (1 - rate) / survival;
  for (std::size_t i = 0; i < pieces_.size(); ++i)
    pieces_[i].probability *= i <= last_met ? of_met : of_unmet;
  return std::min(rate * met, 1.0);
}

// With a gamma frailty of variance v, a node survives the cumulative hazard H with probability
// (1 + v H)^(-1 / v).
double Survival::step_with_hazard(double hazard) {
  if (hazard <= 0 && waiting_ == 0) return 0;
  const double variance = model_->frailty_variance;
  double marginal = hazard;
  if (variance > 0)
    marginal = std::log1p(variance * hazard / (1 + variance * cumulative_hazard_)) / variance;
  cumulative_hazard_ += hazard;
  const double struck = waiting_ - (1 - waiting_) * std::expm1(-marginal);
  const double chance = struck * model_->rates[node_];
  waiting_ = chance < 1 ? (struck - chance) / (1 - chance) : 0;
  return chance;
}

// For each node and step, adds up its chance of adopting then, given the run so far, over the runs
// in which it is still at risk. `times` has a row of adoption steps for each run.
ConditionalChances conditional_chances(const HazardModel& model, std::span<const double> times,
                                       int64_t steps, Context& context) {
  const int64_t nodes = model.graph.num_nodes(), runs = std::ssize(times) / nodes;
  require(runs * nodes == std::ssize(times), "each run needs a time for each node");
  require(steps >= 0 && steps < kMaxArcs, "the number of steps is out of range");
  require(model.tries.count == INFINITY && model.noise == 0,
          "conditional chances need unlimited tries, and no noise");
  ConditionalChances found{Buffer<double>(nodes * steps, 0.0), Buffer<double>(nodes * steps, 0.0)};
  const int64_t work = runs * (nodes * steps + model.graph.num_arcs());
  context.for_ranges(nodes, work, [&](int64_t begin, int64_t end) {
    Survival at_start(model), survival(model);
    Buffer<double> chances;
    Pace pace(context);
    for (auto node = static_cast<Index>(begin); node < end; ++node) {
      at_start.start_after_history(node);
      for (int64_t run = 0; run < runs; ++run) {
        pace();
        const std::span<const double> of_run = times.subspan(run * nodes, nodes);
        const double adopted = of_run[node];
        chances.resize(adopted >= 0 && adopted < steps ? static_cast<int64_t>(adopted) : steps);
        survival = at_start;
        survival.follow_run(of_run, chances);
        // The longer that a node survives, the likelier it is to be immune.
        double susceptible = model.susceptible[node];
        for (int64_t i = 0; i < std::ssize(chances); ++i) {
          const double unless_immune =
              chances[i] + (1 - chances[i]) * model.spontaneous.at(i + 1, node);
          const double chance = susceptible * unless_immune;
          if (susceptible < 1) susceptible = (susceptible - chance) / (1 - chance);
          found.sums[node * steps + i] += chance;
          ++found.runs_at_risk[node * steps + i];
        }
      }
    }
  });
  return found;
}

}  // namespace cascadence
