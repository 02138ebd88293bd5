#pragma once

// Draws the seeds of runs. The gap from one random seed to the next is drawn from a geometric
// distribution, so the time is proportional to the number of seeds, and not of nodes.

#include <limits>

#include "simulation/process.hpp"

namespace cascadence {

// Calls visit(follower) for `count` of the node's followers (out-neighbours), or for all if it has
// no more. They are picked by selection sampling (Knuth's Algorithm S), and the same stream picks
// the same ones.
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

  // Makes the node a seed in these runs. Returns whether that is new in any of them.
  bool add(Index node, RunMask runs) {
    // A branch on whether the node is new would be mispredicted. So a spare entry is always written
    // at the end, and the minimum below selects it only if the node's position is `kAbsent`.
    if (size_ == std::ssize(seeds_)) seeds_.resize(2 * seeds_.size() + 1);
    seeds_[size_] = {node, 0};
    const Index position = position_[node] = std::min(position_[node], size_);
    size_ += position == size_;
    RunMask& seeded = seeds_[position].runs;
    return runs & ~std::exchange(seeded, seeded | runs);
  }

  // Also seeds `count` followers of each present seed, picked independently in each run.
  void add_followers(const Graph& graph, int64_t count, Random streams, Context& context);

  std::span<const Adoption> so_far() const { return std::span(seeds_).first(size_); }

  // Moves the seeds into `seeds`, in the order in which they were added, and empties the set.
  void move_to(Buffer<Adoption>& seeds);

 private:
  static constexpr Index kAbsent = std::numeric_limits<Index>::max();

  Buffer<Index> position_;  // per node, in `seeds_`
  Buffer<Adoption> seeds_;  // the first `size_` of them
  Index size_ = 0;
};

// The distribution of a run's seeds: nodes with probability 1 (certain), and either nodes with a
// smaller probability (possible) or a fixed number of uniformly drawn nodes.
class Seeding {
 public:
  // Each run gets `count` further seeds, drawn uniformly among the nodes that are not certain
  // seeds. `runs` is roughly how many runs will be drawn.
  Seeding(std::span<const double> probabilities, int64_t count, int64_t runs);

  // Adds all seeds of the block's runs to `seeds`.
  void plant(SeedSet& seeds, const Block& block, Context& context) const;

  // Adds only the `count` uniformly drawn seeds, in each of these runs.
  void plant_count(SeedSet& seeds, RunMask runs, Random& random, Context& context) const;

  // Adds `count` uniformly drawn nodes that are not yet seeds in this one run. The caller must make
  // sure that there are enough.
  void plant_count_besides(SeedSet& seeds, RunMask run, Random& random, Context& context) const;

  // Draws the nodes whose seed probability is strictly between 0 and 1, in each of `Runs` runs, and
  // calls seed(node, run) for each success.
  template <int Runs, class Seed>
  void draw_by_chance(Random& random, Context& context, Seed seed) const {
    // Thinning: (node, run) pairs are picked with the highest probability of any node, and then
    // kept with the ratio of the node's own probability to that.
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
  double likeliest_ = 0;   // the highest probability among `possible_`
  bool all_alike_ = true;  // whether all of `possible_` have that probability
  double expected_;
  Successes successes_;
};

// Draws the seeds of one run at a time.
class RunSeeds {
 public:
  // Each seed brings `followers` of its followers with it, as further seeds.
  RunSeeds(const Seeding& seeding, const Graph& network, int64_t followers = 0)
      : seeding_(seeding), network_(network), followers_(followers), set_(network.num_nodes()) {}

  // Returns the seeds of one run. The span is valid until the next call.
  std::span<const Adoption> draw(Random random, Context& context);

 private:
  const Seeding& seeding_;
  const Graph& network_;
  int64_t followers_;
  SeedSet set_;
  Buffer<Adoption> drawn_;
};

}  // namespace cascadence
