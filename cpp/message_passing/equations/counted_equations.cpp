#include "message_passing/equations/counted_equations.hpp"

#include "message_passing/equations/saturation.hpp"
#include "message_passing/kernels/hub_kernel.hpp"

namespace cascadence {

// The expected responses of a batch's nodes to their counts of active inputs, with each input left
// out in turn, into `work.parts`. With `Parts` = 2 it gives derivatives (count_kernel.hpp).
template <int Parts>
void average_counts(const Batch& batch, const ResponseRow* const* f, const double* inputs, Isa isa,
                    Workspace& work) {
  with_lanes(isa, [&]<class V>() CASCADENCE_INLINE {
    double* const out[] = {work.parts[0].data(), work.parts[1].data()};
    if (batch.width == 1) {
      HubKernel<V, Parts>::average(*f[0], batch.degree, inputs, work.adjoints.data(),
                                   work.counts.data(), work.hub, out);
    } else {
      average_lanes<V, Parts>(f, batch.degree, inputs, work.adjoints.data(), work.counts.data(),
                              out);
    }
  });
}

template void average_counts<1>(const Batch&, const ResponseRow* const*, const double*, Isa,
                                Workspace&);

CountedEquations::CountedEquations(const MessageLayout& layout, const ResponseTable& responses,
                                   std::span<const double> seeds, Context& context)
    : Equations(layout, seeds, context), responses_(kLanes * layout.batches.size()) {
  responses.require_fits(layout.graph());
  context.for_ranges(layout.num_batches(), layout.num_slots(), [&](int64_t begin, int64_t end) {
    for (int64_t b = begin; b < end; ++b) {
      for (int l = 0; l < kLanes; ++l) {
        responses_[kLanes * b + l] = &responses[layout.batches[b].node_like(l)];
      }
    }
  });
}

// E[F] is linear in each input, and its mixed second derivatives are means of second differences of
// F. So if every F is concave, the map is concave along every direction in which all inputs rise.
bool CountedEquations::is_concave() const {
  const auto concave = [](const ResponseRow* row) { return row->concave; };
  return every_node_seeded() && std::all_of(responses_.begin(), responses_.end(), concave);
}

void CountedEquations::take_shortcuts(State& lower, const State& other, Shortcuts& taken,
                                      Context& context) const {
  Equations::take_shortcuts(lower, other, taken, context);
  taken.saturated += saturate(*this, lower, context);
}

void CountedEquations::average(Index b, Workspace& work) const {
  average_counts<1>(layout_.batches[b], of_batch(b), work.inputs.data(), isa_, work);
}

void CountedEquations::differentiate(Index b, Workspace& work) const {
  average_counts<2>(layout_.batches[b], of_batch(b), work.inputs.data(), isa_, work);
}

void CountedEquations::respond_to_set(Index b, double least, Workspace& work) const {
  const Batch batch = layout_.batches[b];
  for (int l = 0; l < batch.width; ++l) {
    respond_in_lane(
        batch, l, least, work.inputs.data(), [](Index) { return 1; },
        [f = response(b, l).values](Index m) { return f[m]; }, work.parts[0].data());
  }
}

}  // namespace cascadence
