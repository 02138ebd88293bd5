#include "message_passing/solver/steady_state.hpp"

#include <algorithm>

#include "message_passing/solver/schedule.hpp"
#include "runtime/require.hpp"

namespace cascadence {
namespace {

// Polishes a converged state, which stays between the proven bounds. On a small network it iterates
// to full precision, which takes a millisecond or two. Values that only the rounding margin keeps
// below 1 become 1.
void add_digits(State& state, Verifier& verifier, Context& context) {
  constexpr int64_t kWork = 1 << 19, kLeastPasses = 64;
  const int64_t slots = std::ssize(state);
  Sweeper& sweeper = verifier.unrounded();
  const int64_t stop = slots * kLeastPasses > kWork ? 0 : sweeper.work() + kWork;
  while (!sweeper.at_rest() && sweeper.work() < stop && !verifier.spent()) {
    sweeper.round(state, {.threshold = kFinestThreshold});
  }
  context.for_ranges(slots, slots, [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) state[i] = state[i] >= kNearlyCertain ? 1 : state[i];
  });
}

// By how much each node's probability still rises per round. It shows where a solve has not
// converged.
Buffer<double> rise_in_a_round(const Wiring& wiring, Verifier& verifier, Context& context) {
  constexpr int kRounds = 3;  // a change takes two to pass from a message to a node
  constexpr double kRounding = 4 * kRoundingMargin;
  const State& lower = verifier.lower();
  State later = lower;
  Sweeper& sweeper = verifier.unrounded();
  for (int i = 0; i < kRounds; ++i) sweeper.round(later, {.threshold = kRounding});
  for (std::size_t i = 0; i < later.size(); ++i) later[i] = (later[i] - lower[i]) / kRounds;
  return wiring.by_node(later, context);
}

// The greater of the state at step 0 and the floor, slot by slot.
State start_above(std::span<const double> floor, const MonotoneMap& map, Context& context) {
  State start = map.initial_state(context);
  require(floor.empty() || floor.size() == start.size(), "the state belongs to another layout");
  for (std::size_t i = 0; i < floor.size(); ++i)
    start[i] = std::max(start[i], std::min(floor[i], 1.0));
  return start;
}

}  // namespace

// Finds the least fixed point, with proven bounds on rho that lie within `tolerance` if it
// converges. `floor`, unless empty, is a state below it to start from.
SteadyState find_steady_state(const MonotoneMap& map, double tolerance, int64_t max_rounds,
                              Context& context, std::span<const double> floor) {
  require(tolerance > 0, "the tolerance must be positive");
  constexpr double kUsualAmplification = 32, kLoosestThreshold = 1e-4;
  const double threshold =
      std::clamp(tolerance / kUsualAmplification, kFinestThreshold, kLoosestThreshold);
  Verifier verifier(map, start_above(floor, map, context), max_rounds, context);
  SteadyState result;
  {
    Schedule schedule(map, verifier, {tolerance, std::nullopt, threshold}, context);
    result.converged = schedule.run();
    result.state = schedule.release_estimate();
  }
  verifier.recount();
  result.rounds = verifier.sweeper().rounds();
  if (!result.converged) {
    // Get some upper bound by iterating down from all ones. That is mostly near a fixed point by 50
    // rounds.
    constexpr int64_t kMostDescents = 50;
    result.still_rising = rise_in_a_round(map.wiring(), verifier, context);
    verifier.descend_from_one(std::min(result.rounds, kMostDescents));
  }
  if (result.state.empty()) result.state = verifier.release_lower();
  if (result.converged) {
    add_digits(result.state, verifier, context);
    result.rounds = verifier.sweeper().rounds();
  }
  result.rho = map.rho(result.state, context);
  result.rho_lower = std::min(verifier.rho_lower(), result.rho);
  result.rho_upper = std::max(verifier.rho_upper(), result.rho);
  result.shortcuts = verifier.shortcuts();
  return result;
}

State rough_floor(const MonotoneMap& map, Context& context) {
  Verifier verifier(map, map.initial_state(context), 0, context);
  for (const double threshold : {3e-2, 2e-3}) {
    verifier.wake_all();
    while (!verifier.sweeper().at_rest() && !verifier.spent())
      verifier.raise_lower(threshold, map.wiring().num_heavy);
  }
  return verifier.release_lower();
}

// Whether rho at the least fixed point reaches `target`, or nothing if the budget ends first.
// `floor` is a state below that point to start from, and is raised unless the answer is yes.
// `distance` guesses what relative change in the seeds would change the answer.
std::optional<bool> reaches(const MonotoneMap& map, double target, double distance,
                            std::span<double> floor, Context& context) {
  require(target > 0 && target <= 1, "the target must lie in (0, 1]");
  require(distance >= 0, "the distance must not be negative");
  require(floor.size() == map.wiring().num_slots(), "the state belongs to another layout");
  // The proof's overshoot acts like a change in the seeds several times its size, so it must be
  // finer.
  constexpr double kDistancePerThreshold = 20, kLoosestThreshold = 1e-3;
  constexpr double kNearTarget = 1e-9;  // a rho so near the target may count as on either side
  const double threshold =
      std::clamp(distance / kDistancePerThreshold, kFinestThreshold, kLoosestThreshold);
  Verifier verifier(map, start_above(floor, map, context), 0, context);
  const bool settled =
      Schedule(map, verifier, {kNearTarget * target, target, threshold}, context).run();
  if (verifier.rho_lower() >= target) return true;
  std::copy(verifier.lower().begin(), verifier.lower().end(), floor.begin());
  return settled ? std::optional(false) : std::nullopt;
}

}  // namespace cascadence
