#include "message_passing/solver/schedule.hpp"

#include <algorithm>
#include <utility>

#include "message_passing/solver/mixing.hpp"

namespace cascadence {
namespace {

constexpr double kRefinement = 16;  // from one threshold to the next
constexpr double kLift = 4;         // thresholds, by which a proposed upper bound starts higher

// With less work in a pass, a solve takes milliseconds, and saving work gains nothing.
constexpr int64_t kSmall = 1 << 15;

constexpr double kEasyPasses = 12;  // iteration that takes more drags on

// The threshold after a restart. A target needs few digits.
double coarsest(const Goal& goal) { return goal.target ? 0.1 : 0.01; }

}  // namespace

Schedule::Schedule(const MonotoneMap& map, Verifier& verifier, Goal goal, Context& context)
    : wiring_(map.wiring()),
      verifier_(verifier),
      goal_(goal),
      context_(context),
      threshold_(goal.threshold),
      final_(goal.threshold) {
  if (wiring_.num_slots() * wiring_.slot_cost < kSmall) return;
  may_restart_ = threshold_ < coarsest(goal_);
  may_extrapolate_ = map.is_concave();
  expect_error(0);
  threshold_ = final_;
}

bool Schedule::run() {
  while (!at_target() && !verifier_.spent()) {
    const double before = verifier_.rho_lower();
    const Stop stop = iterate();
    if (stop == Stop::dragging) {
      may_restart_ = false;
      threshold_ = coarsest(goal_);
      coarser_ = 0;
      lazy_ = wiring_.num_heavy;
    } else if (stop == Stop::slow_everywhere) {
      may_extrapolate_ = false;
      if (extrapolate()) return true;
      verifier_.wake_all();
    } else if (stop == Stop::at_rest && threshold_ > final_) {
      refine(verifier_.rho_lower() - before);
    } else if (stop == Stop::at_rest) {
      if (propose_upper(threshold_, kLift * threshold_, lazy_)) return true;
      if (verifier_.spent()) break;
      // Beside a target, a failure mostly shows that the cascade is about to pass it.
      constexpr int kOrdinaryFailures = 4;
      const bool ordinary = goal_.target && ++failures_ <= kOrdinaryFailures;
      const double gain = ordinary ? 0 : verifier_.take_shortcuts(upper_);
      constexpr double kNoProgress = 1.0 / 1024;  // of the tolerance
      if (threshold_ == kFinestThreshold && !ordinary && gain < kNoProgress * goal_.tolerance)
        break;
      upper_ = {};
      if (!ordinary) lazy_ = 0;
      may_restart_ = may_restart_ && ordinary;
      threshold_ = final_ = std::max(threshold_ / (ordinary ? 4 : kRefinement), kFinestThreshold);
      verifier_.wake_all();
    }
  }
  return at_target();
}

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
    if (may_restart_ && passes() >= most_passes) return Stop::dragging;
    const int64_t work = sweeper.work();
    const double gain = verifier_.raise_lower(threshold_, lazy_);
    if (may_restart_) {
      // An easy problem amplifies little, so its error is in proportion to its cascade.
      constexpr double kEasyAmplification = 2;
      expect_error(kEasyAmplification * verifier_.rho_lower());
      if (!sweeper.at_rest() || threshold_ < 2 * final_) threshold_ = final_;
    }
    if (may_extrapolate_ && is_slow_everywhere(gain, sweeper.work() - work)) {
      return Stop::slow_everywhere;
    }
    if (sweeper.rounds() - since_round < interval) continue;
    if (passes() - since_passes < interval * passes_per_round) continue;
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

bool Schedule::is_slow_everywhere(double gain, int64_t work) {
  constexpr double kSlow = 0.45;  // where gains shrink faster, mixing saves less than it costs
  constexpr double kEverywhere = 2.0 / 3;
  const double ratio = gain / std::exchange(last_gain_, gain);
  const bool slow = ratio > kSlow && ratio < 1 && work > kEverywhere * wiring_.num_slots();
  slow_rounds_ = slow ? slow_rounds_ + 1 : 0;
  return slow_rounds_ > 1;
}

// What one threshold gains over the last shows how far the error is above the threshold.
void Schedule::refine(double gain) {
  if (coarser_ > 0) expect_error(gain / (coarser_ - threshold_));
  coarser_ = threshold_;
  threshold_ /= kRefinement;
  if (threshold_ < 2 * final_) threshold_ = final_ = std::min(final_, coarser_ / 2);
  verifier_.wake_all();
}

// Sets the final threshold, if rho errs by so many times it. Single values err by some multiple of
// the threshold too, so it stays near the tolerance.
void Schedule::expect_error(double per_threshold) {
  constexpr double kGapPerError = 8;  // between the bounds, at most
  constexpr double kLoosest = 1e-4;   // beyond which single values would have too few digits
  const double loosest = std::max(goal_.threshold, std::min(2 * goal_.tolerance, kLoosest));
  const double enough =
      per_threshold > 0 ? goal_.tolerance / kGapPerError / per_threshold : loosest;
  if (failures_ == 0) final_ = std::clamp(enough, goal_.threshold, loosest);
}

// By concavity, a good guess is a lower bound when it is scaled down by a margin, and an upper one
// when it is scaled up.
bool Schedule::extrapolate() {
  constexpr double kAccuracy = 1.0 / 200, kOvershoot = 1.0 / 32;  // as shares of the margin
  constexpr double kMarginForTarget = 1e-5, kWidestMargin = 1e-4;
  const auto margin_at = [&](double rho) {
    const double margin = goal_.target ? kMarginForTarget : goal_.tolerance / 4 / rho;
    return std::clamp(margin, kLift * kFinestThreshold / kOvershoot, kWidestMargin);
  };
  const State& lower = verifier_.lower();
  State guess;
  try {
    const double accuracy = kAccuracy * margin_at(verifier_.rho_lower());
    guess = guess_by_mixing(verifier_.unrounded(), lower, accuracy, verifier_.budget(), context_);
  } catch (const memory::Exhausted&) {
    return false;  // its history takes seven states, and iteration alone gets there too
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

State Schedule::lower_times(double factor) const {
  const State& lower = verifier_.lower();
  State copy(lower.size());
  context_.for_ranges(std::ssize(copy), std::ssize(copy), [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) copy[i] = std::min(lower[i] * factor, 1.0);
  });
  return copy;
}

double Schedule::passes() const {
  return static_cast<double>(verifier_.sweeper().work()) / wiring_.num_slots();
}

}  // namespace cascadence
