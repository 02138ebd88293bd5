#include "message_passing/weighted_sums.hpp"

#include "message_passing/weighted_kernel.hpp"

namespace cascadence {
namespace {

template <class V, int Parts>
CASCADENCE_KERNEL void average_each_lane(const Problem& problem, const Batch& batch,
                                         Workspace& work) {
  const int64_t k = batch.degree, width = batch.width;
  double* const q = work.room(4 * (k + 1));
  double* const adjoints = q + (k + 1);
  double* const out[] = {q + 2 * (k + 1), q + 3 * (k + 1)};
  for (int l = 0; l < width; ++l) {
    if (batch.nodes[l] == kNone) {
      std::fill_n(out[0], 2 * (k + 1), 0.0);
    } else {
      for (int64_t i = 0; i < k; ++i) {
        q[i] = work.inputs[i * width + l];
        if constexpr (Parts == 2) adjoints[i] = work.adjoints[i * width + l];
      }
      WeightedKernel<V, Parts>(problem, batch.nodes[l], q, adjoints, work, out).average();
    }
    for (int p = 0; p < Parts; ++p) {
      for (int64_t i = 0; i <= k; ++i) work.parts[p][i * width + l] = out[p][i];
    }
  }
}

#ifdef CASCADENCE_HAS_AVX2
template <int Parts>
CASCADENCE_AVX2 void average_each_lane_avx2(const Problem& problem, const Batch& batch,
                                            Workspace& work) {
  average_each_lane<VectorLanes, Parts>(problem, batch, work);
}
#endif

template <int Parts>
void average_each_lane(const Problem& problem, const Batch& batch, [[maybe_unused]] Isa isa,
                       Workspace& work) {
#ifdef CASCADENCE_HAS_AVX2
  if (isa == Isa::avx2) return average_each_lane_avx2<Parts>(problem, batch, work);
#endif
  average_each_lane<ScalarLanes, Parts>(problem, batch, work);
}

}  // namespace

void average_weighted(const Problem& problem, const Batch& batch, Isa isa, Workspace& work) {
  average_each_lane<1>(problem, batch, isa, work);
}

void differentiate_weighted(const Problem& problem, const Batch& batch, Isa isa, Workspace& work) {
  average_each_lane<2>(problem, batch, isa, work);
}

bool needs_lattice(const WeightedResponses& responses) {
  for (Index node = 0; node < responses.graph().num_nodes(); ++node) {
    if (responses.graph().degree(node) <= kMostListed || responses.units(node) > 0) continue;
    const ShareResponse& f = responses[node];
    const bool straight = !f.curve && f.low <= 0 && f.ends_at_whole();
    if (!straight && f(0) < f(1)) return true;
  }
  return false;
}

}  // namespace cascadence
