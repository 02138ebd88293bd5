#pragma once

#include <cmath>
#include <cstdint>
#include <span>

#include "model/node_values.hpp"

namespace cascadence {

// Sums of whole numbers and of their squares. They are exact, so the order in which threads add
// them up cannot matter.
struct Moments {
  Wide sum = 0, squares = 0;

  // One run's value becomes `after`.
  void change(int64_t before, int64_t after) {
    sum += after - before;
    squares += Wide{after - before} * (after + before);
  }

  Moments& operator+=(const Moments& other) {
    sum += other.sum;
    squares += other.squares;
    return *this;
  }
};

// Means over runs, as shares of a total. A single run has a standard error of NaN.
struct Estimates {
  Buffer<double> mean, standard_error;

  Estimates(std::span<const Moments> moments, int64_t runs, int64_t total) {
    const double scale = static_cast<double>(runs) * total;
    for (const auto& [sum, squares] : moments) {
      // runs * squares - sum^2, in parts that cannot overflow.
      const Wide whole = sum / runs, rest = sum % runs;
      const double spread = static_cast<double>(squares - whole * (sum + rest)) * runs -
                            static_cast<double>(rest * rest);
      mean.push_back(static_cast<double>(sum) / scale);
      standard_error.push_back(std::sqrt(spread / (runs - 1)) / scale);
    }
  }
};

}  // namespace cascadence
