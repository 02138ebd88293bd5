#pragma once

// A discrete-time hazard model of adoption. It holds hazards, thresholds that fade, and every model
// that can be fitted.
//
// Before step t a node's exposure is the sum, over its sources that adopted at some step s with
// t - tries <= s < t, of the arc's amount times fade^(t - 1 - s). Its response is
//
//     f(exposure * scale - shift),
//
// where f, the scale and the shift are its own, and the last two may change from step to step.
//
// With thresholds, the node draws one uniform number. While the response is above that, it adopts
// with its rate at each step. Otherwise the response is a hazard, which a gamma frailty of mean 1
// multiplies. Once that hazard has struck, the node adopts with its rate at each step, whatever
// becomes of its exposure. Spontaneous adoption and noise come on top.

#include "model/piecewise_linear.hpp"
#include "model/step_table.hpp"
#include "model/tries.hpp"

namespace cascadence {

inline constexpr int64_t kNeverAdopts = INT64_MAX;  // as a step of adoption

struct HazardModel {
  const Graph& graph;
  Buffer<double> amounts;  // of each arc; empty if each gives 1
  Tries tries;
  PiecewiseLinear responses;
  StepTable scales, shifts;
  bool has_thresholds;
  double frailty_variance;
  Buffer<double> rates, susceptible;  // per node; the second is its chance of not being immune
  StepTable spontaneous;              // chances
  double noise;

  // A run may go on from an observed history of so many steps, whose last is step 0. Scales and
  // shifts begin with that history's first step, and spontaneous chances with the run's.
  int64_t elapsed = 0;
  Buffer<int64_t> past_steps = {};  // per node, at most 0 or `kNeverAdopts`; empty with no history

  double amount(Index arc) const { return amounts.empty() ? 1 : amounts[arc]; }

  // The share of its amount that a source gives at a step, if it adopted at an earlier one.
  double influence(int64_t adopted, int64_t step) const {
    const int64_t age = step - 1 - adopted;
    if (age >= tries.count) return 0;
    return tries.fade == 1 || age == 0 ? 1 : std::pow(tries.fade, age);
  }

  // The argument of the node's function.
  double level(Index node, int64_t step, double exposure) const {
    return exposure * scales.at(elapsed + step, node) - shifts.at(elapsed + step, node);
  }

  // From this step on, scales and shifts stay as they are.
  int64_t steady_from() const { return std::max(scales.rows(), shifts.rows()) - elapsed; }

  void require_valid() const {
    const auto are_finite = [](std::span<const double> values, double least) {
      return std::all_of(values.begin(), values.end(),
                         [=](double value) { return value >= least && std::isfinite(value); });
    };
    tries.require_valid();
    require(amounts.empty() || std::ssize(amounts) == graph.num_arcs(), "each arc needs an amount");
    require(responses.nodes() == graph.num_nodes(), "each node needs a response");
    for (const StepTable* table : {&scales, &shifts, &spontaneous}) table->require_fits(graph);
    require(are_finite(amounts, 0) && are_finite(scales.values(), 0) &&
                are_finite(shifts.values(), -INFINITY) && are_finite({&frailty_variance, 1}, 0),
            "a number of the hazard model is out of range");
    require_chances(graph, rates);
    require_chances(graph, susceptible);
    require(*std::min_element(rates.begin(), rates.end()) > 0 && are_probabilities({&noise, 1}) &&
                are_probabilities(spontaneous.values()),
            "a rate is out of range");
    require(elapsed >= 0 && elapsed < kMaxArcs, "the length of the history is out of range");
    require(past_steps.empty() ? elapsed == 0 : std::ssize(past_steps) == graph.num_nodes(),
            "each node needs a step in the history");
    require(past_steps.empty() || tries.count == INFINITY, "a history needs unlimited tries");
    for (const int64_t step : past_steps)
      require(step == kNeverAdopts || (step <= 0 && step >= -elapsed), "a step is out of range");
  }
};

}  // namespace cascadence
