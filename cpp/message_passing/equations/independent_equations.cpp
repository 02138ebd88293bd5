// A batch is up to four nodes of equal degree, one in each SIMD lane, or one hub (wiring.hpp).

#include "message_passing/equations/independent_equations.hpp"

#include "model/independent.hpp"

namespace cascadence {
namespace {

// Leave-one-out reduction. The k >= 1 values are tree[k] to tree[2 k - 1], and the entries before
// them are scratch. Each value is replaced by the combination of all the others, and the
// combination of all is returned. `none` is the identity of `combine`.
template <class T, class Combine>
CASCADENCE_KERNEL T leave_each_out(T* tree, int64_t k, const T& none, Combine combine) {
  for (int64_t i = k - 1; i > 0; --i) tree[i] = combine(tree[2 * i], tree[2 * i + 1]);
  const T all = tree[1];
  tree[1] = none;
  for (int64_t i = 1; i < k; ++i) {
    const T left = tree[2 * i], right = tree[2 * i + 1];
    tree[2 * i] = combine(tree[i], right);
    tree[2 * i + 1] = combine(tree[i], left);
  }
  return all;
}

}  // namespace

IndependentEquations::IndependentEquations(const MessageLayout& layout,
                                           std::span<const double> chances,
                                           std::span<const double> susceptible,
                                           std::span<const double> seeds, Context& context)
    : Equations(layout, seeds, context), chances_(chances), susceptible_(susceptible) {
  require_arc_chances(layout.graph(), chances);
  require_chances(layout.graph(), susceptible);
}

// Writes to `work.parts[0]` the chance that some input transmits, where an input q is active with
// probability activity(q).
// Four nodes lie side by side, one in each lane. A hub has all four lanes for its own inputs.
template <class Activity>
void IndependentEquations::transmit(const Batch& batch, Workspace& work, Activity activity) const {
  const int64_t k = batch.degree;
  const bool is_hub = batch.width == 1;
  const int64_t rows = is_hub ? whole_vectors(batch.degree) / kLanes : k;
  double* const out = work.parts[0].data();
  if (k == 0) return static_cast<void>(std::fill_n(out, batch.width, 0.0));
  double* const scratch = work.room(2 * kLanes * rows);
  const double* const inputs = work.inputs.data();
  const double* p[kLanes];
  double able[kLanes];
  for (int l = 0; l < kLanes; ++l) {
    const Index node = batch.node_like(is_hub ? 0 : l);
    p[l] = chances_.data() + layout_.graph().in().offsets[node];
    able[l] = susceptible_[node];
  }
  with_lanes(isa_, [&]<class V>() CASCADENCE_INLINE {
    // The chance that either of two transmits. No term is negative, so small ones keep their
    // digits.
    const auto either = [](const V& a, const V& b)
                            CASCADENCE_INLINE { return a + b * (broadcast<V>(1) - a); };
    V* const tree = reinterpret_cast<V*>(scratch);
    double* const leaves = scratch + kLanes * rows;
    if (is_hub) {
      for (int64_t i = 0; i < k; ++i) leaves[i] = p[0][i] * activity(inputs[i]);
      std::fill(leaves + k, leaves + kLanes * rows, 0.0);
    } else {
      for (int64_t i = 0; i < k; ++i) {
        const double* const q = inputs + kLanes * i;
        tree[rows + i] =
            lanes_of<V>(p[0][i], p[1][i], p[2][i], p[3][i]) *
            lanes_of<V>(activity(q[0]), activity(q[1]), activity(q[2]), activity(q[3]));
      }
    }
    V all = leave_each_out(tree, rows, broadcast<V>(0), either);
    V other_lanes = broadcast<V>(0);
    if (is_hub) {
      const double a = all.lane[0], b = all.lane[1], c = all.lane[2], d = all.lane[3];
      other_lanes =
          either(lanes_of<V>(b, a, d, c), either(lanes_of<V>(c, c, a, a), lanes_of<V>(d, d, b, b)));
      all = either(all, other_lanes);
    }
    const V scale = lanes_of<V>(able[0], able[1], able[2], able[3]);
    for (int64_t i = 0; i < rows; ++i)
      reinterpret_cast<V*>(out)[i] = scale * either(other_lanes, tree[rows + i]);
    for (int l = 0; l < batch.width; ++l) out[batch.inputs() + l] = able[l] * all.lane[l];
  });
}

void IndependentEquations::average(Index b, Workspace& work) const {
  transmit(layout_.batches[b], work, [](double q) { return q; });
}

void IndependentEquations::respond_to_set(Index b, double least, Workspace& work) const {
  transmit(layout_.batches[b], work, [least](double q) { return q >= least; });
}

// Each input's chance of not transmitting is a dual number, whose second part is its adjoint.
void IndependentEquations::differentiate(Index b, Workspace& work) const {
  using Dual = Number<double, 2>;
  const Batch& batch = layout_.batches[b];
  const int64_t k = batch.degree, width = batch.width;
  auto* const tree = reinterpret_cast<Dual*>(work.room(4 * k));
  for (int l = 0; l < width && k > 0; ++l) {
    const Index node = batch.node_like(l);
    const double* const p = chances_.data() + layout_.graph().in().offsets[node];
    for (int64_t i = 0; i < k; ++i) {
      tree[k + i] = {{1 - p[i] * work.inputs[i * width + l], work.adjoints[i * width + l]}};
    }
    leave_each_out(tree, k, Dual{{1, 0}}, std::multiplies());
    for (int64_t i = 0; i < k; ++i) {
      for (const int part : {0, 1}) {
        work.parts[part][i * width + l] = susceptible_[node] * p[i] * tree[k + i].part[part];
      }
    }
  }
}

}  // namespace cascadence
