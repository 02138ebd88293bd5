#pragma once

// Thresholds for a whole batch of runs at once, as bit planes. Drawing them is most of the work on
// a sparse network.

#include "runtime/random.hpp"
#include "simulation/exposure.hpp"
#include "simulation/mask.hpp"

namespace cascadence {

// The number of bit planes needed to hold the draw's highest count, less 1.
inline int planes_for(const CountDraw& draw) {
  return std::bit_width(static_cast<uint32_t>(std::max(draw.most(), 1) - 1));
}

// Draws a node's count in every run from `levels`, a stream for each block, exactly as `CountDraw`
// does. Writes one less than each count into `planes`, and into `alone` the runs in which it is 0.
template <class M>
void draw_count_planes(const CountDraw& draw, const Random* levels, Isa isa, M* planes, M& alone);

}  // namespace cascadence
