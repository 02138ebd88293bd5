#pragma once

// A piecewise linear function for each node. Nodes may share one.
//
// A function is straight between its knots, and constant beyond the first and the last. A repeated
// knot is a jump, at which the later value holds.

#include <span>

#include "model/graph.hpp"

namespace cascadence {

class PiecewiseLinear {
 public:
  // The functions lie end to end in `knots` and `values`. `starts` has where each begins, and then
  // the end.
  PiecewiseLinear(std::span<const double> knots, std::span<const double> values,
                  std::span<const int64_t> starts, std::span<const Index> function_of_node);

  int64_t nodes() const { return std::ssize(function_of_node_); }

  void assign(Index node, Index function) {
    require(function >= 0 && function < std::ssize(functions_), "a function does not exist");
    function_of_node_[node] = function;
  }

  double at(Index node, double x) const {
    const Function& f = functions_[function_of_node_[node]];
    if (!(x >= f.first_knot)) return f.first_value;
    x = std::min(x, f.last_knot);  // whose piece is flat
    if (f.first_count != kNone) return pieces_[f.first_count + static_cast<Index>(x)].at(x);
    const Index* const guide = &guide_[f.first_bucket + f.bucket_of(x)];
    const Piece* const next =
        std::upper_bound(pieces_.data() + guide[0], pieces_.data() + guide[1], x,
                         [](double point, const Piece& piece) { return point < piece.knot; });
    return next[-1].at(x);
  }

  double highest(Index node) const { return functions_[function_of_node_[node]].highest; }

  // Whether the node's function is 0 everywhere below x.
  bool is_zero_below(Index node, double x) const {
    return x <= functions_[function_of_node_[node]].zero_until;
  }

 private:
  struct Piece {
    double knot, value, slope;

    double at(double x) const { return value + slope * (x - knot); }
  };

  // The span of the knots is cut into as many equal buckets as there are pieces, so that a search
  // seldom has more than one knot to look at.
  struct Function {
    double first_knot, last_knot, first_value, highest;
    double buckets_per_unit, zero_until;
    int64_t first_bucket;
    Index
        first_count;  // its first piece if the knots are 0, 1, 2 ..., and need no search; or kNone

    int64_t bucket_of(double x) const {
      return static_cast<int64_t>((x - first_knot) * buckets_per_unit);
    }
  };

  void add_function(std::span<const double> knots, std::span<const double> values);

  Buffer<Piece> pieces_;
  Buffer<Index> guide_;  // per bucket: the first piece that begins in it, or in a later one
  Buffer<Function> functions_;
  Buffer<Index> function_of_node_;
};

}  // namespace cascadence
