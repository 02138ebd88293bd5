#include "model/rewire.hpp"

#include <bit>
#include <utility>

#include "runtime/random.hpp"
#include "runtime/require.hpp"

namespace cascadence {
namespace {

// Each attempt picks two edges, so ten attempts per edge miss a given edge with probability e^-20.
// Small graphs get extra attempts, since they may be dense, and then most swaps are rejected.
constexpr int64_t kTriesPerEdge = 10, kLeastTries = 10'000;

// A hash set of edges, with linear probing.
class EdgeSet {
 public:
  EdgeSet(std::size_t edges, bool directed)
      : keys_(std::bit_ceil(2 * edges + 2), kFree), mask_(keys_.size() - 1), directed_(directed) {}

  bool contains(Index u, Index v) const { return keys_[find(key(u, v))] != kFree; }
  void insert(Index u, Index v) { keys_[find(key(u, v))] = key(u, v); }

  void erase(Index u, Index v) {
    // Backward-shift deletion: later keys move into the gap, so that no probe stops at it too soon.
    std::size_t gap = find(key(u, v));
    for (std::size_t at = (gap + 1) & mask_; keys_[at] != kFree; at = (at + 1) & mask_) {
      if (((at - home(keys_[at])) & mask_) < ((at - gap) & mask_)) continue;
      keys_[std::exchange(gap, at)] = keys_[at];
    }
    keys_[gap] = kFree;
  }

 private:
  static constexpr uint64_t kFree = ~uint64_t{0};

  uint64_t key(Index u, Index v) const {
    if (!directed_ && u > v) std::swap(u, v);
    return uint64_t{static_cast<uint32_t>(u)} << 32 | static_cast<uint32_t>(v);
  }
  std::size_t home(uint64_t wanted) const { return Random(wanted).next() & mask_; }
  // The slot that holds the key, or else the free slot where it belongs.
  std::size_t find(uint64_t wanted) const {
    std::size_t at = home(wanted);
    while (keys_[at] != kFree && keys_[at] != wanted) at = (at + 1) & mask_;
    return at;
  }

  Buffer<uint64_t> keys_;
  std::size_t mask_;
  bool directed_;
};

}  // namespace

// Randomises a simple graph by double-edge swaps, which keep every degree. Edges are given and
// returned as source, target, source, target ... Only the first `movable` take part.
Buffer<Index> rewire(std::span<const Index> given, int64_t movable, bool directed,
                     uint64_t random_key, Context& context) {
  require(given.size() % 2 == 0, "an edge needs two ends");
  Buffer<Index> ends(given.begin(), given.end());
  const int64_t edges = std::ssize(ends) / 2;
  require(movable >= 0 && movable <= edges, "there are not so many edges");
  EdgeSet present(edges, directed);
  Pace pace(context);
  for (int64_t edge = 0; edge < edges; ++edge, pace()) {
    const Index u = ends[2 * edge], v = ends[2 * edge + 1];
    require(u >= 0 && v >= 0 && u != v && !present.contains(u, v), "the graph is not simple");
    present.insert(u, v);
  }

  Random random(random_key);
  // The position in `ends` of a random end to swap. With direction it is always a source.
  const auto pick = [&] {
    return directed ? 2 * random.below(movable) : random.below(2 * movable);
  };
  for (int64_t tries = movable > 1 ? kLeastTries + kTriesPerEdge * movable : 0; tries > 0;
       --tries) {
    pace();
    const int64_t mine = pick(), theirs = pick();
    // Edges a-b and c-d become c-b and a-d, unless that makes a self-loop or a repeated edge.
    const Index a = ends[mine], b = ends[mine ^ 1], c = ends[theirs], d = ends[theirs ^ 1];
    if (c == b || a == d || present.contains(c, b) || present.contains(a, d)) continue;
    present.erase(a, b);
    present.erase(c, d);
    present.insert(c, b);
    present.insert(a, d);
    std::swap(ends[mine], ends[theirs]);
  }
  return ends;
}

}  // namespace cascadence
