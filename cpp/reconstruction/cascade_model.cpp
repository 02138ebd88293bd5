// S(t) is a node's chance of surviving through step t, and G(u) the chance that its threshold is
// met by step u. cascade_model.hpp gives the one in terms of the other.

#include "reconstruction/cascade_model.hpp"

#include <algorithm>

#include "model/independent.hpp"

namespace cascadence {

Index CascadeModel::longest_lag() const {
  // With no waiting, a time t depends on G(t) and G(t - 1). A neighbour whose tries were all over
  // by t - 1 adds the same to both, however early it adopted.
  const bool some_wait = std::any_of(rates.begin(), rates.end(), [](double r) { return r < 1; });
  return some_wait ? never() : std::min(tries + 1, never());
}

Index CascadeModel::first_step_for(Index node, Index time) const {
  return rates[node] < 1 ? 1 : std::max(time - 1, 1);
}

// The chance that the node adopts at `time`, S(time - 1) - S(time), as a constant and a weight for
// each G(u). `seed` is its chance of being a seed.
void CascadeModel::chance_of_time(Index node, double seed, Index time,
                                  AdoptionChance& result) const {
  result.first_step = first_step_for(node, time);
  result.weights.assign(std::max(std::min(time, steps) - result.first_step + 1, 0), 0.0);
  if (time == 0) {
    result.constant = seed;
    return;
  }
  const bool by_node = std::ssize(unprompted) > never();
  const double* const a = unprompted.data() + (by_node ? int64_t{node} * never() : 0);
  const double rate = rates[node];

  // Adds `scale` times the sum in S(t) to the weights.
  const auto add_waiting = [&](Index t, double scale) {
    double term = scale * rate;
    for (Index u = t; u >= result.first_step; --u, term *= 1 - rate) {
      result.weights[u - result.first_step] += term;
    }
  };

  const double at_risk = (1 - seed) * susceptible[node];
  add_waiting(time - 1, -at_risk * a[time - 1]);
  if (time == never()) {
    result.constant = (1 - seed) * (1 - susceptible[node]) + at_risk * a[time - 1];
  } else {
    result.constant = at_risk * (a[time - 1] - a[time]);
    add_waiting(time, at_risk * a[time]);
  }
}

void CascadeModel::require_valid() const {
  require(steps >= 0 && steps <= kMostSteps, "the number of steps is out of range");
  require(tries >= 1 && tries <= std::max(steps, 1), "the number of tries is out of range");
  responses->require_fits(*network);
  require_arc_chances(*network, chances);
  require_chances(*network, susceptible);
  require_chances(*network, rates);
  const int64_t entries = std::ssize(unprompted);
  require(entries == never() || entries == int64_t{never()} * network->num_nodes(),
          "each step needs a chance of spontaneous adoption");
  require(are_probabilities(unprompted), "a chance of spontaneous adoption is out of range");
}

}  // namespace cascadence
