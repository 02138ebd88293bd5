#pragma once

// The random numbers and the Metropolis steps that the parts of a chain share.

#include <cmath>
#include <numbers>

#include "runtime/random.hpp"

namespace cascadence::variates {

inline double log_uniform(Random& random) { return std::log(1 - random.uniform()); }

// Box and Muller (1958).
inline double normal(Random& random) {
  const double radius = std::sqrt(-2 * log_uniform(random));
  return radius * std::cos(2 * std::numbers::pi * random.uniform());
}

// Marsaglia and Tsang (2000).
inline double gamma(double shape, Random& random) {
  if (shape < 1) {
    const double above = gamma(shape + 1, random);
    return above * std::pow(1 - random.uniform(), 1 / shape);
  }
  const double d = shape - 1.0 / 3;
  for (;;) {
    const double x = normal(random), v = std::pow(1 + x / std::sqrt(9 * d), 3);
    if (v > 0 && log_uniform(random) < x * x / 2 + d * (1 - v + std::log(v))) return d * v;
  }
}

// A Poisson count, given that it is not 0. `chance` is the probability of that.
inline int positive_poisson(double chance, Random& random) {
  double left = -std::log1p(-chance) + std::log1p(-chance * random.uniform());
  int count = 0;
  for (; left >= 0; left += log_uniform(random)) ++count;
  return std::max(count, 1);
}

// Metropolis's rule, for log-densities. It refuses NaN.
inline bool accepts(double proposed, double present, Random& random) {
  return proposed >= present + log_uniform(random);
}

// A random walk in one dimension, whose stride can be tuned towards the best rate of acceptance.
class Walk {
 public:
  double step(Random& random) const { return stride_ * normal(random); }
  void tune(bool accepted) { stride_ *= std::exp(kTuningSpeed * (accepted - kBestAcceptance)); }

 private:
  static constexpr double kBestAcceptance = 0.44, kTuningSpeed = 0.3;
  double stride_ = 0.1;
};

}  // namespace cascadence::variates
