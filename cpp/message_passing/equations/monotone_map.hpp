#pragma once

// What the steady-state solver needs of a system of equations. Monotonicity is what lets it prove
// bounds.

#include "message_passing/equations/rounding.hpp"
#include "message_passing/equations/wiring.hpp"
#include "message_passing/kernels/hub_kernel.hpp"
#include "message_passing/kernels/lattice.hpp"
#include "message_passing/kernels/lattice_kernel.hpp"
#include "model/node_values.hpp"

namespace cascadence {

// One thread's working memory.
struct alignas(64) Workspace {
  Buffer<double> inputs, adjoints, parts[2];
  Buffer<double> counts = Buffer<double>(CountKernel<ScalarLanes, 2>::kScratchDoubles);
  HubScratch hub;
  LatticeScratch lattice;
  LatticeIntegrand integrand;
  Buffer<double> halves;
  Buffer<double> tables;  // of whatever size a kernel needs

  double* room(std::size_t size) {
    if (tables.size() < size) tables.resize(size);
    return tables.data();
  }

  void fit(const Batch& batch) {
    const std::size_t size = batch.size() + hub_padding(batch.degree);
    if (inputs.size() >= size) return;
    for (auto* buffer : {&inputs, &adjoints, &parts[0], &parts[1]}) buffer->resize(size);
  }
};

// How many values each shortcut raised.
struct Shortcuts {
  int64_t cycles = 0, chains = 0, saturated = 0;
};

// Equations whose outputs rise with their inputs: what the steady-state solver takes.
class MonotoneMap {
 public:
  virtual ~MonotoneMap() = default;

  virtual const Wiring& wiring() const = 0;

  // Step 0, which lies below every fixed point.
  virtual State initial_state(Context& context) const = 0;

  // The batch's values one step after `state`, one for each of its slots.
  virtual void update(Index batch, const double* state, Workspace& work, double* out) const = 0;

  // The same, but sure to lie on one side of the exact values.
  virtual void bound(Side side, Index batch, const double* state, Workspace& work,
                     double* out) const = 0;

  // Whether the map is concave along rising directions, and positive at zero. It then has one fixed
  // point, which lies above every state that it does not lower.
  virtual bool is_concave() const { return false; }

  // Raises a lower bound where iteration would creep. It differs from `other` where it moves.
  virtual void take_shortcuts(State& /*lower*/, const State& /*other*/, Shortcuts&,
                              Context&) const {}

  // From now on rho is the active share of these values, and not of the nodes.
  void count_by(const NodeValues& values) {
    require(values.nodes() == wiring().num_nodes(), "each node needs one value");
    node_values_.clear();
    const double mean = static_cast<double>(values.total()) / values.nodes();
    for (Index node = 0; node < values.nodes() && !values.is_even(); ++node)
      node_values_.push_back(values(node) / mean);
  }
  // Each node's value over the mean value; empty if all count the same.
  std::span<const double> node_values() const { return node_values_; }
  double rho(const State& state, Context& context) const {
    return std::min(wiring().mean(state, node_values_, context), 1.0);
  }

 private:
  Buffer<double> node_values_;
};

}  // namespace cascadence
