#pragma once

#include "message_passing/hub_kernel.hpp"
#include "message_passing/lattice_kernel.hpp"
#include "message_passing/wiring.hpp"

namespace cascadence {

// The side of the exact value on which a rounded one must lie.
enum class Side { below, above };

// Values are moved to their side by this fraction, 16 units in the last place. It covers the
// rounding of sums with no negative term, which a network can amplify without limit.
inline constexpr double kRoundingMargin = 0x1p-48;

// The most that a lower bound can be, unless it is 1 for certain.
inline constexpr double kNearlyCertain = 1 - kRoundingMargin;

// Any positive message can ignite a region, so an upper bound may lose none to underflow, nor to
// the tails that are trimmed from a hub's distributions.
inline constexpr double kUnderflowBound = 1e-290, kTrimmedBound = 1e-16;

// A node is a seed, or else responds. Rounding may not carry the result out of [0, 1].
CASCADENCE_KERNEL double seed_or_respond(double seed, double response, double factor) {
  const double bounded = response < 0 ? 0 : response;
  const double value = (seed + (1 - seed) * bounded) * factor;
  return value >= 1 ? 1 : value;
}

inline double rounding_factor(Side side) {
  return side == Side::below ? 1 - kRoundingMargin : 1 + kRoundingMargin;
}

// One thread's working memory.
struct alignas(64) Workspace {
  Buffer<double> inputs, adjoints, parts[2];
  Buffer<double> counts = Buffer<double>(CountKernel<ScalarLanes, 2>::kScratchDoubles);
  HubScratch hub;
  LatticeScratch lattice;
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
};

}  // namespace cascadence
