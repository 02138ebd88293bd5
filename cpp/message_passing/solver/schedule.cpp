// "Threshold" here is the solver's: the least relative change in a message that is passed on. The
// iteration is at rest when no change exceeds it. schedule.hpp gives the strategy.

#include "message_passing/solver/schedule.hpp"

#include <algorithm>
#include <utility>

#include "message_passing/solver/mixing.hpp"

namespace cascadence {
namespace {

constexpr double kRefinement = 16;  // the ratio of one threshold to the next
constexpr double kLift = 4;  // a proposed upper bound starts so many thresholds above the lower one

// Below this many slots a solve takes milliseconds, so the remedies for slow convergence are not
// used.
constexpr int64_t kSmall = 1 << 15;

// After so many passes over all slots, convergence counts as slow.
constexpr double kEasyPasses = 12;

// The threshold at which a restart begins. Deciding on which side of a target rho lies needs fewer
// digits.
double coarsest(const Goal& goal) { return goal.target ? 0.1 : 0.01; }

}  // namespace

Schedule::Schedule(const MonotoneMap& map, Verifier& verifier, Goal goal, Context& context)
    : wiring_(map.wiring()),
      verifier_(verifier),
      goal_(goal),
      context_(context),
      threshold_(goal.threshold),
      final_threshold_(goal.threshold) {
  if (wiring_.num_slots() * wiring_.slot_cost < kSmall) return;
  may_restart_ = threshold_ < coarsest(goal_);
  may_extrapolate_ = map.is_concave();
  may_start_above_ = may_extrapolate_ && !goal_.target;
  expect_error(0);
  threshold_ = final_threshold_;
}

// Raises the lower bound and tries to prove an upper one, at ever finer thresholds. Returns whether
// the goal was met: the bounds on rho are close enough, or on one side of the target.
bool Schedule::run() {
  while (!at_target() && !verifier_.spent()) {
    const double before = verifier_.rho_lower();
    const Stop stop = iterate();
    if (stop == Stop::needs_restart) {
      may_restart_ = false;
      threshold_ = coarsest(goal_);
      previous_threshold_ = 0;
      lazy_ = wiring_.num_heavy;
    } else if (stop == Stop::slow_everywhere || stop == Stop::growing_everywhere) {
      const bool from_above = stop == Stop::growing_everywhere;
      may_start_above_ = false;
      may_extrapolate_ = from_above;  // if that fails, the usual way is still open
      if (extrapolate(from_above)) return true;
      verifier_.wake_all();
    } else if (stop == Stop::at_rest && threshold_ > final_threshold_) {
      refine(verifier_.rho_lower() - before);
    } else if (stop == Stop::at_rest) {
      if (propose_upper(threshold_, kLift * threshold_, lazy_)) return true;
      if (verifier_.spent()) break;
      // The proof failed, so refine the threshold. With a target, the first few failures are
      // ordinary: they mostly mean that rho is about to pass it. Others suggest slow cycles, which
      // shortcuts may solve.
      constexpr int kOrdinaryFailures = 4;
      const bool ordinary = goal_.target && ++failures_ <= kOrdinaryFailures;
      const double gain = ordinary ? 0 : verifier_.take_shortcuts(upper_);
      constexpr double kNoProgress = 1.0 / 1024;  // of the tolerance
      if (threshold_ == kFinestThreshold && !ordinary && gain < kNoProgress * goal_.tolerance)
        break;
      upper_ = {};
      if (!ordinary) lazy_ = 0;
      may_restart_ = may_restart_ && ordinary;
      threshold_ = final_threshold_ =
          std::max(threshold_ / (ordinary ? 4 : kRefinement), kFinestThreshold);
      verifier_.wake_all();
    }
  }
  return at_target();
}

// Raises the lower bound at the present threshold, until there is a reason to stop.
Schedule::Stop Schedule::iterate() {
  const Sweeper& sweeper = verifier_.sweeper();
  const double most_passes = goal_.target ? 0 : kEasyPasses;

  // Shortcuts cost several passes each, so they are tried only after many rounds, and ever more
  // rarely while they gain less than iteration does. Lazy rounds are so cheap that they wait
  // longer.
  const double passes_per_round = lazy_ ? 1 : 0.25;
  int64_t interval = 32, since_round = sweeper.rounds();
  double since_rho = verifier_.rho_lower(), since_passes = passes();
  State earlier;

  while (!sweeper.at_rest()) {
    if (at_target() || verifier_.spent()) return Stop::done;
    if (may_restart_ && passes() >= most_passes) return Stop::needs_restart;
    const int64_t work = sweeper.work();
    const double gain = verifier_.raise_lower(threshold_, lazy_);
    if (may_restart_) {
      // So far convergence is fast, so the error in rho is only a small multiple of threshold *
      // rho.
      constexpr double kEasyAmplification = 2;
      expect_error(kEasyAmplification * verifier_.rho_lower());
      if (!sweeper.at_rest() || threshold_ < 2 * final_threshold_) threshold_ = final_threshold_;
    }
    if (may_extrapolate_) {
      if (const auto reason = reason_to_extrapolate(gain, sweeper.work() - work)) return *reason;
    }
    if (sweeper.rounds() - since_round < interval) continue;
    if (passes() - since_passes < interval * passes_per_round) continue;
    // Shortcuts need two states to see what still changes: save one now, and use it next time.
    if (earlier.empty()) {
      earlier = lower_times(1);
    } else {
      const double risen = verifier_.rho_lower() - since_rho;
      if (verifier_.take_shortcuts(std::exchange(earlier, {})) < risen) interval *= 2;
    }
    since_rho = verifier_.rho_lower();
    since_round = sweeper.rounds();
    since_passes = passes();
  }
  return Stop::at_rest;
}

// It looks for rounds in a row that each recompute most slots. Either their gains in rho shrink
// only slowly, or they grow, while rho is still tiny.
std::optional<Schedule::Stop> Schedule::reason_to_extrapolate(double gain, int64_t work) {
  constexpr double kSlow = 0.45;  // where gains shrink faster, mixing saves less than it costs
  constexpr double kEverywhere = 2.0 / 3;
  constexpr double kTiny = 1e-7;      // a rho from which growth takes longer than descent does
  constexpr int kLastingGrowth = 12;  // rounds; even a cascade that dies out may grow for a few
  const double ratio = gain / std::exchange(last_gain_, gain);
  const bool is_everywhere = work > kEverywhere * wiring_.num_slots();
  slow_rounds_ = is_everywhere && ratio > kSlow && ratio < 1 ? slow_rounds_ + 1 : 0;
  growing_rounds_ = is_everywhere && ratio > 1 ? growing_rounds_ + 1 : 0;
  if (slow_rounds_ > 1) return Stop::slow_everywhere;
  if (may_start_above_ && growing_rounds_ >= kLastingGrowth && verifier_.rho_lower() < kTiny) {
    return Stop::growing_everywhere;
  }
  return std::nullopt;
}

// A few rounds down from a state of ones. A concave map has no other fixed point on the way.
State Schedule::rough_upper_bound() {
  constexpr int kRounds = 12;  // after which the descent is slow enough for mixing to follow it
  State state(wiring_.num_slots(), 1.0);
  Sweeper& sweeper = verifier_.unrounded();
  for (int round = 0; round < kRounds && !verifier_.spent(); ++round) {
    sweeper.round(state, {.settled = INFINITY, .direction = Sweeper::Direction::down});
  }
  return state;
}

// Moves on to the next finer threshold. `gain` is what rho rose by at the present one, which
// measures the error that the previous threshold had left.
void Schedule::refine(double gain) {
  if (previous_threshold_ > 0) expect_error(gain / (previous_threshold_ - threshold_));
  previous_threshold_ = threshold_;
  threshold_ /= kRefinement;
  if (threshold_ < 2 * final_threshold_)
    threshold_ = final_threshold_ = std::min(final_threshold_, previous_threshold_ / 2);
  verifier_.wake_all();
}

// Chooses the final threshold, given that the error in rho is about `per_threshold` times the
// threshold. It is never much above the tolerance, so that the probabilities of single nodes are
// accurate too.
void Schedule::expect_error(double per_threshold) {
  constexpr double kGapPerError = 8;  // the gap between the bounds is at most so many errors
  constexpr double kLoosest = 1e-4;   // beyond which single values would have too few digits
  const double loosest = std::max(goal_.threshold, std::min(2 * goal_.tolerance, kLoosest));
  const double enough =
      per_threshold > 0 ? goal_.tolerance / kGapPerError / per_threshold : loosest;
  if (failures_ == 0) final_threshold_ = std::clamp(enough, goal_.threshold, loosest);
}

// Guesses the fixed point by Anderson acceleration, and tries to prove bounds on both sides of it.
// For a concave map, a good guess scaled down by a margin is a lower bound, and scaled up an upper
// bound.
bool Schedule::extrapolate(bool from_above) {
  constexpr double kAccuracy = 1.0 / 200, kOvershoot = 1.0 / 32;  // as shares of the margin
  constexpr double kMarginForTarget = 1e-5, kWidestMargin = 1e-4;
  const auto margin_at = [&](double rho) {
    const double margin = goal_.target ? kMarginForTarget : goal_.tolerance / 4 / rho;
    return std::clamp(margin, kLift * kFinestThreshold / kOvershoot, kWidestMargin);
  };
  const State& lower = verifier_.lower();
  State guess;
  try {
    guess = from_above ? rough_upper_bound() : lower_times(1);
    const double accuracy = kAccuracy * margin_at(verifier_.map().rho(guess, context_));
    guess = guess_by_mixing(verifier_.unrounded(), std::move(guess), lower, accuracy,
                            verifier_.budget(), context_);
  } catch (const memory::Exhausted&) {
    return false;  // no room for seven more states; plain iteration will do
  }
  const double margin =
      margin_at(std::max(verifier_.rho_lower(), verifier_.map().rho(guess, context_)));
  for (double& value : guess) value *= 1 - margin;
  if (!verifier_.prove_lower(guess, kOvershoot * margin)) return false;
  if (at_target()) return true;
  if (!propose_upper(kOvershoot * margin, 2 * margin, 0)) return false;
  for (std::size_t i = 0; i < guess.size(); ++i) {
    guess[i] = std::clamp(guess[i] * (1 + margin), lower[i], upper_[i]);
  }
  estimate_ = std::move(guess);
  return true;
}

// Asks the verifier to prove an upper bound, starting from the lower bound times 1 + lift. The
// attempt is abandoned once its rho is too high to meet the goal.
bool Schedule::propose_upper(double overshoot, double lift, Index lazy) {
  constexpr double kPlausible = 30;  // times the overshoot; a greater rise is a new cascade
  overshoot = std::max(overshoot, kLift * kFinestThreshold);
  lift = std::max(lift, kLift * overshoot);
  upper_ = lower_times(1 + lift);
  const double rho = verifier_.rho_lower();
  const double plausible = lazy ? rho * (1 + lift + kPlausible * overshoot) : 1;
  const double limit =
      std::max(rho + goal_.tolerance, std::min(goal_.target.value_or(0), plausible));
  return verifier_.prove_upper(upper_, overshoot, limit, lazy);
}

// The lower bound times `factor`, capped at 1.
State Schedule::lower_times(double factor) const {
  const State& lower = verifier_.lower();
  State copy(lower.size());
  context_.for_ranges(std::ssize(copy), std::ssize(copy), [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) copy[i] = std::min(lower[i] * factor, 1.0);
  });
  return copy;
}

// The work so far, in units of one pass over all slots.
double Schedule::passes() const {
  return static_cast<double>(verifier_.sweeper().work()) / wiring_.num_slots();
}

}  // namespace cascadence
