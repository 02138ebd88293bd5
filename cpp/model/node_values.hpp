#pragma once

#include <numeric>

#include "model/graph.hpp"

namespace cascadence {

__extension__ typedef __int128 Wide;

// What each node adds to the size of a cascade: 1, or a whole number of its own. Whole numbers add
// up exactly, in any order.
class NodeValues {
 public:
  // So that the squares of sizes, summed over all runs, fit in 128 bits.
  static constexpr int64_t kMostTotal = int64_t{1} << 47;

  explicit NodeValues(Index nodes, std::span<const int64_t> units = {})
      : nodes_(nodes), units_(units), total_(units.empty() ? nodes : 0) {
    require(units.empty() || std::ssize(units) == nodes, "each node needs one value");
    for (const int64_t unit : units) {
      require(unit >= 0 && unit <= kMostTotal - total_, "a value is out of range");
      total_ += unit;
    }
    require(total_ > 0, "some node must have a value");
  }

  Index nodes() const { return nodes_; }
  bool is_even() const { return units_.empty(); }
  int64_t total() const { return total_; }

  // Those beyond the network's nodes, which stand for layers, are worth nothing.
  int64_t operator()(Index node) const {
    return node >= nodes_ ? 0 : units_.empty() ? 1 : units_[node];
  }

 private:
  Index nodes_;
  std::span<const int64_t> units_;
  int64_t total_;
};

}  // namespace cascadence
