#pragma once

// The seeds of runs. Geometric leaps pass from one random seed to the next, so the time follows
// their number and not the size of the network.

#include <limits>

#include "simulation/process.hpp"

namespace cascadence {

// Calls visit(follower) for so many of the node's followers, picked at random, or for all if it has
// no more. The same stream picks the same ones.
template <class Visit>
void for_some_followers(const Graph& graph, Index node, int64_t count, Random stream, Visit visit) {
  if (count == 0) return;
  const std::span<const Index> followers = graph.out()[node];
  Random random = stream.child(node);
  for (int64_t left = std::ssize(followers); left > 0 && count > 0; --left) {
    if (count < left && random.below(left) >= count) continue;
    visit(followers[followers.size() - left]);
    --count;
  }
}

// The seeds of one block, as they are gathered.
class SeedSet {
 public:
  explicit SeedSet(Index nodes) : position_(nodes, kAbsent) {}

  // Returns whether the node was no seed yet in some of these runs.
  bool add(Index node, RunMask runs) {
    // No branch asks whether the node is new, since that is as good as random.
    if (size_ == std::ssize(seeds_)) seeds_.resize(2 * seeds_.size() + 1);
    seeds_[size_] = {node, 0};
    const Index position = position_[node] = std::min(position_[node], size_);
    size_ += position == size_;
    RunMask& seeded = seeds_[position].runs;
    return runs & ~std::exchange(seeded, seeded | runs);
  }

  // So many for each seed, which each run picks anew.
  void add_followers(const Graph& graph, int64_t count, Random streams, Context& context);

  std::span<const Adoption> so_far() const { return std::span(seeds_).first(size_); }

  // Hands them over in the order in which they came, and starts afresh.
  void move_to(Buffer<Adoption>& seeds);

 private:
  static constexpr Index kAbsent = std::numeric_limits<Index>::max();

  Buffer<Index> position_;  // per node, in `seeds_`
  Buffer<Adoption> seeds_;  // the first `size_` of them
  Index size_ = 0;
};

// Draws the seeds of runs, in time that follows their number and not the network's size.
class Seeding {
 public:
  // `count` more nodes, chosen uniformly among those that are not certain seeds, join each of about
  // so many runs.
  Seeding(std::span<const double> probabilities, int64_t count, int64_t runs);

  void plant(SeedSet& seeds, const Block& block, Context& context) const;

  // Only the count, in these runs.
  void plant_count(SeedSet& seeds, RunMask runs, Random& random, Context& context) const;

  // The same in one run that has seeds of its own, which the count passes over. They must leave it
  // enough nodes.
  void plant_count_besides(SeedSet& seeds, RunMask run, Random& random, Context& context) const;

  // Calls seed(node, run) for those of so many runs, apart from the certain ones and the count.
  template <int Runs, class Seed>
  void draw_by_chance(Random& random, Context& context, Seed seed) const {
    // Picks (node, run) pairs at the highest rate, and thins to each node's own.
    Pace pace(context);
    successes_.for_each(std::ssize(possible_) * Runs, random, [&](uint64_t pair) {
      pace();
      const Index node = possible_[pair / Runs];
      if (all_alike_) {
        random = random.skip(1);
      } else if (random.uniform() * likeliest_ >= probabilities_[node]) {
        return;
      }
      seed(node, static_cast<int>(pair % Runs));
    });
  }

  std::span<const Index> certain() const { return certain_; }
  bool is_by_chance() const { return !possible_.empty(); }
  double expected() const { return expected_; }  // seeds in a run

 private:
  std::span<const double> probabilities_;
  int64_t count_;
  Buffer<Index> certain_, possible_, others_;
  double likeliest_ = 0;  // among the possible
  bool all_alike_ = true;
  double expected_;
  Successes successes_;
};

// The seeds of single runs.
class RunSeeds {
 public:
  // `followers` of each seed join it.
  RunSeeds(const Seeding& seeding, const Graph& network, int64_t followers = 0)
      : seeding_(seeding), network_(network), followers_(followers), set_(network.num_nodes()) {}

  // They hold until the next call.
  std::span<const Adoption> draw(Random random, Context& context);

 private:
  const Seeding& seeding_;
  const Graph& network_;
  int64_t followers_;
  SeedSet set_;
  Buffer<Adoption> drawn_;
};

}  // namespace cascadence
