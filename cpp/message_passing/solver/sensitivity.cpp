#include "message_passing/solver/sensitivity.hpp"

#include <limits>

#include "message_passing/solver/steady_state.hpp"
#include "message_passing/solver/sweeper.hpp"
#include "message_passing/solver/trajectory.hpp"

namespace cascadence {
namespace {

// Slopes are held below a ceiling, since infinity times zero would spread NaN.
constexpr double kSteadyCeiling = 1e30, kSteadyDivergent = 1e18;
constexpr double kStepCeiling = 1e280, kStepDivergent = 1e260;

// Calls body(batch, workspace) for every batch of nodes, in parallel.
template <class Body>
void for_each_batch(const MessageLayout& layout, Context& context, Body body) {
  constexpr Index kGroup = 16;
  std::vector<Workspace> workspaces(context.threads());
  context.for_each((layout.num_batches() + kGroup - 1) / kGroup,
                   context.threads_for(layout.num_slots() / 8), [&](int64_t group, int thread) {
                     [[maybe_unused]] const FlushDenormals flush;
                     const auto first = static_cast<Index>(group * kGroup);
                     for (Index b = first; b < std::min(first + kGroup, layout.num_batches());
                          ++b) {
                       body(b, workspaces[thread]);
                     }
                   });
}

void mark_divergent(Buffer<double>& slopes, double limit) {
  for (double& slope : slopes) {
    if (slope > limit) slope = std::numeric_limits<double>::infinity();
  }
}

// Finds the messages that feed themselves with a gain of 1 or more, whose slopes are infinite
// however slowly iteration would show it. They are those with y > 0, for a y that the chain rule
// does not lower. Lowering y from 1 finds one; -y is stored, since the sweeper raises.
void mark_self_feeding(const Equations& equations, const State& steady, State& slopes, int64_t work,
                       Context& context) {
  constexpr double kUnitGain = 1e-13;  // a gain this close to 1 is 1 but for rounding
  constexpr double kFaded = 1e-9;      // values this small would take long to reach 0
  State negated(slopes.size());
  for (std::size_t i = 0; i < slopes.size(); ++i) negated[i] = slopes[i] > 0 ? -1 : 0;
  bool striking = false;
  const MessageLayout& layout = equations.wiring();
  Sweeper sweeper(
      layout, Sweeper::Order::in_place,
      [&](Index b, const double* later, Workspace& space, double* out) {
        equations.pull_back(b, steady.data(), later, 0, space, out);
        const double* const stored = later + layout.batches[b].first;
        for (Slot i = 0; i < layout.batch_size(b); ++i) {
          const bool falls = out[i] > stored[i] * (1 - kUnitGain);
          out[i] = !falls ? stored[i] : striking || out[i] > -kFaded ? 0 : out[i];
        }
      },
      context);
  while (!sweeper.at_rest()) {
    striking = sweeper.work() > work;  // what still falls by then is given up
    sweeper.round(negated, {.ceiling = 0});
  }
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    if (negated[i] < 0) slopes[i] = kSteadyCeiling;
  }
}

}  // namespace

// The derivative of rho after `steps` steps in each node's seed probability. It stores the state at
// each step, and then runs the chain rule backwards through them.
Sensitivity sensitivity_after(const Equations& equations, int64_t steps, Context& context) {
  const MessageLayout& layout = equations.wiring();
  memory::foresee(static_cast<double>(steps) * layout.num_slots() * sizeof(double));
  std::vector<State> history;
  take_steps(equations, steps, context, &history);
  Sensitivity result{Buffer<double>(layout.graph().num_nodes(), 0.0)};
  State later(layout.num_slots(), 0.0), earlier(layout.num_slots());
  double direct = 1.0 / layout.graph().num_nodes();  // rho reads the last step alone
  for (int64_t step = steps; step >= 0; --step, direct = 0, later.swap(earlier)) {
    const double* const state = step > 0 ? history[step - 1].data() : nullptr;
    for_each_batch(layout, context, [&](Index b, Workspace& work) {
      equations.add_seed_slopes(b, state, later.data(), direct, work, result.slopes.data());
      if (!state) return;
      double* const out = &earlier[layout.batches[b].first];
      equations.pull_back(b, state, later.data(), direct, work, out);
      for (Slot i = 0; i < layout.batches[b].size(); ++i) out[i] = std::min(out[i], kStepCeiling);
    });
  }
  mark_divergent(result.slopes, kStepDivergent);
  return result;
}

// The derivative of the steady state's rho in each node's seed probability, by iterating the chain
// rule at the fixed point. `tolerance` bounds the error in rho.
Sensitivity steady_sensitivity(const Equations& equations, double tolerance, Context& context) {
  const MessageLayout& layout = equations.wiring();
  const SteadyState steady = find_steady_state(equations, tolerance, 0, context);
  const double direct = 1.0 / layout.graph().num_nodes();

  // The slopes in the messages solve a linear system with no negative coefficient, so they too can
  // be iterated upwards from zero.
  State slopes(layout.num_slots(), 0.0);
  Sweeper sweeper(
      layout, Sweeper::Order::in_place,
      [&](Index b, const double* later, Workspace& work, double* out) {
        equations.pull_back(b, steady.state.data(), later, direct, work, out);
      },
      context);
  constexpr double kAmplification = 100;  // of a change that is not passed on, near a transition
  const Budget budget(layout, 0);
  // Ordinary problems are done before the first search, and later ones cost a quarter of the work.
  int64_t next_search = 128 * int64_t{layout.num_slots()};
  while (!sweeper.at_rest() && !budget.spent(sweeper)) {
    sweeper.round(slopes, {.threshold = tolerance / kAmplification, .ceiling = kSteadyCeiling});
    if (sweeper.work() < next_search) continue;
    mark_self_feeding(equations, steady.state, slopes, sweeper.work() / 4, context);
    sweeper.wake_all();
    next_search *= 4;
  }

  Sensitivity result{Buffer<double>(layout.graph().num_nodes(), 0.0),
                     steady.converged && sweeper.at_rest()};
  for_each_batch(layout, context, [&](Index b, Workspace& work) {
    equations.add_seed_slopes(b, steady.state.data(), slopes.data(), direct, work,
                              result.slopes.data());
  });
  mark_divergent(result.slopes, kSteadyDivergent);
  return result;
}

}  // namespace cascadence
