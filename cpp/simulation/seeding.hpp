#pragma once

#include <vector>

#include "simulation/cascades.hpp"

namespace cascadence {

// Draws the seeds of runs, in time that follows their number and not the network's size.
class Seeding {
 public:
  // `count` more nodes, chosen uniformly among those that are not certain seeds, join each run.
  Seeding(std::span<const double> probabilities, int64_t count);

  void plant(Cascades& cascades, RunMask runs, Random random, Context& context) const;

  // Calls seed(node, run) for those of `runs` runs, apart from the certain ones and the count.
  template <class Seed>
  void draw_by_chance(int runs, Random& random, Context& context, Seed seed) const {
    // Picks (node, run) pairs at the highest rate, and thins to each node's own.
    Pace pace(context);
    for_each_success(std::ssize(possible_) * runs, likeliest_, random, [&](int64_t pair) {
      pace();
      const Index node = possible_[pair / runs];
      if (random.uniform() * likeliest_ < probabilities_[node]) seed(node, pair % runs);
    });
  }

  std::span<const Index> certain() const { return certain_; }

 private:
  std::span<const double> probabilities_;
  int64_t count_;
  std::vector<Index> certain_, possible_, others_;
  double likeliest_ = 0;  // among the possible
};

}  // namespace cascadence
