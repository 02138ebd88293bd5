#pragma once

#include <optional>
#include <utility>

#include "message_passing/solve.hpp"

namespace cascadence {

// Thresholds are relative, so that growth from the smallest seeds is seen.
inline constexpr double kFinestThreshold = 0x1p-52;

// A lower and an upper bound on the least fixed point, and the steps that move them.
//
// Iteration rises from the seeds, so it stays below the least fixed point. When it comes to rest, a
// second iteration looks for an upper bound just above it. Whatever order these steps are taken in,
// both stay bounds.
class Bracket {
 public:
  // It closes once the bounds are within `tolerance`, or lie on the same side of `target`.
  Bracket(const MonotoneMap& map, double tolerance, std::optional<double> target,
          int64_t max_rounds, State start, Context& context);

  // How to rise, and when to stop short of rest.
  struct Rise {
    double threshold;
    Index lazy = 0;            // as in a sweeper's rule
    double passes = INFINITY;  // over all slots, in all
    double rho = INFINITY;
    bool until_creeping = false;  // the whole network moves, and its rises shrink only slowly
  };
  enum class Stop { at_rest, at_target, out_of_budget, passes, rho, creeping };
  Stop rise(const Rise& how);

  // Looks for an upper bound, from the lower one raised by the share `lift`. Returns whether that
  // closes the bracket.
  bool bound_from_above(double overshoot, double lift, Index lazy = 0);

  // Only for a concave map. Returns whether it has closed the bracket.
  bool close_by_mixing();

  // After an upper bound has failed. Returns the gain in rho.
  double take_shortcuts() { return take_shortcuts(std::exchange(upper_, {})); }

  // A finer threshold needs this first, since what a coarser one let pass is not remembered.
  void wake_all();

  const MonotoneMap& map() const { return map_; }
  const State& lower() const { return lower_; }
  double rho() const { return rho_; }
  double tolerance() const { return tolerance_; }
  bool has_target() const { return target_.has_value(); }
  bool at_target() const { return target_ && rho_ >= *target_; }
  bool spent() const { return budget_.spent(sweeper_); }
  double passes() const { return static_cast<double>(sweeper_.work()) / slots_; }

  SteadyState finish(bool converged);

 private:
  void evaluate(Index batch, const double* state, Workspace& work, double* out) const;
  bool creeps(double gain, int64_t work);
  bool lower_until_bound(State& guess, double overshoot);
  double take_shortcuts(const State& other);
  void polish();
  Buffer<double> probe();
  State lower_times(double factor);

  const MonotoneMap& map_;
  const Wiring& wiring_;
  int64_t slots_;
  double tolerance_;
  std::optional<double> target_;
  Context& context_;
  Budget budget_;
  std::optional<Side> side_;  // to which the sweeper's values are rounded; none for the nearest
  Sweeper sweeper_;
  State lower_, upper_;
  double rho_;  // of `lower_`
  double last_gain_ = 0;
  int slow_rounds_ = 0;
  Shortcuts shortcuts_;
};

}  // namespace cascadence
