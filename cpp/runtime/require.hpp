#pragma once

#include <algorithm>
#include <span>
#include <stdexcept>

namespace cascadence {

// Checks an argument of the core, so that none can lead to an access out of bounds. Python sees a
// ValueError.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

inline bool are_probabilities(std::span<const double> values) {
  return std::all_of(values.begin(), values.end(), [](double p) { return p >= 0 && p <= 1; });
}

}  // namespace cascadence
