// A state is an array of slots, one for each message and each node's own probability. A batch is
// the slots of up to four nodes of equal degree, or of one hub: a lane (column) for each node, a
// row for each neighbour, and a last row for the node itself. An adjoint is the derivative of the
// objective in one such value.

#include "message_passing/equations/equations.hpp"

#include <algorithm>

#include "message_passing/equations/shortcut.hpp"

namespace cascadence {
namespace {

constexpr double kLeastPositive = std::numeric_limits<double>::denorm_min();

}  // namespace

// Stores each node's chance of being a seed by batch and lane, as the kernels read it.
Equations::Equations(const MessageLayout& layout, std::span<const double> seeds, Context& context)
    : layout_(layout), isa_(context.isa()), seeds_(kLanes * layout.batches.size()) {
  require_chances(layout.graph(), seeds);
  const auto fill = [&](int64_t begin, int64_t end) {
    int64_t unseeded = 0;
    for (int64_t i = kLanes * begin; i < kLanes * end; ++i) {
      const Index node = layout.batches[i / kLanes].nodes[i % kLanes];
      seeds_[i] = node == kNone ? 1 : seeds[node];
      unseeded += seeds_[i] < kUnderflowBound;
    }
    return unseeded;
  };
  every_node_seeded_ = context.sum_ranges(layout.num_batches(), layout.num_slots(), fill) == 0;
}

// The state at step 0, in which each of a node's values is its chance of being a seed.
State Equations::initial_state(Context& context) const {
  State state(layout_.num_slots());
  context.for_ranges(layout_.num_batches(), layout_.num_slots(), [&](int64_t begin, int64_t end) {
    for (int64_t b = begin; b < end; ++b) {
      const Batch batch = layout_.batches[b];
      for (Slot i = 0; i < batch.size(); ++i) {
        state[batch.first + i] = seeds_[kLanes * b + (i & (batch.width - 1))];
      }
    }
  });
  return state;
}

// Gathers the batch's incoming messages into `work.inputs`, padded with zeros for a hub.
void Equations::fetch_inputs(const Batch& batch, const double* state, Workspace& work) const {
  work.fit(batch);
  const Slot* const source = &layout_.source[batch.first];
  double* const inputs = work.inputs.data();
  const std::size_t count = batch.inputs();
  for (std::size_t i = 0; i < count; ++i) {
    // The next batches' inputs arrive from memory while this one is computed.
    __builtin_prefetch(state + source[i + MessageLayout::kLookahead], 0, 2);
    inputs[i] = state[source[i]];
  }
  if (batch.width == 1) std::fill_n(inputs + count, hub_padding(batch.degree), 0.0);
}

// Writes (s + (1 - s) E[F]) * factor for each slot, with E[F] from `work.parts[0]`. Returns how
// many of the results are so near 1 that they may be exactly 1.
int64_t Equations::add_seeds(Index b, double factor, const Workspace& work, double* result) const {
  return with_isa(isa_, [&]() CASCADENCE_INLINE {
    const double* __restrict const response = work.parts[0].data();
    double* __restrict const out = result;
    const std::size_t size = layout_.batches[b].size();
    const double chance[] = {seed(b, 0), seed(b, 1), seed(b, 2), seed(b, 3)}, scale = factor;
    if (layout_.batches[b].width == 1) {
      for (std::size_t i = 0; i < size; ++i)
        out[i] = seed_or_respond(chance[0], response[i], scale);
    } else {
      for (std::size_t i = 0; i < size; i += kLanes) {
        for (int l = 0; l < kLanes; ++l) {
          out[i + l] = seed_or_respond(chance[l], response[i + l], scale);
        }
      }
    }
    int64_t maybe_certain = 0;
    for (std::size_t i = 0; i < size; ++i) maybe_certain += out[i] >= kMaybeCertain;
    return maybe_certain;
  });
}

void Equations::update(Index b, const double* state, Workspace& work, double* out) const {
  fetch_inputs(layout_.batches[b], state, work);
  average(b, work);
  add_seeds(b, 1, work, out);
}

// One step of the equations for batch `b`, rounded so that each value surely lies on the given
// `side` of the exact one.
void Equations::bound(Side side, Index b, const double* state, Workspace& work, double* out) const {
  const Batch batch = layout_.batches[b];
  fetch_inputs(batch, state, work);
  average(b, work);
  const int64_t maybe_certain = add_seeds(b, rounding_factor(side), work, out);
  const double* const response = work.parts[0].data();
  // A lower bound may be 1 only if the inputs that are certain suffice.
  if (side == Side::below && maybe_certain > 0) {
    respond_to_set(b, 1, work);
    for (Slot i = 0; i < batch.size(); ++i) {
      out[i] = one_only_if_certain(out[i], seed(b, i & (batch.width - 1)), response[i]);
    }
  }
  // An upper bound must stay positive if the inputs that are possible could activate the node.
  const bool is_hub = batch.width == 1;
  if (side == Side::above && (is_hub || !every_node_seeded_)) {
    const double lost = is_hub ? kTrimmedBound : kUnderflowBound;
    respond_to_set(b, kLeastPositive, work);
    for (Slot i = 0; i < batch.size(); ++i)
      out[i] = positive_if_possible(out[i], lost, response[i]);
  }
}

void Equations::mark_positive(Index b, const double* state, Workspace& work, double* out) const {
  const Batch batch = layout_.batches[b];
  fetch_inputs(batch, state, work);
  respond_to_set(b, kLeastPositive, work);
  for (Slot i = 0; i < batch.size(); ++i) {
    out[i] = seed(b, i & (batch.width - 1)) > 0 || work.parts[0][i] > 0;
  }
}

void Equations::take_shortcuts(State& lower, const State& other, Shortcuts& taken,
                               Context& context) const {
  shortcut(*this, lower, other, taken, context);
}

// Gathers the adjoints into `work.adjoints`: the objective's derivative in each value that the
// batch writes. Each comes from the node that reads that value in the following step.
void Equations::fetch_adjoints(const Batch& batch, const double* later, double direct,
                               Workspace& work) const {
  work.fit(batch);
  double* const adjoints = work.adjoints.data();
  const Slot* const source = &layout_.source[batch.first];
  // Along a one-way arc the source is the sender's last row, where `later` is zero, as it should
  // be: nobody reads the message back along such an arc.
  for (std::size_t i = 0; i < batch.inputs(); ++i) {
    __builtin_prefetch(later + source[i + MessageLayout::kLookahead], 0, 2);
    adjoints[i] = later[source[i]];
  }
  for (int l = 0; l < batch.width; ++l) {
    double& own = adjoints[batch.inputs() + l] =
        direct * (node_values().empty() ? 1 : node_values()[batch.node_like(l)]);
    if (!layout_.has_followers() || batch.nodes[l] == kNone) continue;
    for (const MessageLayout::Position& follower : layout_.followers(batch.nodes[l])) {
      own += later[follower.first];
    }
  }
}

// One step of the chain rule, backwards: writes the objective's derivative in each input of batch
// `b`. `later` has its derivatives in the inputs of the following step, and `direct` that in the
// probability of a node of mean value.
void Equations::pull_back(Index b, const double* state, const double* later, double direct,
                          Workspace& work, double* out) const {
  const Batch& batch = layout_.batches[b];
  fetch_inputs(batch, state, work);
  fetch_adjoints(batch, later, direct, work);
  double own[kLanes];
  std::copy_n(&work.adjoints[batch.inputs()], batch.width, own);
  std::fill_n(&work.adjoints[batch.inputs()], hub_padding(batch.degree), 0.0);
  differentiate(b, work);
  for (Slot i = 0; i < batch.inputs(); ++i) {
    const int l = i & (batch.width - 1);
    out[i] = (1 - seed(b, l)) * (own[l] * work.parts[0][i] + work.parts[1][i]);
  }
  std::fill_n(out + batch.inputs(), batch.width, 0.0);
}

// Adds to `slopes` the objective's derivative in the seed probability of each node of batch `b`,
// through this one step. `later` and `direct` are as in `pull_back`. A null `state` is step 0.
void Equations::add_seed_slopes(Index b, const double* state, const double* later, double direct,
                                Workspace& work, double* slopes) const {
  const Batch& batch = layout_.batches[b];
  fetch_adjoints(batch, later, direct, work);
  double* const response = work.parts[0].data();
  if (state) {
    fetch_inputs(batch, state, work);
    average(b, work);
  } else {
    std::fill_n(response, batch.size(), 0.0);
  }
  for (int l = 0; l < kLanes && batch.nodes[l] != kNone; ++l) {
    double sum = 0;
    for (Slot i = l; i < batch.size(); i += batch.width)
      sum += work.adjoints[i] * (1 - std::clamp(response[i], 0.0, 1.0));
    slopes[batch.nodes[l]] += sum;
  }
}

}  // namespace cascadence
