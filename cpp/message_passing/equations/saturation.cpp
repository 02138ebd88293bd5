#include "message_passing/equations/saturation.hpp"

#include <cmath>

#include "message_passing/solver/sweeper.hpp"

namespace cascadence {
namespace {

// Tolerance for testing F >= m / n, since a value such as 1/3 is stored rounded down. It is the
// same 8 units in the last place within which a threshold counts as met.
constexpr double kTie = 1 + 0x1p-49;

// The least n with F(certain + m) >= m / n for every m up to n; infinite if there is none.
double inputs_needed(const ResponseRow& f, Index degree, Index certain) {
  double needed = 0;
  for (Index m = 0; certain + m <= degree; ++m) {
    if (f[certain + m] == 1) return std::max<double>(needed, m);
    if (m > 0) needed = std::max(needed, m / (f[certain + m] * kTie));
  }
  return INFINITY;
}

// 1 for each message that ends above 0 in exact arithmetic, even if no double can hold it.
State reachable(const CountedEquations& equations, Context& context) {
  State state = equations.initial_state(context);
  for (double& value : state) value = value > 0;
  Sweeper sweeper(
      equations.wiring(), Sweeper::Order::in_place,
      [&](Index b, const double* flags, Workspace& work, double* out) {
        equations.mark_positive(b, flags, work, out);
      },
      context);
  while (!sweeper.at_rest()) sweeper.round(state, {});
  return state;
}

}  // namespace

// Sets to 1 the messages that provably end there, and returns their number. They form the largest
// set in which each has enough inputs that are 1 or in the set (saturation.hpp has the proof).
int64_t saturate(const CountedEquations& equations, State& state, Context& context) {
  const MessageLayout& layout = equations.wiring();
  // Start from all messages that are below 1 and end above 0.
  std::vector<bool> in_set(layout.num_slots());
  for (Slot slot = 0; slot < layout.num_slots(); ++slot) in_set[slot] = state[slot] < 1;
  if (!equations.every_node_seeded()) {
    const State positive = reachable(equations, context);
    for (Slot slot = 0; slot < layout.num_slots(); ++slot) {
      if (positive[slot] == 0) in_set[slot] = false;
    }
  }

  WorkSet waiting(layout.num_batches());
  // Strikes out those of one node's messages that have too few inputs in the set, and queues their
  // readers to be examined again.
  const auto examine = [&](Index b, int lane) {
    const Batch& batch = layout.batches[b];
    const Slot own = batch.first + batch.inputs() + lane;
    Index certain = 0, members = 0;
    for (Slot slot = batch.first + lane; slot < own; slot += batch.width) {
      certain += state[layout.source[slot]] == 1;
      members += in_set[layout.source[slot]];
    }
    const ResponseRow& f = equations.response(b, lane);
    // The second entry is for a message whose left-out input is one of the certain ones.
    const double needed[] = {inputs_needed(f, batch.degree, certain),
                             inputs_needed(f, batch.degree, std::max(certain - 1, 0))};
    for (Slot slot = batch.first + lane; slot <= own; slot += batch.width) {
      if (!in_set[slot]) continue;
      const Slot left_out = layout.source[slot];
      const bool holds = slot == own ? members >= needed[0]
                                     : members - in_set[left_out] >= needed[state[left_out] == 1];
      if (holds) continue;
      in_set[slot] = false;
      if (slot != own) {
        waiting.insert(layout.neighbour[slot]);
      } else if (layout.has_followers()) {
        for (const auto& reader : layout.followers(batch.nodes[lane])) waiting.insert(reader.batch);
      }
    }
  };
  for (waiting.insert_all(); !waiting.empty();) {
    waiting.drain(0, [&](Index b) {
      context.check();
      for (int l = 0; l < kLanes && layout.batches[b].nodes[l] != kNone; ++l) examine(b, l);
      return true;
    });
  }
  for (Slot slot = 0; slot < layout.num_slots(); ++slot) {
    if (in_set[slot]) state[slot] = 1;
  }
  return std::count(in_set.begin(), in_set.end(), true);
}

}  // namespace cascadence
