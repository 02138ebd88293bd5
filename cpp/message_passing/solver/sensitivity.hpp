#pragma once

// The slope of rho in every seed probability at once, by running the chain rule backwards through
// the steps, or by iterating it at the steady state. All slopes cost a few solves, where
// differences would cost one for each node.

#include "message_passing/equations/equations.hpp"

namespace cascadence {

struct Sensitivity {
  Buffer<double> slopes;  // d rho / d (seed probability) per node; infinite where it diverges
  bool converged = true;
};

inline constexpr double kSensitivityTolerance = 1e-9;  // the usual one

Sensitivity sensitivity_after(const Equations& equations, int64_t steps, Context& context);
// `tolerance` bounds the error in rho, and the slopes are iterated to a hundredth of it.
Sensitivity steady_sensitivity(const Equations& equations, double tolerance, Context& context);

}  // namespace cascadence
