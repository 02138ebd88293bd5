#include "simulation/seeding.hpp"

#include "runtime/require.hpp"

namespace cascadence {

Seeding::Seeding(std::span<const double> probabilities, int64_t count)
    : probabilities_(probabilities), count_(count) {
  for (Index node = 0; node < std::ssize(probabilities); ++node) {
    const double p = probabilities[node];
    if (p == 1) {
      certain_.push_back(node);
      continue;
    }
    if (p > 0) possible_.push_back(node);
    if (count > 0) others_.push_back(node);
    likeliest_ = std::max(likeliest_, p);
  }
  require(count >= 0 && count <= std::ssize(others_), "the number of seeds is out of range");
  require(count == 0 || possible_.empty(), "a number of seeds excludes seed probabilities");
}

void Seeding::plant(Cascades& cascades, RunMask runs, Random random, Context& context) const {
  for (const Index node : certain_) cascades.activate(node, runs);

  draw_by_chance(kRuns, random, context, [&](Index node, int64_t run) {
    cascades.activate(node, runs & RunMask{1} << run);
  });

  // Floyd's way of sampling without replacement.
  for (RunMask run = 1; run & runs; run <<= 1) {
    context.check();
    for (int64_t last = std::ssize(others_) - count_; last < std::ssize(others_); ++last) {
      if (!cascades.activate(others_[random.below(last + 1)], run)) {
        cascades.activate(others_[last], run);
      }
    }
  }
}

}  // namespace cascadence
