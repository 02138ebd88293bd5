#pragma once

#include "model/response_table.hpp"
#include "model/weighted_responses.hpp"

namespace cascadence {

// How sums of weights go on a lattice, where they must.
struct Lattice {
  double fineness = 1;
  bool rough = false;  // a deliberately worse one, to show the error of the other
};

// A graph with its thresholds and seeds: what every solver and the simulator take.
struct Problem {
  Problem(const Graph& graph, const ResponseTable& responses, std::span<const double> seeds);
  Problem(const WeightedResponses& responses, std::span<const double> seeds, Lattice lattice = {});

  const Response& response(Index node) const { return (*counted)[node]; }

  // Whether the node can activate with no active neighbour.
  bool starts_alone(Index node) const {
    return (weighted ? (*weighted)[node](0) : response(node)[0]) > 0;
  }

  const Graph& graph;
  const ResponseTable* counted = nullptr;       // either this
  const WeightedResponses* weighted = nullptr;  // or this
  std::span<const double> seeds;                // the probability that each node is a seed
  Lattice lattice;
};

// What matters only when steps are taken.
struct Timing {
  double rate = 1;  // the chance, at each step, that a node whose threshold is met adopts
  std::span<const double> spontaneous;  // the chance at steps 1, 2 ...; the last goes on
  std::span<const double> susceptible;  // with those: each node's chance of not being immune

  bool is_instant() const { return rate == 1 && spontaneous.empty(); }
  double spontaneous_at(int64_t step) const {
    return spontaneous.empty() ? 0 : spontaneous[std::min(step, std::ssize(spontaneous)) - 1];
  }
  void require_fits(const Graph& graph) const;
};

}  // namespace cascadence
