#pragma once

// A hazard with unlimited tries on the configuration model, by the approximate master equation
// (Gleeson, Phys. Rev. X 3, 021004, 2013), which is exact here as the network grows large.
//
// Let q(t) be the chance that a neighbour is active while the node is held inactive, and S(m) the
// chance that the node has survived and has m active among n neighbours. In each step, first each
// inactive neighbour turns active with
//
//     beta = (q(t - 1) - q(t - 2)) / (1 - q(t - 2)),      q(-1) = 0,
//
// and then S(m) is multiplied by 1 - f(m, k). With n = k - 1 that gives q(t), and with n = k
// rho(t).

#include "model/timing.hpp"

namespace cascadence {

struct MasterProblem {
  std::span<const Index> degrees;
  std::span<const double> shares;        // of the nodes that have each
  std::span<const double> value_shares;  // of the value of all nodes, by which rho counts them
  std::span<const double> chances;       // f(0, k) to f(k, k) for each degree, end to end
  double seed, susceptible;              // a node's chance of being a seed; of not being immune
  Timing timing;
  int64_t steps;
};

struct MasterSolution {
  Buffer<double> degree_probability;  // after the last step
  Buffer<double> rho;                 // at steps 0 to `steps`
};

MasterSolution solve_master_equation(const MasterProblem& problem, Context& context);

}  // namespace cascadence
