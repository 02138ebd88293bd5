#pragma once

// The independent cascade in which a node tries its followers in several steps. Each arc then
// passes it on after a delay of its own, or never (model/tries.hpp), so a run is a shortest-path
// problem: first-passage percolation.

#include "model/tries.hpp"
#include "simulation/process.hpp"

namespace cascadence {

class RepeatedTries final : public Process {
 public:
  // `chances` follows the arcs, and `susceptible` has each node's chance of not being immune.
  RepeatedTries(const Graph& network, std::span<const double> chances,
                std::span<const double> susceptible, Tries tries);

  const Graph& network() const override { return network_; }
  int64_t size() const override { return int64_t{network_.num_arcs()} + network_.num_nodes(); }
  Engine engine(const UpdateScheme& scheme, const Workload& workload,
                Context& context) const override;

  // From reverse-reachable sets, in repeated_tries_gains.cpp.
  Estimates gains(const GainQuestion& question, Context& context) const override;

 private:
  friend class TriesRun;

  const Graph& network_;
  Tries tries_;
  // Of each arc's first try, in the order of `Graph::out`; or one for all, if they are the same.
  Buffer<double> chances_, hazards_;
  Buffer<double> susceptible_;
  bool has_immune_;
};

}  // namespace cascadence
