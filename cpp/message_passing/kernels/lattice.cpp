// A lattice is a grid to which a node's weights are rounded, with `points` points to its total
// in-weight. It is `exact` if no weight had to be rounded. lattice.hpp derives the bounds.

#include "message_passing/kernels/lattice.hpp"

#include <utility>

#include "model/response_table.hpp"

namespace cascadence {
namespace {

// The distance, in points, that the rounding noise exceeds with probability at most `kUnlikely`.
// Each split weight adds less than one point, so it is never more than `splits`.
Index reach_of_noise(Index splits, double variance) {
  const double exponent = -std::log(kUnlikely);
  auto reach = static_cast<Index>(std::sqrt(2 * exponent * variance));
  while (reach < splits && !is_out_of_reach(reach, variance, exponent)) ++reach;
  return std::min(reach, splits);
}

}  // namespace

// Tabulates the response F at `size` points, and finds its bends (second differences). The last
// table is kept, since most nodes share it.
void LatticeIntegrand::tabulate(const ShareResponse& f, double points, Index size, bool exact) {
  const std::array key{exact ? -points : points, f.low, f.high, f.floor, f.height};
  if (std::exchange(key_, key) == key && std::ssize(responses_) == size) return;
  responses_.resize(size);
  for (Index m = 0; m < size; ++m) {
    // A point of an inexact lattice stands for the sums within half a point of it. Where F jumps,
    // it gets the fraction of that interval which lies above the jump.
    const double beyond_step = std::clamp(m - f.high * points + 0.5, 0.0, 1.0);
    responses_[m] = !exact && f.is_step() ? f.floor + f.height * beyond_step : f(m / points);
  }

  const auto bend = [&](Index m) {
    return responses_[m + 1] - 2 * responses_[m] + responses_[m - 1];
  };
  double total = sharpest_ = 0;
  for (Index m = 1; m + 1 < size; ++m) {
    total += std::abs(bend(m));
    sharpest_ = std::max(sharpest_, std::abs(bend(m)));
  }
  // Bends above `gentle_` are corners, and are bounded one by one. A smooth curve rarely bends by
  // more than a few times its mean bend, and a ramp bends only at its two ends.
  constexpr double kGentle = 8;
  gentle_ = f.curve ? std::min(sharpest_, kGentle * total / size) : kRoundingMargin;
  corners_.clear();
  for (Index m = 1; m + 1 < size; ++m) {
    if (std::abs(bend(m)) > gentle_) corners_.emplace_back(m, bend(m));
  }
}

// Tabulates F, or with a `side` a function whose mean bounds that of F in spite of the rounding.
// `splits` weights were split between two points, which adds noise of this `variance` to the sum.
void LatticeIntegrand::prepare(const ShareResponse& f, double points, Index size, bool exact,
                               bool jumps, std::optional<Side> side, Index splits,
                               double variance) {
  tabulate(f, points, size, exact);
  values_ = &responses_;
  if (exact || !side) return;

  const int sign = side == Side::above ? 1 : -1;
  const auto response = [&](Index m) { return responses_[std::clamp(m, 0, size - 1)]; };
  values_ = &bounds_;
  // The bump that covers a corner (see lattice.hpp). Each "+ 1" allows for F between the points.
  const double width = std::sqrt(splits / 4.0 + 1);
  const double height = std::exp(0.5) * (width + 1) / 2;
  // At a jump, or a corner as sharp as one, shift F sideways by the reach of the noise.
  if (jumps || sharpest_ * height > f.height / 2) {
    const Index reach = reach_of_noise(splits, variance) + 1;
    bounds_.resize(size + reach);
    for (Index m = 0; m < std::ssize(bounds_); ++m) bounds_[m] = response(m + sign * reach);
    return;
  }

  constexpr double kWidths = 6;            // further out, a bump is negligible beside `kUnlikely`
  constexpr double kBetweenPoints = 0.25;  // the error of interpolating F, as a variance
  const auto reach = static_cast<Index>(kWidths * width);
  const double by_gentle_bends = gentle_ * (variance + kBetweenPoints) / 2;
  bounds_.resize(size + reach + 1);
  for (Index m = 0; m < std::ssize(bounds_); ++m) bounds_[m] = response(m) + sign * by_gentle_bends;
  if (std::exchange(bump_splits_, splits) != splits) {
    bump_.resize(reach + 1);
    for (Index d = 0; d <= reach; ++d) bump_[d] = height * std::exp(-0.5 * std::pow(d / width, 2));
  }
  for (const auto& [corner, bend] : corners_) {
    if (sign * bend > 0) continue;  // at this corner, noise errs on the wanted side already
    for (Index m = std::max(corner - reach, 0); m <= corner + reach; ++m) {
      bounds_[m] -= bend * bump_[std::abs(m - corner)];
    }
  }
}

}  // namespace cascadence
