#pragma once

// The state of one run, initialised lazily: a node costs nothing until a neighbour adopts, and
// nothing is cleared between runs. Invariant: a node's uniform number is a hash of the node and the
// run, the very one that a batch draws, so single runs and batches agree.

#include "simulation/single_runs/avalanche.hpp"

namespace cascadence {

// The form for weights. Each node is stamped with the last run that visited it, and draws its
// threshold when the stamp is out of date.
template <class Rule>
class LazyRun {
 public:
  using Amount = typename Rule::Amount;

  explicit LazyRun(const Rule& rule) : rule_(rule), nodes_(rule.graph().num_nodes(), Node{}) {}

  CASCADENCE_KERNEL void begin(Random levels, std::span<const Index> seeds) {
    // When the 32-bit stamp wraps around, old stamps could pass for new, so all are cleared.
    if (++run_ == 0) {
      std::fill(nodes_.begin(), nodes_.end(), Node{});
      run_ = 1;
    }
    levels_ = levels;
    for (const Index node : seeds) nodes_[node] = {run_, 0};
  }

  // Returns give(follower, amount) for `announce`. It adds to the follower's exposure, and says
  // whether that has just met its threshold.
  CASCADENCE_KERNEL auto giver() {
    return [&rule = rule_, nodes = nodes_.data(), run = run_, levels = levels_](
               Index follower, Amount amount) CASCADENCE_INLINE {
      Node& node = nodes[follower];
      if (node.run != run)
        node = {run, rule.draw_of(follower)(levels_of(levels, follower).uniform())};
      const Amount before = std::exchange(node.lacking, node.lacking - amount);
      return (before > 0) & (before <= amount);
    };
  }

  CASCADENCE_KERNEL void end(std::span<const Index>, int64_t) {}

 private:
  struct Node {
    uint32_t run;  // the last that visited it
    Amount lacking;
  };

  const Rule& rule_;
  Buffer<Node> nodes_;
  uint32_t run_ = 0;
  Random levels_;
};

// The form for counts, which never computes a threshold. A node with uniform number u adopts at the
// visit that takes its count from m to m + 1, where F(m) <= u < F(m + 1). So a visit has no branch
// and no search, and reads eight bytes at random.
template <>
class LazyRun<CountRule> {
 public:
  // Whether offsets into the table of responses leave the top bit free, to mark seeds.
  static bool can_take(const CountRule& rule) { return rule.responses().values().size() < kSeed; }

  explicit LazyRun(const CountRule& rule)
      : values_(rule.responses().values().data()), nodes_(rule.graph().num_nodes()) {
    for (Index node = 0; node < std::ssize(nodes_); ++node) {
      nodes_[node] = {0, static_cast<uint32_t>(rule.responses()[node].values - values_)};
    }
  }

  CASCADENCE_KERNEL void begin(Random levels, std::span<const Index> seeds) {
    levels_ = levels;
    for (const Index node : seeds) nodes_[node].row |= kSeed;
  }

  // Returns give(follower, amount) for `announce`: counts one more active neighbour, and says
  // whether the follower adopts now.
  CASCADENCE_KERNEL auto giver() {
    return [values = values_, nodes = nodes_.data(), base = base_, levels = levels_](
               Index follower, int) CASCADENCE_INLINE {
      Node& node = nodes[follower];
      const uint32_t tally = std::max(node.tally, base), row = node.row;
      node.tally = tally + 1;
      const double* const f = values + (row % kSeed + (tally - base));
      const double uniform = levels_of(levels, follower).uniform();
      return (f[0] <= uniform) & (uniform < f[1]) & (row < kSeed);
    };
  }

  // Ends the run. No node was visited more often than there were adopters, so raising `base_` by
  // their number resets every count to 0. Tallies are really cleared only before they overflow.
  CASCADENCE_KERNEL void end(std::span<const Index> seeds, int64_t adopters) {
    for (const Index node : seeds) nodes_[node].row %= kSeed;
    if ((base_ += adopters) < kSeed) return;
    for (Node& node : nodes_) node.tally = 0;
    base_ = 0;
  }

 private:
  static constexpr uint32_t kSeed = uint32_t{1} << 31;

  struct Node {
    uint32_t tally;  // its number of active neighbours is max(tally - base_, 0)
    uint32_t row;    // where its F begins in `values_`, plus `kSeed` while it is a seed
  };

  const double* values_;
  Buffer<Node> nodes_;
  uint32_t base_ = 0;
  Random levels_;
};

}  // namespace cascadence
