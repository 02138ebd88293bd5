#include "message_passing/equations.hpp"

#include <algorithm>

#include "message_passing/saturation.hpp"
#include "message_passing/shortcut.hpp"
#include "message_passing/weighted_sums.hpp"
#include "runtime/require.hpp"

namespace cascadence {
namespace {

template <class V, int Parts>
CASCADENCE_KERNEL void average_with(const Batch& batch, const Response* const* f, Workspace& work) {
  double* const out[] = {work.parts[0].data(), work.parts[1].data()};
  if (batch.width == 1) {
    HubKernel<V, Parts>::average(*f[0], batch.degree, work.inputs.data(), work.adjoints.data(),
                                 work.counts.data(), work.hub, out);
  } else {
    average_lanes<V, Parts>(f, batch.degree, work.inputs.data(), work.adjoints.data(),
                            work.counts.data(), out);
  }
}

// Joins the averages with the seeds, multiplies by `factor`, and returns how many values are then
// nearly certain.
CASCADENCE_KERNEL int64_t add_seeds(const Batch& batch, const double* seed, double factor,
                                    const Workspace& work, double* __restrict out) {
  const double* __restrict const response = work.parts[0].data();
  const std::size_t size = batch.size();
  if (batch.width == 1) {
    for (std::size_t i = 0; i < size; ++i) out[i] = seed_or_respond(seed[0], response[i], factor);
  } else {
    for (std::size_t i = 0; i < size; i += kLanes) {
      for (int l = 0; l < kLanes; ++l)
        out[i + l] = seed_or_respond(seed[l], response[i + l], factor);
    }
  }
  int64_t nearly_certain = 0;
  for (std::size_t i = 0; i < size; ++i) nearly_certain += out[i] >= 1 - 4 * kRoundingMargin;
  return nearly_certain;
}

struct Kernels {
  void (*average)(const Batch&, const Response* const*, Workspace&);
  void (*differentiate)(const Batch&, const Response* const*, Workspace&);
  int64_t (*add_seeds)(const Batch&, const double*, double, const Workspace&, double*);
};

#ifdef CASCADENCE_HAS_AVX2
template <int Parts>
CASCADENCE_AVX2 void average_avx2(const Batch& batch, const Response* const* f, Workspace& work) {
  average_with<VectorLanes, Parts>(batch, f, work);
}
CASCADENCE_AVX2 int64_t add_seeds_avx2(const Batch& batch, const double* seed, double factor,
                                       const Workspace& work, double* out) {
  return add_seeds(batch, seed, factor, work, out);
}
#endif

Kernels kernels([[maybe_unused]] Isa isa) {
#ifdef CASCADENCE_HAS_AVX2
  if (isa == Isa::avx2) return {average_avx2<1>, average_avx2<2>, add_seeds_avx2};
#endif
  return {average_with<ScalarLanes, 1>, average_with<ScalarLanes, 2>, add_seeds};
}

}  // namespace

Equations::Equations(const Layout& layout, const Problem& problem, Context& context)
    : layout_(layout), problem_(problem), isa_(context.isa()), members_(layout.num_batches()) {
  require(&layout.graph() == &problem.graph, "the layout belongs to another graph");
  const auto fill = [&](int64_t begin, int64_t end) {
    int64_t unseeded = 0;
    for (int64_t b = begin; b < end; ++b) {
      const Index* const nodes = layout.batches[b].nodes;
      for (int l = 0; l < kLanes; ++l) {
        const Index like = nodes[nodes[l] == kNone ? 0 : l];
        members_[b].response[l] = problem.counted ? &problem.response(like) : nullptr;
        members_[b].seed[l] = nodes[l] == kNone ? 1 : problem.seeds[nodes[l]];
        unseeded += members_[b].seed[l] < kUnderflowBound;
      }
    }
    return unseeded;
  };
  every_node_seeded_ = context.sum_ranges(layout.num_batches(), layout.num_slots(), fill) == 0;
}

State Equations::initial_state(Context& context) const {
  State state(layout_.num_slots());
  context.for_ranges(layout_.num_batches(), layout_.num_slots(), [&](int64_t begin, int64_t end) {
    for (int64_t b = begin; b < end; ++b) {
      const Batch batch = layout_.batches[b];
      for (Slot i = 0; i < batch.size(); ++i) {
        state[batch.first + i] = members_[b].seed[i & (batch.width - 1)];
      }
    }
  });
  return state;
}

void Equations::fetch_inputs(const Batch& batch, const double* state, Workspace& work) const {
  work.fit(batch);
  const Slot* const source = &layout_.source[batch.first];
  double* const inputs = work.inputs.data();
  const std::size_t count = batch.inputs();
  for (std::size_t i = 0; i < count; ++i) {
    // The next batches' inputs arrive from memory while this one is computed.
    __builtin_prefetch(state + source[i + Layout::kLookahead], 0, 2);
    inputs[i] = state[source[i]];
  }
  if (batch.width == 1) std::fill_n(inputs + count, hub_padding(batch.degree), 0.0);
}

// From the inputs in the workspace. Returns how many values are nearly certain.
int64_t Equations::respond(Index b, const double* seeds, double factor, Workspace& work,
                           double* out) const {
  const Batch& batch = layout_.batches[b];
  if (problem_.weighted) {
    average_weighted(problem_, batch, isa_, work);
  } else {
    kernels(isa_).average(batch, members_[b].response, work);
  }
  return kernels(isa_).add_seeds(batch, seeds, factor, work, out);
}

void Equations::update(Index b, const double* state, Workspace& work, double* out) const {
  fetch_inputs(layout_.batches[b], state, work);
  respond(b, members_[b].seed, 1, work, out);
}

// Calls visit(slot in the batch, seed probability, response), for the case that exactly the inputs
// which pass the test are active. No rounding enters.
template <class IsActive, class Visit>
void Equations::respond_to_set(Index b, const double* inputs, IsActive is_active,
                               Visit visit) const {
  const Batch batch = layout_.batches[b];
  const auto visit_lane = [&](int l, auto amount_of, auto f) {
    const double seed = members_[b].seed[l];
    const auto amount = [&](Index row) {
      return is_active(inputs[row * batch.width + l]) * amount_of(row);
    };
    decltype(amount(0)) total = 0;
    for (Index row = 0; row < batch.degree; ++row) total += amount(row);
    for (Index row = 0; row < batch.degree; ++row) {
      visit(row * batch.width + l, seed, f(total - amount(row)));
    }
    visit(batch.inputs() + l, seed, f(total));
  };
  for (int l = 0; l < batch.width; ++l) {
    if (problem_.counted) {
      visit_lane(l, [](Index) { return 1; }, [f = response(b, l).values](Index m) { return f[m]; });
    } else {
      const Index node = batch.nodes[batch.nodes[l] == kNone ? 0 : l];
      const std::span<const double> shares = problem_.weighted->shares(node);
      visit_lane(l, [&](Index row) { return shares[row]; }, (*problem_.weighted)[node]);
    }
  }
}

void Equations::bound(Side side, Index b, const double* state, Workspace& work, double* out) const {
  const Batch& batch = layout_.batches[b];
  fetch_inputs(batch, state, work);
  const double factor = rounding_factor(side);
  const int64_t nearly_certain = respond(b, members_[b].seed, factor, work, out);
  if (side == Side::below && nearly_certain > 0) {
    respond_to_set(
        b, work.inputs.data(), [](double q) { return q == 1; },
        [&](Slot i, double seed, double f) {
          out[i] = seed == 1 || f == 1 ? 1 : std::min(out[i], kNearlyCertain);
        });
  }
  const bool is_hub = batch.width == 1;
  if (side == Side::above && (is_hub || !every_node_seeded_)) {
    const double lost = is_hub ? kTrimmedBound : kUnderflowBound;
    respond_to_set(
        b, work.inputs.data(), [](double q) { return q > 0; },
        [&](Slot i, double, double f) { out[i] = std::min(out[i] + (f > 0 ? lost : 0), 1.0); });
  }
}

void Equations::mark_positive(Index b, const double* state, Workspace& work, double* out) const {
  fetch_inputs(layout_.batches[b], state, work);
  respond_to_set(
      b, work.inputs.data(), [](double q) { return q > 0; },
      [&](Slot i, double seed, double f) { out[i] = seed > 0 || f > 0; });
}

// The second derivatives of E[F] are means of second differences of F, and zero on the diagonal.
bool Equations::is_concave() const {
  for (Index node = 0; every_node_seeded_ && node < problem_.graph.num_nodes(); ++node) {
    if (!(problem_.counted ? problem_.response(node).concave
                           : (*problem_.weighted)[node].is_concave()))
      return false;
  }
  return every_node_seeded_;
}

void Equations::take_shortcuts(State& lower, const State& other, Shortcuts& taken,
                               Context& context) const {
  shortcut(*this, lower, other, taken, context);
  if (problem_.counted) taken.saturated += saturate(*this, lower, context);
}

// The objective's slope in each value that the batch writes, gathered from those who read it.
void Equations::fetch_adjoints(const Batch& batch, const double* later, double direct,
                               Workspace& work) const {
  work.fit(batch);
  double* const adjoints = work.adjoints.data();
  const Slot* const source = &layout_.source[batch.first];
  // Along a one-way arc the source is the sender's last row, where `later` is zero, as it should
  // be: nobody reads the message back along such an arc.
  for (std::size_t i = 0; i < batch.inputs(); ++i) {
    __builtin_prefetch(later + source[i + Layout::kLookahead], 0, 2);
    adjoints[i] = later[source[i]];
  }
  for (int l = 0; l < batch.width; ++l) {
    double& own = adjoints[batch.inputs() + l] = direct;
    if (!layout_.has_followers() || batch.nodes[l] == kNone) continue;
    for (const Layout::Place& follower : layout_.followers(batch.nodes[l])) {
      own += later[follower.first];
    }
  }
}

void Equations::pull_back(Index b, const double* state, const double* later, double direct,
                          Workspace& work, double* out) const {
  const Batch& batch = layout_.batches[b];
  fetch_inputs(batch, state, work);
  fetch_adjoints(batch, later, direct, work);
  double own[kLanes];
  std::copy_n(&work.adjoints[batch.inputs()], batch.width, own);
  std::fill_n(&work.adjoints[batch.inputs()], hub_padding(batch.degree), 0.0);
  if (problem_.weighted) {
    differentiate_weighted(problem_, batch, isa_, work);
  } else {
    kernels(isa_).differentiate(batch, members_[b].response, work);
  }
  for (Slot i = 0; i < batch.inputs(); ++i) {
    const int l = i & (batch.width - 1);
    out[i] = (1 - members_[b].seed[l]) * (own[l] * work.parts[0][i] + work.parts[1][i]);
  }
  std::fill_n(out + batch.inputs(), batch.width, 0.0);
}

void Equations::add_seed_slopes(Index b, const double* state, const double* later, double direct,
                                Workspace& work, double* slopes) const {
  const Batch& batch = layout_.batches[b];
  fetch_adjoints(batch, later, direct, work);
  double* const response = work.parts[1].data();
  if (state) {
    constexpr double kNoSeeds[kLanes] = {};
    fetch_inputs(batch, state, work);
    respond(b, kNoSeeds, 1, work, response);
  } else {
    std::fill_n(response, batch.size(), 0.0);
  }
  for (int l = 0; l < kLanes && batch.nodes[l] != kNone; ++l) {
    double sum = 0;
    for (Slot i = l; i < batch.size(); i += batch.width)
      sum += work.adjoints[i] * (1 - response[i]);
    slopes[batch.nodes[l]] += sum;
  }
}

}  // namespace cascadence
