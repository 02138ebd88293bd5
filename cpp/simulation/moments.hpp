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

  // Replaces one run's value `before` by `after` in both sums. With `before` = 0 it adds a run.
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

// The mean over runs and its standard error, for each of several quantities, as shares of `total`.
// With a single run the standard error is NaN.
struct Estimates {
  Buffer<double> mean, standard_error;

  Estimates(std::span<const Moments> moments, int64_t runs, int64_t total) {
    const double scale = static_cast<double>(runs) * total;
    for (const auto& [sum, squares] : moments) {
      // The variance needs runs * squares - sum^2, which could overflow. Writing sum as quotient *
      // runs + remainder lets the large terms cancel in exact integers first.
      const Wide quotient = sum / runs, remainder = sum % runs;
      const double spread = static_cast<double>(squares - quotient * (sum + remainder)) * runs -
                            static_cast<double>(remainder * remainder);
      mean.push_back(static_cast<double>(sum) / scale);
      standard_error.push_back(std::sqrt(spread / (runs - 1)) / scale);
    }
  }
};

}  // namespace cascadence
