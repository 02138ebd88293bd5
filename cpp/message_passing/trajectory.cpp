#include <functional>

#include "message_passing/solve.hpp"
#include "runtime/require.hpp"

namespace cascadence {

Trajectory take_steps(const Equations& equations, int64_t steps, Context& context,
                      std::vector<State>* history) {
  require(steps >= 0 && steps < kMaxArcs, "the number of steps is out of range");
  Trajectory result{equations.initial_state(context), {}};
  Sweeper sweeper(equations.wiring(), Sweeper::Order::synchronous,
                  std::bind_front(&Equations::update, &equations), context);
  long double rho = equations.wiring().mean(result.state, context);
  result.rho.push_back(static_cast<double>(rho));
  for (int64_t step = 0; step < steps && (history || !sweeper.at_rest()); ++step) {
    if (history) history->push_back(result.state);
    rho += sweeper.round(result.state, {});
    result.rho.push_back(std::min(static_cast<double>(rho), 1.0));
  }
  result.rho.resize(steps + 1, result.rho.back());
  return result;
}

}  // namespace cascadence
