#include <algorithm>
#include <functional>
#include <utility>

#include "message_passing/solve.hpp"
#include "runtime/require.hpp"

namespace cascadence {
namespace {

// Thresholds are relative, so that growth from the smallest seeds is seen.
constexpr double kFinestThreshold = 0x1p-52;
constexpr double kCoarsestThreshold = 1e-4;
constexpr double kRefinement = 16;

// Iteration rises from the seeds, so it stays below the least fixed point. When it comes to rest,
// a second iteration looks for an upper bound just above it; if there is none, the first goes on
// with a finer threshold.
class Bracket {
 public:
  // It closes once the bounds are within `tolerance`, or lie on the same side of `target`.
  Bracket(const MonotoneMap& map, double tolerance, std::optional<double> target,
          int64_t max_rounds, State start, Context& context)
      : map_(map),
        wiring_(map.wiring()),
        slots_(wiring_.num_slots()),
        tolerance_(tolerance),
        target_(target),
        context_(context),
        budget_(wiring_, max_rounds),
        sweeper_(wiring_, Sweeper::Order::in_place, std::bind_front(&Bracket::evaluate, this),
                 context),
        lower_(std::move(start)),
        rho_(wiring_.mean(lower_, context)) {}

  bool close(double first_threshold) {
    double threshold = std::clamp(first_threshold, kFinestThreshold, kCoarsestThreshold);
    while (rise_from_below(threshold)) {
      if (at_target() || bound_from_above(threshold)) return true;
      if (budget_.spent(sweeper_)) break;
      const double gain = take_shortcuts(std::exchange(upper_, {}));
      if (threshold == kFinestThreshold && gain < tolerance_ / 1024) break;
      threshold = std::max(threshold / kRefinement, kFinestThreshold);
    }
    return at_target();
  }

  const State& lower() const { return lower_; }
  bool at_target() const { return target_ && rho_ >= *target_; }

  SteadyState finish(bool converged) {
    SteadyState result;
    result.converged = converged;
    if (converged) polish();
    result.rounds = sweeper_.rounds();
    result.shortcuts = shortcuts_;
    if (!converged) result.still_rising = probe();
    result.rho = wiring_.mean(lower_, context_);
    result.state = std::move(lower_);
    return result;
  }

 private:
  void evaluate(Index batch, const double* state, Workspace& work, double* out) const {
    if (side_) {
      map_.bound(*side_, batch, state, work, out);
    } else {
      map_.update(batch, state, work, out);
    }
  }

  // Returns whether it came to rest within the budget.
  bool rise_from_below(double threshold) {
    side_ = Side::below;
    // Shortcuts cost several passes each, so they are tried only when iteration drags on, and ever
    // more rarely while they gain less than it does.
    int64_t interval = 16, since_round = sweeper_.rounds(), since_work = sweeper_.work();
    State earlier;
    double since_rho = rho_;
    while (!sweeper_.at_rest() && !at_target()) {
      if (budget_.spent(sweeper_)) return false;
      rho_ += sweeper_.round(lower_, {.threshold = threshold, .settled = kNearlyCertain});
      if (sweeper_.rounds() - since_round < 2 * interval ||
          sweeper_.work() - since_work < interval * slots_ / 2) {
        continue;
      }
      if (earlier.empty()) {
        earlier = lower_times(1);
      } else if (const double rise = rho_ - since_rho;
                 take_shortcuts(std::exchange(earlier, {})) < rise) {
        interval *= 2;
      }
      since_rho = rho_, since_round = sweeper_.rounds(), since_work = sweeper_.work();
    }
    return true;
  }

  // Storing a little more than the equations give brings the iteration to rest, in a finite number
  // of rounds, at a state that they do not raise.
  bool bound_from_above(double threshold) {
    side_ = Side::above;
    const double overshoot = std::max(threshold, 4 * kFinestThreshold);
    upper_ = lower_times(1 + 4 * overshoot);
    double rho = wiring_.mean(upper_, context_);
    const double limit = std::max(rho_ + tolerance_, target_.value_or(0));
    // A cycle that feeds itself would creep on for ever.
    const int64_t give_up = 2 * sweeper_.work() + 64 * slots_;
    sweeper_.wake_all();
    while (rho <= limit && !sweeper_.at_rest()) {
      if (budget_.spent(sweeper_) || sweeper_.work() > give_up) return false;
      rho += sweeper_.round(upper_, {.overshoot = overshoot});
    }
    return rho <= limit;
  }

  double take_shortcuts(const State& other) {
    const double before = wiring_.mean(lower_, context_);
    map_.take_shortcuts(lower_, other, shortcuts_, context_);
    sweeper_.wake_all();
    rho_ = wiring_.mean(lower_, context_);
    return rho_ - before;
  }

  // With the proof done, anything between the bounds may stand. On a small network the remaining
  // digits cost a millisecond or two, and what only the margins keep from 1 is shown as 1.
  void polish() {
    constexpr int64_t kWork = 1 << 19, kPasses = 64;
    side_.reset();
    const int64_t stop = slots_ * kPasses > kWork ? 0 : sweeper_.work() + kWork;
    sweeper_.wake_all();
    while (!sweeper_.at_rest() && sweeper_.work() < stop && !budget_.spent(sweeper_)) {
      sweeper_.round(lower_, {.threshold = kFinestThreshold});
    }
    context_.for_ranges(slots_, slots_, [&](int64_t begin, int64_t end) {
      for (int64_t i = begin; i < end; ++i) lower_[i] = lower_[i] >= kNearlyCertain ? 1 : lower_[i];
    });
  }

  Buffer<double> probe() {
    side_ = Side::below;
    upper_ = {};
    State later = lower_times(1);
    sweeper_.wake_all();
    for (int i = 0; i < kProbeRounds; ++i) sweeper_.round(later, {});
    for (int64_t i = 0; i < slots_; ++i) later[i] = (later[i] - lower_[i]) / kProbeRounds;
    return wiring_.by_node(later, context_);
  }

  State lower_times(double factor) {
    State copy(slots_);
    context_.for_ranges(slots_, slots_, [&](int64_t begin, int64_t end) {
      for (int64_t i = begin; i < end; ++i) copy[i] = std::min(lower_[i] * factor, 1.0);
    });
    return copy;
  }

  static constexpr int kProbeRounds = 3;  // a change takes two to pass from a message to a node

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
  Shortcuts shortcuts_;
};

}  // namespace

SteadyState find_steady_state(const MonotoneMap& map, double tolerance, int64_t max_rounds,
                              Context& context) {
  require(tolerance > 0, "the tolerance must be positive");
  Bracket bracket(map, tolerance, std::nullopt, max_rounds, map.initial_state(context), context);
  return bracket.finish(bracket.close(tolerance / 32));
}

std::optional<bool> reaches(const MonotoneMap& map, double target, std::span<double> floor,
                            Context& context) {
  require(target > 0 && target <= 1, "the target must lie in (0, 1]");
  State start = map.initial_state(context);
  require(floor.size() == start.size(), "the state belongs to another layout");
  for (std::size_t i = 0; i < start.size(); ++i)
    start[i] = std::max(start[i], std::min(floor[i], 1.0));
  Bracket bracket(map, 1e-9 * target, target, 0, std::move(start), context);
  const bool closed = bracket.close(kCoarsestThreshold);
  if (bracket.at_target()) return true;
  std::copy(bracket.lower().begin(), bracket.lower().end(), floor.begin());
  return closed ? std::optional(false) : std::nullopt;
}

}  // namespace cascadence
