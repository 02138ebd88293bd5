#pragma once

// The interface between a system of message-passing equations q = T(q) and the solver.
//
// T must be monotone: raising any input lowers no output. Iteration from the seeds then rises to
// the least fixed point, which is the steady state, and the solver can prove bounds on it
// (verifier.hpp).

#include "message_passing/equations/rounding.hpp"
#include "message_passing/equations/wiring.hpp"
#include "message_passing/kernels/hub_kernel.hpp"
#include "message_passing/kernels/lattice.hpp"
#include "message_passing/kernels/lattice_kernel.hpp"
#include "model/node_values.hpp"

namespace cascadence {

// One thread's working memory.
struct alignas(64) Workspace {
  // A batch's incoming messages, their adjoints, and the kernel's results (see count_kernel.hpp).
  Buffer<double> inputs, adjoints, parts[2];
  Buffer<double> counts = Buffer<double>(CountKernel<ScalarLanes, 2>::kScratchDoubles);
  HubScratch hub;
  LatticeScratch lattice;
  LatticeIntegrand integrand;
  Buffer<double> halves;
  Buffer<double> tables;  // of whatever size a kernel needs

  // Scratch space for at least `size` doubles, valid until the next call.
  double* room(std::size_t size) {
    if (tables.size() < size) tables.resize(size);
    return tables.data();
  }

  // Grows the arrays of inputs and results to hold this batch.
  void fit(const Batch& batch) {
    const std::size_t size = batch.size() + hub_padding(batch.degree);
    if (inputs.size() >= size) return;
    for (auto* buffer : {&inputs, &adjoints, &parts[0], &parts[1]}) buffer->resize(size);
  }
};

// How many messages were raised by each shortcut of shortcut.hpp and saturation.hpp.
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

  // As `update`, but rounded so that each value is surely below, or surely above, the exact one.
  virtual void bound(Side side, Index batch, const double* state, Workspace& work,
                     double* out) const = 0;

  // Whether the map is concave along rising directions, and positive at zero. It then has one fixed
  // point, which lies above every state that it does not lower.
  virtual bool is_concave() const { return false; }

  // Raises a lower bound in places where plain iteration would be very slow. `other` is a nearby
  // state, which differs from `lower` in the messages that are still changing.
  virtual void take_shortcuts(State& /*lower*/, const State& /*other*/, Shortcuts&,
                              Context&) const {}

  // Makes rho a mean that is weighted by these values of the nodes.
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
