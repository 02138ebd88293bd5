#pragma once

// The step at which a node would adopt spontaneously, from one uniform number, by inverting its
// distribution function. From the table's last row on, the wait is geometric.

#include "model/step_table.hpp"
#include "model/timing.hpp"

namespace cascadence {

class SpontaneousSteps {
 public:
  // Tabulates, for each column of `chances`, the probability of having adopted spontaneously by
  // each listed step and by the deadline.
  SpontaneousSteps(const StepTable& chances, int64_t deadline)
      : listed_(chances.rows()), has_columns_(chances.columns() > 1) {
    for (Index column = 0; column < chances.columns(); ++column) {
      double survival = 1;
      for (int64_t step = 1; step <= listed_; ++step) {
        survival *= 1 - chances.at(step, column);
        by_step_.push_back(1 - survival);
      }
      const double last = chances.at(listed_, column);
      last_chances_.push_back(last);
      double in_time = deadline > 0 ? of_column(column)[std::min(deadline, listed_) - 1] : 0;
      if (deadline > listed_)
        in_time -= survival * std::expm1((deadline - listed_) * std::log1p(-last));
      by_deadline_.push_back(in_time);
      is_possible_ |= in_time > 0;
    }
  }

  bool is_possible() const { return is_possible_; }

  // Infinite if it comes after the deadline.
  double step_of(Index node, double uniform) const {
    const Index column = has_columns_ ? node : 0;
    if (uniform >= by_deadline_[column]) return INFINITY;
    const std::span<const double> by_step = of_column(column);
    const double in_listed = by_step.back();
    if (uniform < in_listed)
      return 1.0 + (std::upper_bound(by_step.begin(), by_step.end(), uniform) - by_step.begin());
    const double rest = (uniform - in_listed) / (1 - in_listed);
    return listed_ + 1 + failures_before_success(last_chances_[column], rest);
  }

 private:
  std::span<const double> of_column(Index column) const {
    return std::span(by_step_).subspan(column * listed_, listed_);
  }

  int64_t listed_;
  bool has_columns_, is_possible_ = false;
  Buffer<double> by_step_;  // per column and listed step: the chance of having adopted by then
  Buffer<double> by_deadline_, last_chances_;  // per column
};

}  // namespace cascadence
