// A batch is up to four nodes of equal degree, one in each SIMD lane, or one hub (wiring.hpp). A
// node's `way` is its method of averaging over weighted sums, and its level is the accuracy of that
// method (weighted_sums.hpp).

#include "message_passing/equations/weighted_equations.hpp"

#include "message_passing/kernels/weighted_kernel.hpp"
#include "runtime/require.hpp"

namespace cascadence {

namespace {

using Summation = WeightedSums::Summation;

// Runs `WeightedKernel` for one node. It is a separate function so that the kernel is compiled only
// once for each instruction set, and not in every caller.
template <int Parts>
void average_node(Isa isa, const WeightedSums& sums, std::optional<Side> side, Index node,
                  const double* q, const double* adjoints, Workspace& work, double* const* out) {
  with_lanes(isa, [&]<class V>() CASCADENCE_INLINE {
    WeightedKernel<V, Parts>(sums, side, node, q, adjoints, work, out).average();
  });
}

}  // namespace

WeightedEquations::WeightedEquations(const WeightedSums& sums, std::span<const double> seeds,
                                     std::optional<Side> side, Context& context)
    : Equations(sums.layout(), seeds, context),
      sums_(sums),
      responses_(sums.responses()),
      side_(side) {}

bool WeightedEquations::is_concave() const {
  for (Index node = 0; node < layout_.num_nodes(); ++node) {
    if (!responses_[node].is_concave()) return false;
  }
  return every_node_seeded();
}

bool WeightedEquations::has_series(const Batch& batch) const {
  const auto is_series = [&](Index node) {
    return node != kNone && sums_.way(node) == Summation::series;
  };
  return std::any_of(batch.nodes, batch.nodes + batch.width, is_series);
}

// Evaluates all nodes of a batch by the Fourier series. The series is exact when no input is
// active. So its error is at most `margin` times the chance that any is, which the sum of their q
// bounds.
void WeightedEquations::average_by_series(const Batch& batch, Workspace& work) const {
  constexpr double kRoundingPerInput = 1e-14;  // the rounding error that each factor may add
  const bool is_hub = batch.width == 1;
  const int64_t rows = (batch.inputs() + kLanes - 1) / kLanes;
  const double margin = sums_.series().error + kRoundingPerInput * batch.degree;
  double error = 0;
  if (side_) error = side_ == Side::above ? margin : -margin;
  double at_rest[kLanes], height[kLanes];
  for (int l = 0; l < kLanes; ++l) {
    const ShareResponse& f = responses_[batch.node_like(l)];
    at_rest[l] = f.floor + f.height * responses_.curve_at_rest();
    height[l] = f.height;
  }
  with_lanes(isa_, [&]<class V>() CASCADENCE_INLINE {
    double* const scratch = work.room((rows + 1) * SeriesKernel<V>::kDoublesPerRow);
    const V* const q = reinterpret_cast<const V*>(work.inputs.data());
    V* const out = reinterpret_cast<V*>(work.parts[0].data());
    const V with_all =
        SeriesKernel<V>::average(sums_.series(), rows, work.inputs.data(),
                                 {sums_.turns(0, batch.first), sums_.turns(1, batch.first)}, is_hub,
                                 scratch, work.parts[0].data());
    // Prefix sums (`before`) and suffix sums (`after`) of q give that sum without each input. A
    // hub's inputs are spread over the lanes, so its suffix starts with the other lanes' totals.
    V* const before = reinterpret_cast<V*>(scratch);
    before[0] = V{};
    for (int64_t i = 0; i < rows; ++i) before[i + 1] = before[i] + q[i];
    const double* const total = reinterpret_cast<const double*>(before + rows);
    V after{};
    if (is_hub) {
      after = lanes_of<V>(total[1] + total[2] + total[3], total[0] + total[2] + total[3],
                          total[0] + total[1] + total[3], total[0] + total[1] + total[2]);
    }
    const auto response = [&](const V& rise, const V& chances) CASCADENCE_INLINE {
      V value;
      for (int l = 0; l < kLanes; ++l) {
        const double any = chances.lane[l] < 1 ? chances.lane[l] : 1;
        const double bounded = rise.lane[l] + error * any;
        value.lane[l] = at_rest[l] + height[l] * (bounded > 0 ? bounded : 0);
      }
      return value;
    };
    const V own = response(with_all, before[rows] + after);
    for (int64_t i = rows - 1; i >= 0; after = after + q[i--])
      out[i] = response(out[i], before[i] + after);
    for (int l = 0; l < batch.width; ++l) work.parts[0][batch.inputs() + l] = own.lane[l];
  });
}

// Evaluates, one at a time, the batch's nodes that do not use the series. A batch interleaves its
// nodes' inputs, so each node's are copied out, and its results copied back.
template <int Parts>
void WeightedEquations::average_other_lanes(const Batch& batch, Workspace& work) const {
  const int64_t k = batch.degree, width = batch.width;
  double* const q = work.room(4 * (k + 1));
  double* const adjoints = q + (k + 1);
  double* const out[] = {q + 2 * (k + 1), q + 3 * (k + 1)};
  for (int l = 0; l < width; ++l) {
    if (batch.nodes[l] == kNone) {
      std::fill_n(out[0], 2 * (k + 1), 0.0);
    } else if (sums_.way(batch.nodes[l]) == Summation::series) {
      continue;
    } else {
      for (int64_t i = 0; i < k; ++i) {
        q[i] = work.inputs[i * width + l];
        if constexpr (Parts == 2) adjoints[i] = work.adjoints[i * width + l];
      }
      average_node<Parts>(isa_, sums_, side_, batch.nodes[l], q, adjoints, work, out);
    }
    for (int p = 0; p < Parts; ++p) {
      for (int64_t i = 0; i <= k; ++i) work.parts[p][i * width + l] = out[p][i];
    }
  }
}

void WeightedEquations::average(Index b, Workspace& work) const {
  const Batch& batch = layout_.batches[b];
  if (has_series(batch)) average_by_series(batch, work);
  average_other_lanes<1>(batch, work);
}

// The derivatives of the batch's expected responses in their inputs, into `work.parts`. Nodes that
// use a Fourier series are done here, and the rest by `average_other_lanes`.
void WeightedEquations::differentiate(Index b, Workspace& work) const {
  const Batch& batch = layout_.batches[b];
  average_other_lanes<2>(batch, work);
  for (int l = 0; l < batch.width && batch.nodes[l] != kNone; ++l) {
    if (sums_.way(batch.nodes[l]) != Summation::series) continue;
    with_lanes(isa_, [&]<class V>() CASCADENCE_INLINE {
      SeriesGradient<V>::find(sums_.series(), batch.degree, batch.width, &work.inputs[l],
                              &work.adjoints[l],
                              {sums_.turns(0, batch.first + l), sums_.turns(1, batch.first + l)},
                              work.room(batch.degree * SeriesGradient<V>::kDoublesPerRow),
                              {&work.parts[0][l], &work.parts[1][l]});
    });
    // The true response never falls, so a negative derivative is the series' error, and becomes 0.
    const double height = responses_[batch.nodes[l]].height;
    for (Slot i = l; i < batch.inputs(); i += batch.width) {
      work.parts[0][i] = height * std::max(work.parts[0][i], 0.0);
      work.parts[1][i] *= height;
    }
  }
}

void WeightedEquations::respond_to_set(Index b, double least, Workspace& work) const {
  const Batch batch = layout_.batches[b];
  for (int l = 0; l < batch.width; ++l) {
    const std::span<const double> shares = responses_.shares(batch.node_like(l));
    respond_in_lane(
        batch, l, least, work.inputs.data(), [&](Index row) { return shares[row]; },
        responses_[batch.node_like(l)], work.parts[0].data());
  }
}

// Raises each node's level, by at most `most_levels`, until the lower and upper bounds on its
// expected response lie within `gap`, at the messages in `state`. Returns how many it raised.
int64_t WeightedEquations::refine(WeightedSums& sums, std::span<const double> state, double gap,
                                  int most_levels, Context& context) {
  constexpr int64_t kWorkPerSlot = 64;  // the cost of two lattice sums, relative to a plain loop
  const MessageLayout& layout = sums.layout();
  require(state.size() == layout.num_slots() && are_probabilities(state),
          "the state belongs to another layout");
  const auto refine_range = [&](int64_t begin, int64_t end) {
    [[maybe_unused]] const FlushDenormals flush;
    Workspace work;
    int64_t raised = 0;
    for (auto node = static_cast<Index>(begin); node < end; ++node) {
      if (!sums.can_raise(node)) continue;
      const int64_t k = layout.graph().degree(node);
      double* const q = work.room(3 * (k + 1));
      double* const sides[] = {q + (k + 1), q + 2 * (k + 1)};
      for (Index row = 0; row < k; ++row) q[row] = state[layout.source[layout.slot(node, row)]];
      const auto widest_gap = [&] {
        if (sums.way(node) == Summation::series) return 2 * sums.series().error;
        average_node<1>(context.isa(), sums, Side::below, node, q, nullptr, work, &sides[0]);
        average_node<1>(context.isa(), sums, Side::above, node, q, nullptr, work, &sides[1]);
        double widest = 0;
        for (int64_t i = 0; i <= k; ++i) widest = std::max(widest, sides[1][i] - sides[0][i]);
        return widest;
      };
      int levels = 0;
      for (; levels < most_levels && sums.can_raise(node); ++levels) {
        context.check();
        if (widest_gap() <= gap) break;
        sums.raise(node);
      }
      raised += levels > 0;
    }
    return raised;
  };
  return context.sum_ranges(layout.num_nodes(), kWorkPerSlot * layout.num_slots(), refine_range);
}

}  // namespace cascadence
