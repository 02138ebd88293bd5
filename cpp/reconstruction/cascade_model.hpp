#pragma once

// The model of a cascade as reconstruction needs it: the chance of each node's time of adoption,
// given the times of its neighbours.
//
// A time is a step from 0 (a seed) to `steps`, or `steps` + 1 for never. An active neighbour gets
// through to a node with some chance in each of `tries` steps, and the node's threshold is met by
// step u with probability G(u) = F(the neighbours that have got through by u). Plain thresholds
// have one certain try, and the independent cascade has F(m) = 1 for all m > 0.
//
// Let s be the chance of being a seed, v that of not being immune, r the rate, and A(t) the chance
// of no spontaneous adoption through step t. The node survives through step t with probability
//
//     S(t) = (1 - s) (1 - v + v A(t) (1 - sum over 1 <= u <= t of r (1 - r)^(t - u) G(u))),
//
// and adopts at t with probability S(t - 1) - S(t). That is linear in G, so its mean over the
// neighbours' times needs only the means of F that the count kernels give.

#include <span>
#include <vector>

#include "model/response_table.hpp"

namespace cascadence {

// The times that the observations allow a node, with both ends included.
struct TimeWindow {
  Index first, last;

  Index size() const { return last - first + 1; }
};

// The chance of one time of adoption: constant + sum over u of weights[u - first_step] G(u).
struct AdoptionChance {
  double constant = 0;
  Index first_step = 1;
  std::vector<double> weights;
};

struct CascadeModel {
  static constexpr Index kMostSteps = 1'000'000;  // so that no index of a time can overflow

  const Graph* network;
  const ResponseTable* responses;   // F, for a node that is not immune
  std::span<const double> chances;  // per arc: that one try gets through
  Index tries;                      // at most `steps`, unless that is 0
  Index steps;
  std::span<const double> susceptible, rates;  // per node
  // A(t), with a column for each t from 0 to `steps`. There is one row for all nodes, or one for
  // each.
  std::span<const double> unprompted;

  Index never() const { return steps + 1; }

  // The longest lag of a node's time behind a neighbour's that makes a difference to its chance.
  // All longer lags act like this one.
  Index longest_lag() const;

  // The first step u whose G(u) enters the chance that the node adopts at `time`.
  Index first_step_for(Index node, Index time) const;

  // Fills `result` for a node whose chance of being a seed is `seed`.
  void chance_of_time(Index node, double seed, Index time, AdoptionChance& result) const;

  void require_valid() const;
};

}  // namespace cascadence
