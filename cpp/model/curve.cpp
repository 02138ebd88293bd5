#include "model/curve.hpp"

#include <cmath>

#include "runtime/require.hpp"

namespace cascadence {

// Checks and stores a rising piecewise polynomial on [0, 1]. Each knot has the coefficients of its
// piece, from the constant up. Tables at evenly spaced values then speed up the look-ups.
Curve::Curve(std::span<const double> knots, std::span<const double> coefficients)
    : knots_(knots.begin(), knots.end()), pieces_(knots.size()) {
  require(knots.size() >= 2 && knots.front() == 0 && knots.back() == 1,
          "a curve's knots must run from 0 to 1");
  require(coefficients.size() == kTerms * knots.size(), "each knot needs its coefficients");
  for (std::size_t i = 0; i < knots.size(); ++i) {
    Piece& piece = pieces_[i];
    std::copy_n(&coefficients[kTerms * i], kTerms, piece.terms.begin());
    const bool last = i + 1 == knots.size();
    const double start = piece.terms[0], next = last ? start : coefficients[kTerms * (i + 1)];
    require(last || knots[i] < knots[i + 1], "a curve's knots must rise");
    require(0 <= start && start <= next && next <= 1, "a curve must rise within [0, 1]");
    piece.inverse_width = last ? 0 : 1 / (knots[i + 1] - knots[i]);
    piece.top = std::clamp(piece.at(1), start, next);
    tops_.push_back(piece.top);
    if (next > start) {
      steepness_ = std::max(steepness_, (next - start) * piece.inverse_width);
      rise_ = std::min(rise_, knots[i]);
      saturation_ = knots[i + 1];
    }
  }
  for (int bucket = 0; bucket <= kBuckets + 1; ++bucket) {
    const double edge = static_cast<double>(bucket) / kBuckets;
    quantiles_.push_back(inverse(edge));
    const auto next = std::upper_bound(knots_.begin(), knots_.end(), edge);
    first_.push_back(static_cast<Index>(next - knots_.begin() - 1));
  }
}

// The least t from which the curve is above `level`; infinite if there is none.
double Curve::inverse(double level) const {
  if (decay_ > 0) return level < 1 ? -std::log1p(-level) / decay_ : INFINITY;
  const std::size_t i = std::upper_bound(tops_.begin(), tops_.end(), level) - tops_.begin();
  if (i == tops_.size()) return INFINITY;
  const Piece& piece = pieces_[i];
  if (piece.terms[0] > level) return knots_[i];
  // Solve piece.at(z) = level by the secant method. A few iterations are enough, because a piece is
  // either nearly straight or holds next to no probability.
  constexpr int kIterations = 4;
  double z = (level - piece.terms[0]) / (piece.top - piece.terms[0]);
  double earlier = 1, excess_before = piece.top - level;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    const double excess = piece.at(z) - level;
    if (excess == excess_before) break;
    const double step = excess * (z - earlier) / (excess - excess_before);
    earlier = z, excess_before = excess;
    z = std::clamp(z - step, 0.0, 1.0);
  }
  return knots_[i] + z / piece.inverse_width;
}

}  // namespace cascadence
