#pragma once

#include <algorithm>
#include <span>
#include <stdexcept>

namespace cascadence {

// Guards every entry to the core, so that no argument can lead it out of bounds.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

inline bool are_probabilities(std::span<const double> values) {
  return std::all_of(values.begin(), values.end(), [](double p) { return p >= 0 && p <= 1; });
}

}  // namespace cascadence
