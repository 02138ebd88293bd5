#pragma once

// One run of a seed curve: each node has a uniform number, and is a seed at every seed fraction
// above it. The numbers are drawn in rising order, so that nothing has to be sorted.

#include "simulation/process.hpp"

namespace cascadence {

struct SeedOrder {
  Buffer<Index> order;    // in which the nodes become seeds
  Buffer<double> levels;  // the seed fractions above which they do

  // Draws the order for one run of the batch that has these streams. A stored curve repeats its
  // runs from its random key, so the numbers drawn here must not change between releases.
  void draw(Index nodes, Random streams, int64_t run) {
    constexpr int64_t kDrawsPerNode = 2;
    Random random = streams.child(kMostBlocks).skip(kDrawsPerNode * nodes * run);
    order.resize(nodes);
    levels.resize(nodes);
    // The order is a Fisher-Yates shuffle. Sorted uniform numbers come from sorted exponential
    // ones, whose gaps are independent: with n nodes left, the next gap has mean 1 / n (Renyi).
    double time = 0;
    for (Index i = 0; i < nodes; ++i) {
      order[i] = i;
      std::swap(order[i], order[random.below(i + 1)]);
      time -= std::log(1 - random.uniform()) / (nodes - i);
      levels[i] = std::min(-std::expm1(-time), std::nextafter(1.0, 0.0));
    }
  }
};

}  // namespace cascadence
