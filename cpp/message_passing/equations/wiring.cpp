#include "message_passing/equations/wiring.hpp"

#include "runtime/require.hpp"

namespace cascadence {

Buffer<double> Wiring::by_node(std::span<const double> state, Context& context) const {
  require(state.size() == num_slots(), "the state belongs to another layout");
  Buffer<double> values(num_nodes());
  context.for_ranges(std::ssize(values), 4 * std::ssize(values), [&](int64_t begin, int64_t end) {
    for (int64_t node = begin; node < end; ++node) {
      values[node] = state[own_slot(static_cast<Index>(node))];
    }
  });
  return values;
}

// The mean of the nodes' own probabilities, which is rho. Each counts by its entry in
// `node_values`, unless that is empty.
double Wiring::mean(const State& state, std::span<const double> node_values,
                    Context& context) const {
  const auto add = [&](int64_t begin, int64_t end) {
    long double sum = 0;
    for (int64_t b = begin; b < end; ++b) {
      const Batch& batch = batches[b];
      for (int l = 0; l < kLanes && batch.nodes[l] != kNone; ++l) {
        sum += state[batch.first + batch.inputs() + l] *
               (node_values.empty() ? 1 : node_values[batch.nodes[l]]);
      }
    }
    return sum;
  };
  return static_cast<double>(context.sum_ranges(num_batches(), num_slots(), add) / num_nodes());
}

}  // namespace cascadence
