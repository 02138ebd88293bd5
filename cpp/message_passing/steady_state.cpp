#include <algorithm>

#include "message_passing/bracket.hpp"
#include "message_passing/mixing.hpp"
#include "runtime/require.hpp"

// In which order, and with which thresholds, the steps of a bracket are taken. Nothing here bears
// on what is proved.
namespace cascadence {
namespace {

using Stop = Bracket::Stop;

constexpr double kCoarsestThreshold = 1e-4, kCoarsestForTarget = 1e-3;
constexpr double kRefinement = 16;
constexpr double kLift = 4;  // thresholds, by which an upper bound starts above the lower

// With less work in a pass, a solve takes milliseconds and goes straight for all its digits.
bool is_large(const Wiring& wiring) { return wiring.num_slots() * wiring.slot_cost >= 1 << 15; }

// If there is no upper bound close by, the lower one goes on with a finer threshold.
bool close_strictly(Bracket& bracket, double threshold) {
  while (bracket.rise({.threshold = threshold}) == Stop::at_rest) {
    if (bracket.bound_from_above(threshold, kLift * threshold)) return true;
    if (bracket.spent()) break;
    const double gain = bracket.take_shortcuts();
    if (threshold == kFinestThreshold && gain < bracket.tolerance() / 1024) break;
    threshold = std::max(threshold / kRefinement, kFinestThreshold);
  }
  return bracket.at_target();
}

// An attempt on a large network that saves work wherever it can, and picks its way by how iteration
// behaves.
class ThriftyAttempt {
 public:
  ThriftyAttempt(Bracket& bracket, double finest, bool may_mix)
      : bracket_(bracket), finest_(finest), may_mix_(may_mix), goal_(goal_for(0)) {}

  bool close() {
    Stop stop = bracket_.has_target() ? Stop::passes : try_directly();
    if (stop == Stop::passes) stop = descend_ladder();
    if (stop == Stop::creeping && bracket_.close_by_mixing()) return true;
    if (stop == Stop::at_rest && bracket_.bound_from_above(goal_, kLift * goal_, lazy_))
      return true;
    bracket_.wake_all();
    return bracket_.at_target();
  }

 private:
  // The threshold that should do, if rho errs by so many times it. Single values err by some
  // multiple of the threshold too, so it stays near the tolerance.
  double goal_for(double error_per_threshold) const {
    constexpr double kGapPerError = 8;  // between the bounds, at most
    const double coarsest =
        std::max(finest_, std::min(2 * bracket_.tolerance(), kCoarsestThreshold));
    if (error_per_threshold <= 0) return coarsest;
    return std::clamp(bracket_.tolerance() / kGapPerError / error_per_threshold, finest_, coarsest);
  }

  // An easy problem is done within a few passes, and the fewer the smaller its cascade is.
  Stop try_directly() {
    constexpr double kEasyPasses = 12, kEasyAmplification = 2;
    Stop stop = Stop::passes;
    for (double passes = 1; stop == Stop::passes && passes <= kEasyPasses; ++passes) {
      stop = bracket_.rise(
          {.threshold = goal_, .lazy = lazy_, .passes = passes, .until_creeping = may_mix_});
      const double finer = goal_for(kEasyAmplification * bracket_.rho());
      if (stop == Stop::at_rest && goal_ > 2 * finer) {
        bracket_.wake_all();
        stop = Stop::passes;
      }
      if (stop == Stop::passes) goal_ = finer;
    }
    return stop;
  }

  // Slow modes often live on a few nodes. Coarse thresholds let those settle before fine changes
  // are sent across the whole network. What each rung gains shows how far down the goal is.
  Stop descend_ladder() {
    constexpr double kCheapPasses = 4;  // after such a rung, the next is further down
    constexpr double kAvalanche = 100;  // thresholds; a greater gain starts again from the top
    lazy_ = bracket_.map().wiring().num_heavy;
    const double top = bracket_.has_target() ? 0.1 : 0.01;
    for (double rung = top, above = 0;;) {
      const double rho = bracket_.rho(), passes = bracket_.passes();
      const double most = rung < top ? rho * (1 + kAvalanche * rung) : INFINITY;
      const Stop stop = bracket_.rise(
          {.threshold = rung, .lazy = lazy_, .rho = most, .until_creeping = may_mix_});
      if (stop == Stop::rho && avalanches_++ < kMostAvalanches) {
        rung = top, above = 0;
        continue;
      }
      if (stop != Stop::at_rest || rung == goal_) return stop;
      if (above > 0) goal_ = goal_for((bracket_.rho() - rho) / (above - rung));
      above = rung;
      rung /= bracket_.passes() - passes < kCheapPasses ? 4 * kRefinement : kRefinement;
      if (rung < 2 * goal_) rung = std::min(goal_, above / 2), goal_ = rung;
      bracket_.wake_all();
    }
  }

  // More are no avalanches, but a mode so slow that only the strict way's shortcuts can help.
  static constexpr int kMostAvalanches = 12;

  Bracket& bracket_;
  double finest_;
  bool may_mix_;
  double goal_;
  Index lazy_ = bracket_.map().wiring().num_hubs;  // while changes are large, only those gain
  int avalanches_ = 0;
};

bool can_mix(const MonotoneMap& map) {
  return map.wiring().num_slots() <= kMostMixedSlots && map.is_concave();
}

}  // namespace

SteadyState find_steady_state(const MonotoneMap& map, double tolerance, int64_t max_rounds,
                              Context& context) {
  require(tolerance > 0, "the tolerance must be positive");
  Bracket bracket(map, tolerance, std::nullopt, max_rounds, map.initial_state(context), context);
  const double threshold = std::clamp(tolerance / 32, kFinestThreshold, kCoarsestThreshold);
  // Saving work takes many more rounds, of which a caller may have allowed few.
  const bool thrifty = max_rounds == 0 && is_large(map.wiring());
  return bracket.finish((thrifty && ThriftyAttempt(bracket, threshold, can_mix(map)).close()) ||
                        close_strictly(bracket, threshold));
}

std::optional<bool> reaches(const MonotoneMap& map, double target, double distance,
                            std::span<double> floor, Context& context) {
  require(target > 0 && target <= 1, "the target must lie in (0, 1]");
  require(distance >= 0, "the distance must not be negative");
  State start = map.initial_state(context);
  require(floor.size() == start.size(), "the state belongs to another layout");
  for (std::size_t i = 0; i < start.size(); ++i)
    start[i] = std::max(start[i], std::min(floor[i], 1.0));
  Bracket bracket(map, 1e-9 * target, target, 0, std::move(start), context);

  // An overshoot acts like several times as large a change in the seeds.
  constexpr double kDistancePerThreshold = 20;
  constexpr int kAttempts = 5;
  double threshold =
      std::clamp(distance / kDistancePerThreshold, kFinestThreshold, kCoarsestForTarget);
  bool closed = false;
  for (int i = 0; i < kAttempts && !closed && is_large(map.wiring()); ++i) {
    closed = ThriftyAttempt(bracket, threshold, i == 0 && can_mix(map)).close();
    threshold = std::max(threshold / 4, kFinestThreshold);
  }
  closed = closed || close_strictly(bracket, std::min(threshold, kCoarsestThreshold));
  if (bracket.at_target()) return true;
  std::copy(bracket.lower().begin(), bracket.lower().end(), floor.begin());
  return closed ? std::optional(false) : std::nullopt;
}

}  // namespace cascadence
