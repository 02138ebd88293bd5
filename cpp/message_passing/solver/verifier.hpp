#pragma once

// Holds proven bounds on the least fixed point q* of a monotone map T. Nothing else may change
// them, and it knows just these rules:
//
//   1. If q <= q*, then T(q) <= q*. So iteration from the seeds gives lower bounds, and so do the
//      map's own shortcuts.
//   2. If T(q) <= q, then q* <= q (Tarski 1955). If q* <= q, then q* <= T(q).
//   3. If T is concave and positive at zero, and q <= T(q), then q <= q* (Kennan 2001).
//
// Each value is rounded to the side of the bound that it belongs to. A caller may propose any state
// and any order of steps, and can waste only time.

#include <optional>

#include "message_passing/solver/sweeper.hpp"

namespace cascadence {

// Thresholds on changes are relative, so that growth from the smallest seeds is seen.
inline constexpr double kFinestThreshold = 0x1p-52;

class Verifier {
 public:
  // `start` must lie below q*.
  Verifier(const MonotoneMap& map, State start, int64_t max_rounds, Context& context);

  const MonotoneMap& map() const { return map_; }
  const State& lower() const { return lower_; }
  double rho_lower() const { return rho_lower_; }
  double rho_upper() const { return rho_upper_; }

  // One round of rule 1, in which changes below the threshold are not passed on. Returns the gain.
  double raise_lower(double threshold, Index lazy);
  // The map's shortcuts. `other` differs from the lower bound where that still moves.
  double take_shortcuts(const State& other);

  // Rule 2: raises the proposal, each time by the share `overshoot` too far, until T raises it no
  // more. It is then an upper bound. Fails if its rho passes `limit` first.
  bool prove_upper(State& proposal, double overshoot, double limit, Index lazy);
  // Rule 3, the mirror image. What is proved is merged into the lower bound.
  bool prove_lower(State& proposal, double overshoot);
  // Rule 2, from a state of ones. It works whatever the budget, but the bound may be far off.
  void descend_from_one(int64_t rounds);

  // The same equations with values rounded to the nearest, for states that prove nothing.
  Sweeper& unrounded();

  // A finer threshold needs this first, since what a coarser one let pass is not remembered.
  void wake_all() { sweeper_.wake_all(); }
  const Sweeper& sweeper() const { return sweeper_; }
  const Budget& budget() const { return budget_; }
  bool spent() const { return budget_.spent(sweeper_); }
  const Shortcuts& shortcuts() const { return shortcuts_; }

  // Adds up the lower bound afresh, without the rounding of a running total.
  void recount() { rho_lower_ = map_.rho(lower_, context_); }
  State release_lower() { return std::move(lower_); }

 private:
  const MonotoneMap& map_;
  const Wiring& wiring_;
  Context& context_;
  Budget budget_;
  std::optional<Side> side_;  // to which the sweeper's values are rounded
  Sweeper sweeper_;
  State lower_;
  double rho_lower_, rho_upper_ = 1;
  Shortcuts shortcuts_;
};

}  // namespace cascadence
