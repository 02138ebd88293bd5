#pragma once

#include <algorithm>
#include <limits>

#include "runtime/simd.hpp"

// Directed rounding, as in interval arithmetic, so that the bounds on a steady state hold in spite
// of floating-point error. Exact 0 and exact 1 need extra care: a lower bound may be 1 only if the
// message is certain, and an upper bound may be 0 only if it is impossible.
namespace cascadence {

// The side of the exact value on which a rounded one must lie.
enum class Side { below, above };

// Lower bounds are scaled down and upper bounds up by this fraction, 16 units in the last place.
// That covers the rounding error in a sum of non-negative terms, which feedback could otherwise
// amplify.
inline constexpr double kRoundingMargin = 0x1p-48;

// The most that a lower bound can be, unless it is 1 for certain.
inline constexpr double kNearlyCertain = 1 - kRoundingMargin;

// A lower bound of at least this is checked, in exact arithmetic, for being 1.
inline constexpr double kMaybeCertain = 1 - 4 * kRoundingMargin;

// However small, a positive message can grow into a cascade. So upper bounds add back the most that
// can have been lost to underflow, or to the tails that are trimmed from a hub's distributions.
inline constexpr double kUnderflowBound = 1e-290, kTrimmedBound = 1e-16;

inline double rounding_factor(Side side) {
  return side == Side::below ? 1 - kRoundingMargin : 1 + kRoundingMargin;
}

// The chance of being a seed or else responding, times the rounding `factor`, clamped to [0, 1].
CASCADENCE_KERNEL double seed_or_respond(double seed, double response, double factor) {
  const double bounded = response < 0 ? 0 : response;
  const double value = (seed + (1 - seed) * bounded) * factor;
  return value >= 1 ? 1 : value;
}

// Keeps a lower bound below 1, unless the node is surely a seed or surely responds. `response` is
// its response if only the inputs that equal 1 are active.
inline double one_only_if_certain(double value, double seed, double response) {
  return seed == 1 || response == 1 ? 1 : std::min(value, kNearlyCertain);
}

// Adds `lost` to an upper bound if the node can respond at all. `response` is its response if all
// positive inputs are active.
inline double positive_if_possible(double value, double lost, double response) {
  return std::min(value + (response > 0 ? lost : 0), 1.0);
}

}  // namespace cascadence
