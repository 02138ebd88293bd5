#pragma once

// The response F on a lattice, for sums of weights. A weighted sum of k inputs has up to 2^k
// values, and moving each weight to a grid (stochastic rounding) leaves few enough to convolve.
// This file tabulates F on that grid, adjusted if need be so that the result bounds the exact one.

#include <optional>

#include "message_passing/equations/rounding.hpp"
#include "model/weighted_responses.hpp"

namespace cascadence {

// The probability that one approximation may ignore: a far tail, or a nearly sure input failing.
inline constexpr double kUnlikely = 1e-6;

// Roughly the nanoseconds that one node's sums take on a lattice, in each of two ways. In one
// piece, each input passes over all points below saturation. A tree convolves windows that hold all
// likely sums, which costs the square of their width: that is better only for many light inputs.
struct LatticeCost {
  double in_one_piece, by_tree;

  // `spread` is the root of the sum of the squared weights, and `total` their sum, both in points.
  LatticeCost(double inputs, double points_below_saturation, double spread, double total) {
    constexpr double kMostEntries = 1 << 23;  // of the table that one piece holds in memory
    constexpr double kNanosecondsPerEntry = 2, kProductsPerNanosecond = 16;
    constexpr double kSpreadsPerWindow = 9;  // nine standard deviations each way, at their widest
    const double entries = inputs * points_below_saturation;
    const double width = std::min(kSpreadsPerWindow * spread, total);
    in_one_piece = entries <= kMostEntries ? kNanosecondsPerEntry * entries : INFINITY;
    by_tree = width * width * std::log2(inputs + 1) / kProductsPerNanosecond;
  }

  double least() const { return std::min(in_one_piece, by_tree); }
};

// The integrand g at the points of an inexact lattice.
//
// Each weight is split between its two nearest points so that its mean is kept. The sum on the
// lattice is then L = S + N, where S is the true sum and the noise N has mean 0 whichever inputs
// are active. For an upper bound, and in mirror image for a lower one:
//
//   - Where F jumps, E[F(S)] <= E[F(L + t)], since by Bennett's inequality N is within some t but
//     for an unlikely rest.
//   - Otherwise F is a line with bends. Noise leaves the line alone, and gentle bends cost at most
//     half its variance each. At a sharp one, a distance d from S, it costs E[max(N - d, 0)] times
//     the bend. With w^2 a quarter of the split weights, that is at most w exp(-d^2 / 2 w^2) / 2
//     (Hoeffding). By Jensen's inequality, the same bump at L covers it if it is sqrt(e) times as
//     high.
class LatticeIntegrand {
 public:
  // Tabulates g at `size` points or more, with `points` of them to the node's total in-weight. It
  // is F itself if the lattice is `exact` or no `side` is given, and else a bound on that side.
  // `splits` counts the weights that were split, and `variance` is that of the noise N.
  void prepare(const ShareResponse& f, double points, Index size, bool exact, bool jumps,
               std::optional<Side> side, Index splits, double variance);

  // The point from which g is constant.
  Index saturation() const { return static_cast<Index>(values_->size()) - 1; }
  const double* values() const { return values_->data(); }
  double operator()(Index m) const { return (*values_)[std::min(m, saturation())]; }

 private:
  // Fills `responses_` with F at each point, and finds its bends (second differences).
  void tabulate(const ShareResponse& f, double points, Index size, bool exact);

  std::array<double, 5> key_{};  // the arguments of the cached table, which most nodes share
  std::vector<double> responses_, bounds_, bump_;
  Index bump_splits_ = -1;
  std::vector<std::pair<Index, double>> corners_;  // sharp bends: where, and the rise in slope
  // The largest bend outside `corners_`, and the largest of all.
  double gentle_ = 0, sharpest_ = 0;
  const std::vector<double>* values_ = nullptr;
};

}  // namespace cascadence
