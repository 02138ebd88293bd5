#include "simulation/seeding.hpp"

namespace cascadence {

// Also seeds `count` followers of each present seed, picked independently in each run.
void SeedSet::add_followers(const Graph& graph, int64_t count, Random streams, Context& context) {
  require(count >= 0, "the number of followers is out of range");
  if (count == 0) return;
  Pace pace(context);
  for (const Adoption& seed : Buffer<Adoption>(seeds_.begin(), seeds_.begin() + size_)) {
    pace();
    if (graph.out().size(seed.node) <= count) {
      for (const Index follower : graph.out()[seed.node]) add(follower, seed.runs);
      continue;
    }
    NarrowMask{{seed.runs}}.for_each([&](int run) {
      for_some_followers(graph, seed.node, count, streams.child(run),
                         [&](Index follower) { add(follower, RunMask{1} << run); });
    });
  }
}

void SeedSet::move_to(Buffer<Adoption>& seeds) {
  seeds.assign(seeds_.begin(), seeds_.begin() + std::exchange(size_, 0));
  for (const Adoption& seed : seeds) position_[seed.node] = kAbsent;
}

// Sorts the nodes into certain seeds, with probability 1, and possible ones. Each run also gets
// `count` seeds, drawn uniformly among the nodes that are not certain. About `runs` runs will be
// drawn.
Seeding::Seeding(std::span<const double> probabilities, int64_t count, int64_t runs)
    : probabilities_(probabilities), count_(count), expected_(count) {
  for (Index node = 0; node < std::ssize(probabilities); ++node) {
    const double p = probabilities[node];
    expected_ += p;
    if (p == 1) {
      certain_.push_back(node);
      continue;
    }
    if (count > 0) others_.push_back(node);
    if (p == 0) continue;
    all_alike_ &= possible_.empty() || p == likeliest_;
    possible_.push_back(node);
    likeliest_ = std::max(likeliest_, p);
  }
  require(count >= 0 && count <= std::ssize(others_), "the number of seeds is out of range");
  require(count == 0 || possible_.empty(), "a number of seeds excludes seed probabilities");
  successes_ = Successes(likeliest_, std::ssize(possible_) * runs);
}

void Seeding::plant(SeedSet& seeds, const Block& block, Context& context) const {
  for (const Index node : certain_) seeds.add(node, block.runs);

  Random random = block.seeding();
  draw_by_chance<kRuns>(random, context, [&](Index node, int run) {
    seeds.add(node, block.runs & RunMask{1} << run);
  });
  plant_count(seeds, block.runs, random, context);
}

// Floyd's algorithm for sampling without replacement, which takes one draw for each seed.
void Seeding::plant_count(SeedSet& seeds, RunMask runs, Random& random, Context& context) const {
  for (RunMask run = 1; count_ > 0 && (run & runs); run <<= 1) {
    if (count_ > kRuns) context.check();  // with few seeds, no need to poll for Ctrl-C
    for (int64_t last = std::ssize(others_) - count_; last < std::ssize(others_); ++last) {
      if (!seeds.add(others_[random.below(last + 1)], run)) seeds.add(others_[last], run);
    }
  }
}

// Rejection sampling: a node that is a seed already is drawn again.
void Seeding::plant_count_besides(SeedSet& seeds, RunMask run, Random& random,
                                  Context& context) const {
  Pace pace(context);
  for (int64_t left = count_; left > 0; pace())
    left -= seeds.add(others_[random.below(std::ssize(others_))], run);
}

std::span<const Adoption> RunSeeds::draw(Random random, Context& context) {
  for (const Index node : seeding_.certain()) set_.add(node, 1);
  seeding_.draw_by_chance<1>(random, context, [&](Index node, int) { set_.add(node, 1); });
  seeding_.plant_count(set_, 1, random, context);
  set_.add_followers(network_, followers_, random, context);
  set_.move_to(drawn_);
  return drawn_;
}

}  // namespace cascadence
