#pragma once

// The independent cascade in which a node tries its followers in several steps. Each arc then
// passes it on after a delay of its own, or never, and a run follows the earliest arrivals.

#include "simulation/process.hpp"

namespace cascadence {

class RepeatedTries final : public Process {
 public:
  // `chances` follows the arcs, and `susceptible` has each node's chance of not being immune.
  RepeatedTries(const Graph& network, std::span<const double> chances,
                std::span<const double> susceptible, double tries);

  const Graph& network() const override { return network_; }
  int64_t size() const override { return int64_t{network_.num_arcs()} + network_.num_nodes(); }
  Engine engine(const UpdateScheme& scheme, const Workload& workload,
                Context& context) const override;

 private:
  class Runs;

  const Graph& network_;
  Buffer<double> chances_, susceptible_;  // the first in the order of `Graph::out`
  double tries_;
};

}  // namespace cascadence
