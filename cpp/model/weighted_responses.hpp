#pragma once

// Response functions on a weighted network, where a node responds to the share of its incoming
// weight that comes from active neighbours.
//
// Where a response jumps, shares are rounded to multiples of 2^-52. Their sums are then exact, so
// whether a threshold is just met does not depend on the order of addition.

#include <cmath>
#include <memory>
#include <optional>

#include "model/curve.hpp"

namespace cascadence {

// One node's response to the share of its in-weight that is active.
//
// As that share goes from `low` to `high`, t goes from 0 to 1, or jumps there if they are equal.
// The response is floor + height C(t), where C is a curve or else t itself.
struct ShareResponse {
  double low, high, slope, floor, height;
  const Curve* curve;

  CASCADENCE_KERNEL double position(double share) const {
    const double t = (share - low) * slope;
    return share >= high ? 1 : t > 0 ? (t < 1 ? t : 1) : 0;
  }
  CASCADENCE_KERNEL double operator()(double share) const {
    const double t = position(share);
    return floor + height * (curve ? (*curve)(t) : t);
  }

  // The least share at which the response exceeds `level`, or infinity if it never does. The
  // response at share 0 must not exceed `level`.
  double inverse(double level) const {
    if (!curve) return straight_inverse(level);
    return height > 0 ? low + curve->inverse((level - floor) / height) * (high - low) : INFINITY;
  }
  // A quick lower bound on `inverse(level)`.
  double inverse_from_below(double level) const {
    if (!curve || height == 0) return inverse(level);
    return low + curve->inverse_from_below((level - floor) / height) * (high - low);
  }
  double straight_inverse(double level) const {
    const double t = (level - floor) / height;
    return t < 1 ? low + t * (high - low) : INFINITY;
  }

  // The response is constant for shares below rise(), and from saturation() on.
  double rise() const { return curve ? low + curve->rise() * (high - low) : low; }
  double saturation() const { return curve ? low + curve->saturation() * (high - low) : high; }
  bool is_step() const { return low == high; }
  bool is_straight() const { return !curve && low <= 0 && ends_at_whole(); }
  bool is_concave() const { return height == 0 || (!curve && low <= 0); }
  // Whether `high` is at least 1, the entire in-weight, apart from the tolerance for ties.
  bool ends_at_whole() const { return high >= 1 - 0x1p-48; }
};

// The responses of all nodes of a weighted graph, and each arc's share of its target's in-weight.
class WeightedResponses {
 public:
  // Sums of multiples of this are exact, so no tie depends on the order in which they are added.
  static constexpr double kGrain = 0x1p-52;
  static constexpr int kNodeValues = 4;  // low, high, floor and height

  // If a response `jumps`, shares are rounded up to the grain.
  WeightedResponses(const Graph& graph, std::span<const double> shares,
                    std::span<const double> node_values, std::optional<Curve> curve, bool jumps);
  WeightedResponses(const WeightedResponses&) = delete;

  const Graph& graph() const { return graph_; }
  double curve_at_rest() const { return curve_at_rest_; }
  bool jumps() const { return jumps_; }
  const ShareResponse& operator[](Index node) const { return nodes_[node]; }

  std::span<const double> shares(Index node) const {
    return std::span(shares_).subspan(graph_.in().offsets[node], graph_.degree(node));
  }

  // Indices into `shares(node)`, ordered roughly from the smallest share to the largest.
  std::span<const Index> lightest_first(Index node) const {
    return std::span(order_).subspan(graph_.in().offsets[node], graph_.degree(node));
  }

  // A small common denominator of the node's shares, or 0 if they have none. With one, the weights
  // are in effect integers, and their sum has an exact distribution.
  Index units(Index node) const { return units_[node]; }

  // A Lipschitz constant: if every share moves by e, no response moves by more than e times this.
  double steepness() const;

 private:
  const Graph& graph_;
  Buffer<double> shares_;
  std::optional<Curve> curve_;
  double curve_at_rest_ = curve_ ? (*curve_)(0) : 0;
  bool jumps_;
  Buffer<ShareResponse> nodes_;
  Buffer<Index> units_;
  Buffer<Index> order_;
};

}  // namespace cascadence
