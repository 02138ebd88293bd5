#include "message_passing/bracket.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "message_passing/mixing.hpp"

namespace cascadence {

Bracket::Bracket(const MonotoneMap& map, double tolerance, std::optional<double> target,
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

void Bracket::evaluate(Index batch, const double* state, Workspace& work, double* out) const {
  if (side_) {
    map_.bound(*side_, batch, state, work, out);
  } else {
    map_.update(batch, state, work, out);
  }
}

void Bracket::wake_all() {
  upper_ = {};
  sweeper_.wake_all();
}

bool Bracket::creeps(double gain, int64_t work) {
  constexpr double kSlow = 0.45;  // with faster shrinking, mixing saves less than it costs
  constexpr int kSlowRounds = 2;
  const double ratio = gain / std::exchange(last_gain_, gain);
  slow_rounds_ = ratio > kSlow && ratio < 1 && 3 * work > 2 * slots_ ? slow_rounds_ + 1 : 0;
  return slow_rounds_ >= kSlowRounds;
}

Bracket::Stop Bracket::rise(const Rise& how) {
  side_ = Side::below;
  // Shortcuts cost several passes each, so they are tried only when iteration drags on, and ever
  // more rarely while they gain less than it does. Lazy iteration is so cheap that they wait
  // longer.
  const double passes_per_interval = how.lazy ? 2 : 0.5;
  int64_t interval = 16, since_round = sweeper_.rounds();
  double since_rho = rho_, since_passes = passes();
  State earlier;
  while (!at_target()) {
    if (sweeper_.at_rest()) return Stop::at_rest;
    if (spent()) return Stop::out_of_budget;
    if (passes() >= how.passes) return Stop::passes;
    if (rho_ > how.rho) return Stop::rho;
    const int64_t work = sweeper_.work();
    const double gain = sweeper_.round(
        lower_, {.threshold = how.threshold, .settled = kNearlyCertain, .lazy = how.lazy});
    rho_ += gain;
    if (how.until_creeping && creeps(gain, sweeper_.work() - work)) return Stop::creeping;
    if (sweeper_.rounds() - since_round < 2 * interval ||
        passes() - since_passes < interval * passes_per_interval) {
      continue;
    }
    if (earlier.empty()) {
      earlier = lower_times(1);
    } else if (const double risen = rho_ - since_rho;
               take_shortcuts(std::exchange(earlier, {})) < risen) {
      interval *= 2;
    }
    since_rho = rho_, since_round = sweeper_.rounds(), since_passes = passes();
  }
  return Stop::at_target;
}

// Storing a little more than the equations give brings the iteration to rest, in a finite number of
// rounds, at a state that they do not raise.
bool Bracket::bound_from_above(double overshoot, double lift, Index lazy) {
  constexpr double kPlausible = 30;  // times the overshoot; a greater rise is an avalanche
  side_ = Side::above;
  overshoot = std::max(overshoot, 4 * kFinestThreshold);
  upper_ = lower_times(1 + std::max(lift, 4 * overshoot));
  double rho = wiring_.mean(upper_, context_);
  const double plausible = lazy ? rho * (1 + kPlausible * overshoot) : 1;
  const double limit = std::max(rho_ + tolerance_, std::min(target_.value_or(0), plausible));
  // A cycle that feeds itself would creep on for ever.
  const int64_t give_up = 2 * sweeper_.work() + 64 * slots_;
  sweeper_.wake_all();
  while (rho <= limit && !sweeper_.at_rest()) {
    if (spent() || sweeper_.work() > give_up) return false;
    rho += sweeper_.round(upper_, {.overshoot = overshoot, .lazy = lazy});
    if (sweeper_.at_rest()) sweeper_.wake_sleepers();
  }
  return rho <= limit;
}

// The mirror image: it comes to rest at a state that the equations do not lower.
bool Bracket::lower_until_bound(State& guess, double overshoot) {
  side_ = Side::below;
  const int64_t give_up = 2 * sweeper_.work();
  for (sweeper_.wake_all(); !sweeper_.at_rest();) {
    if (sweeper_.work() > give_up) return false;
    sweeper_.round(guess, {.overshoot = overshoot, .settled = INFINITY, .way = Sweeper::Way::down});
  }
  return true;
}

// By concavity, a good guess is a lower bound when it is scaled down by a margin, and an upper one
// when it is scaled up.
bool Bracket::close_by_mixing() {
  constexpr double kAccuracy = 1.0 / 200, kOvershoot = 1.0 / 32;  // as shares of the margin
  constexpr double kMarginForTarget = 1e-5, kWidestMargin = 1e-4;
  const auto margin_at = [&](double rho) {
    const double margin = target_ ? kMarginForTarget : tolerance_ / 4 / rho;
    return std::clamp(margin, 4 * kFinestThreshold / kOvershoot, kWidestMargin);
  };
  side_.reset();
  State guess = guess_by_mixing(sweeper_, lower_, kAccuracy * margin_at(rho_), budget_, context_);
  const double margin = margin_at(std::max(rho_, wiring_.mean(guess, context_)));
  for (double& value : guess) value *= 1 - margin;
  if (!lower_until_bound(guess, kOvershoot * margin)) return false;
  for (int64_t i = 0; i < slots_; ++i) lower_[i] = std::max(lower_[i], guess[i]);
  rho_ = wiring_.mean(lower_, context_);
  if (at_target()) return true;
  if (!bound_from_above(kOvershoot * margin, 2 * margin)) return false;
  // Anything between the bounds may now stand, and the guess was the best.
  for (int64_t i = 0; !target_ && i < slots_; ++i) {
    lower_[i] = std::clamp(guess[i] * (1 + margin), lower_[i], upper_[i]);
  }
  return true;
}

double Bracket::take_shortcuts(const State& other) {
  const double before = wiring_.mean(lower_, context_);
  map_.take_shortcuts(lower_, other, shortcuts_, context_);
  sweeper_.wake_all();
  rho_ = wiring_.mean(lower_, context_);
  return rho_ - before;
}

SteadyState Bracket::finish(bool converged) {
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

// With the proof done, anything between the bounds may stand. On a small network the remaining
// digits cost a millisecond or two, and what only the margins keep from 1 is shown as 1.
void Bracket::polish() {
  constexpr int64_t kWork = 1 << 19, kPasses = 64;
  side_.reset();
  const int64_t stop = slots_ * kPasses > kWork ? 0 : sweeper_.work() + kWork;
  sweeper_.wake_all();
  while (!sweeper_.at_rest() && sweeper_.work() < stop && !spent()) {
    sweeper_.round(lower_, {.threshold = kFinestThreshold});
  }
  context_.for_ranges(slots_, slots_, [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) lower_[i] = lower_[i] >= kNearlyCertain ? 1 : lower_[i];
  });
}

Buffer<double> Bracket::probe() {
  constexpr int kRounds = 3;  // a change takes two to pass from a message to a node
  side_ = Side::below;
  wake_all();
  State later = lower_times(1);
  for (int i = 0; i < kRounds; ++i) sweeper_.round(later, {});
  for (int64_t i = 0; i < slots_; ++i) later[i] = (later[i] - lower_[i]) / kRounds;
  return wiring_.by_node(later, context_);
}

State Bracket::lower_times(double factor) {
  State copy(slots_);
  context_.for_ranges(slots_, slots_, [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) copy[i] = std::min(lower_[i] * factor, 1.0);
  });
  return copy;
}

}  // namespace cascadence
