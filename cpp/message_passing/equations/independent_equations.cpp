#include "message_passing/equations/independent_equations.hpp"

#include "model/independent.hpp"

namespace cascadence {
namespace {

// Leave-one-out reduction. The k >= 1 values are tree[k] to tree[2 k - 1], and the entries before
// them are scratch. Each value is replaced by the combination of all the others, and the
// combination of all is returned. `none` is the identity of `combine`.
template <class T, class Combine>
T leave_each_out(T* tree, int64_t k, T none, Combine combine) {
  for (int64_t i = k - 1; i > 0; --i) tree[i] = combine(tree[2 * i], tree[2 * i + 1]);
  const T all = std::exchange(tree[1], none);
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
template <class Activity>
void IndependentEquations::transmit(const Batch& batch, Workspace& work, Activity activity) const {
  const int64_t k = batch.degree, width = batch.width;
  double* const tree = work.room(2 * k);
  double* const out = work.parts[0].data();
  // The chance of a or b. Unlike 1 - (1 - a) (1 - b), this form keeps the digits of tiny chances.
  const auto either = [](double a, double b) { return a + b * (1 - a); };
  for (int l = 0; l < width; ++l) {
    const Index node = batch.node_like(l);
    const double* const p = chances_.data() + layout_.graph().in().offsets[node];
    for (int64_t i = 0; i < k; ++i) tree[k + i] = p[i] * activity(work.inputs[i * width + l]);
    out[k * width + l] = k == 0 ? 0 : susceptible_[node] * leave_each_out(tree, k, 0.0, either);
    for (int64_t i = 0; i < k; ++i) out[i * width + l] = susceptible_[node] * tree[k + i];
  }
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
