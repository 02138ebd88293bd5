#pragma once

// A non-decreasing piecewise polynomial on [0, 1], which may jump at its knots. It stands for the
// distribution function of thresholds on weighted networks, where a response can have any argument.
// Python fits the pieces (_rules/curves.py).

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "model/graph.hpp"

namespace cascadence {

class Curve {
 public:
  static constexpr int kTerms = 6;

  // The knots run from 0 to 1. Each has the coefficients of its piece, from the constant up, in a
  // variable that runs from 0 to 1 across that piece.
  Curve(std::span<const double> knots, std::span<const double> coefficients);

  // 1 - exp(-decay t), which needs no pieces.
  explicit Curve(double decay) : rise_(0), saturation_(1), steepness_(decay), decay_(decay) {}

  CASCADENCE_KERNEL double operator()(double t) const {
    if (decay_ > 0) return -std::expm1(-decay_ * t);
    // The bucket narrows the binary search for the piece to a knot or two.
    const auto bucket = static_cast<int>(t * kBuckets);
    const double* const knots = knots_.data();
    const double* const next =
        std::upper_bound(knots + first_[bucket] + 1, knots + first_[bucket + 1] + 1, t);
    const Piece& piece = pieces_[next - knots - 1];
    return std::clamp(piece.at((t - next[-1]) * piece.inverse_width), piece.terms[0], piece.top);
  }

  // The least t from which the curve is above the level; infinite if there is none.
  double inverse(double level) const;
  // A lower bound on `inverse(level)`, from a table.
  double inverse_from_below(double level) const {
    if (decay_ > 0) return inverse(level);
    return quantiles_[static_cast<int>(std::clamp(level, 0.0, 1.0) * kBuckets)];
  }

  // The curve is constant for t <= rise(), and for t >= saturation().
  double rise() const { return rise_; }
  double saturation() const { return saturation_; }
  double steepness() const { return steepness_; }  // the greatest mean slope of a piece

 private:
  static constexpr int kBuckets = 4096;  // equal parts of [0, 1]; most lie within one piece

  struct alignas(64) Piece {
    std::array<double, kTerms> terms;
    double inverse_width;
    double top;  // the value at its right end

    double at(double z) const {
      double value = terms[kTerms - 1];
      for (int i = kTerms - 2; i >= 0; --i) value = value * z + terms[i];
      return value;
    }
  };

  std::vector<double> knots_, tops_, quantiles_;
  std::vector<Piece> pieces_;
  std::vector<Index> first_;  // the piece in which each bucket begins
  double rise_ = 1, saturation_ = 0, steepness_ = 0, decay_ = 0;
};

}  // namespace cascadence
