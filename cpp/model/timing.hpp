#pragma once

// When nodes adopt, apart from what their rule says: after a wait, spontaneously, or by noise.

#include <cmath>
#include <span>

#include "model/graph.hpp"
#include "runtime/require.hpp"

namespace cascadence {

// The last step of a run that has no deadline. Twice as many still fit in 64 bits.
inline constexpr int64_t kEndless = int64_t{1} << 61;

// A hazard is -log(1 - p) for a chance p, so the hazards of independent trials add up. This one
// stands for p = 1: it exceeds every exponential number that 53 random bits can give, 36.7 at most.
inline constexpr double kCertainHazard = 40;

inline double hazard_of(double chance) { return std::min(-std::log1p(-chance), kCertainHazard); }

// An exponential number with mean 1, from a uniform one in [0, 1).
inline double exponential_of(double uniform) { return -std::log(1 - uniform); }

// A geometric number: the failures before the first success, at a positive chance for each trial.
inline double failures_before_success(double chance, double uniform) {
  if (chance == 1) return 0;
  return std::floor(exponential_of(uniform) / -std::log1p(-chance));
}

struct Timing {
  // The chance, at each step, that a node whose threshold is met adopts. With `node_rates` it is
  // the highest of those.
  double rate = 1;
  std::span<const double> spontaneous;  // the chance at steps 1, 2 ...; the last goes on
  double noise = 0;  // the chance, at each step, that a node with an active neighbour adopts
  std::span<const double> susceptible;      // with either: each node's chance of not being immune
  std::span<const double> node_rates = {};  // if the rate differs between nodes

  double rate_of(Index node) const { return node_rates.empty() ? rate : node_rates[node]; }
  bool has_waits() const { return rate < 1 || !node_rates.empty(); }
  bool ignores_thresholds() const { return noise > 0 || !spontaneous.empty(); }
  bool is_instant() const { return !has_waits() && !ignores_thresholds(); }

  double spontaneous_at(int64_t step) const {
    return spontaneous.empty() ? 0 : spontaneous[std::min(step, std::ssize(spontaneous)) - 1];
  }

  void require_fits(const Graph& graph) const {
    require(rate > 0 && rate <= 1 && noise >= 0 && noise <= 1 && are_probabilities(spontaneous),
            "a rate is out of range");
    require(node_rates.empty() || std::ssize(node_rates) == graph.num_nodes(),
            "each node needs one rate");
    for (const double own : node_rates) require(own > 0 && own <= rate, "a rate is out of range");
    if (ignores_thresholds()) require_chances(graph, susceptible);
  }
};

// For the theories: the chance that a node is active. It is a seed, or else it is not immune and
// has adopted through its neighbours or spontaneously, which are independent.
inline double chance_of_being_active(double seed, double susceptible, double through_neighbours,
                                     double spontaneously) {
  const double either = through_neighbours + (1 - through_neighbours) * spontaneously;
  return seed + (1 - seed) * susceptible * either;
}

}  // namespace cascadence
