#include "message_passing/solver/trajectory.hpp"

#include <functional>

#include "message_passing/solver/sweeper.hpp"
#include "runtime/require.hpp"

namespace cascadence {

// Takes synchronous steps from the seeds, and gives the last state and rho at each step. `history`,
// if given, receives the state before each step.
Trajectory take_steps(const Equations& equations, int64_t steps, Context& context,
                      std::vector<State>* history) {
  require(steps >= 0 && steps < kMaxArcs, "the number of steps is out of range");
  Trajectory result{equations.initial_state(context), {}};
  Sweeper sweeper(equations.wiring(), Sweeper::Order::synchronous,
                  std::bind_front(&Equations::update, &equations), context,
                  equations.node_values());
  long double rho = equations.rho(result.state, context);
  result.rho.push_back(static_cast<double>(rho));
  for (int64_t step = 0; step < steps && (history || !sweeper.at_rest()); ++step) {
    if (history) history->push_back(result.state);
    rho += sweeper.round(result.state, {});
    result.rho.push_back(std::min(static_cast<double>(rho), 1.0));
  }
  result.rho.resize(steps + 1, result.rho.back());
  return result;
}

// Applies the equations once to any state, which is first clamped to [0, 1].
State one_step_from(const Equations& equations, std::span<const double> given, Context& context) {
  const MessageLayout& layout = equations.wiring();
  require(given.size() == layout.num_slots(), "the state belongs to another layout");
  State state(given.size());
  for (std::size_t i = 0; i < state.size(); ++i)
    state[i] = given[i] > 0 ? std::min(given[i], 1.0) : 0;
  Sweeper sweeper(layout, Sweeper::Order::synchronous,
                  std::bind_front(&Equations::update, &equations), context);
  sweeper.round(state, {.settled = INFINITY, .direction = Sweeper::Direction::either});
  return state;
}

// Each message is a mixture of two cases. If the node has had no spontaneous adoption yet, it is
// active with the probability in `persuaded`, which moves towards eq. (20) at the rate of adoption.
// If it has had one, it is active unless it is immune and no seed.
Trajectory take_timed_steps(const Equations& equations, const Timing& timing, int64_t steps,
                            Context& context) {
  if (timing.is_instant()) return take_steps(equations, steps, context);
  require(steps >= 0 && steps < kMaxArcs, "the number of steps is out of range");
  const MessageLayout& layout = equations.wiring();
  require(timing.noise == 0, "the equations know no noise");
  timing.require_fits(layout.graph());
  Trajectory result{equations.initial_state(context), {}};
  State persuaded = result.state;
  double unprompted = 0;  // the chance that a spontaneous adoption has come
  const auto step_batch = [&](Index b, const double* state, Workspace& work, double* out) {
    equations.update(b, state, work, out);
    const Batch& batch = layout.batches[b];
    for (int l = 0; l < kLanes && batch.nodes[l] != kNone; ++l) {
      const Index node = batch.nodes[l];
      const double able =
          unprompted > 0 ? seed_or_respond(equations.seed(b, l), timing.susceptible[node], 1) : 0;
      for (Slot i = l; i < batch.size(); i += batch.width) {
        double& chance = persuaded[batch.first + i];
        chance += timing.rate_of(node) * (out[i] - chance);
        out[i] = chance + unprompted * (able - chance);
      }
    }
  };
  Sweeper sweeper(layout, Sweeper::Order::synchronous, step_batch, context);
  result.rho.push_back(equations.rho(result.state, context));
  for (int64_t step = 1; step <= steps; ++step) {
    unprompted += (1 - unprompted) * timing.spontaneous_at(step);
    sweeper.wake_all();
    sweeper.round(result.state, {});
    result.rho.push_back(equations.rho(result.state, context));
  }
  return result;
}

}  // namespace cascadence
