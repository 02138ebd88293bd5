// A port is a node's connection to one cluster, or to one edge that is in none. A group is up to
// four clusters of equal size, one in each SIMD lane. cluster_equations.hpp defines the messages.

#include "message_passing/clusters/cluster_equations.hpp"

#include "message_passing/clusters/cluster_kernel.hpp"
#include "message_passing/clusters/port_kernel.hpp"
#include "runtime/require.hpp"

namespace cascadence {
namespace {

// The least count that has positive probability in the distribution p[0] ... p[most].
CASCADENCE_KERNEL int certain_inputs(const double* p, int most) {
  int count = 0;
  while (count < most && p[count] == 0) ++count;
  return count;
}

// The greatest such count.
CASCADENCE_KERNEL int possible_inputs(const double* p, int most) {
  while (most > 0 && p[most] == 0) --most;
  return most;
}

// Calls visit(row, response) for each of a node's rows, supposing that each port has exactly
// count(its distribution, its `most`) active neighbours. This involves no rounding.
template <class Count, class Visit>
CASCADENCE_KERNEL void respond_to_counts(const ResponseRow& f, std::span<const Port> ports,
                                         const double* chances, Count count, Visit visit) {
  Index total = 0, row = 0;
  const double* p = chances;
  for (const Port& port : ports) total += count(p, port.most), p += port.most + 1;
  p = chances;
  for (const Port& port : ports) {
    const Index others = total - count(p, port.most);
    for (int m = 0; m < port.rows; ++m) visit(row++, f[others + m]);
    p += port.most + 1;
  }
  visit(row, f[total]);
}

// Computes a node's messages to its clusters, and its own probability. With a `side`, they are
// bounds.
template <class V>
CASCADENCE_KERNEL void evaluate_node(const ClusterLayout& layout, const ResponseRow& f, double seed,
                                     std::optional<Side> side, Index node, const double* state,
                                     Workspace& work, double* out) {
  const std::span<const Port> ports = layout.ports(node);
  const Index k = layout.graph().degree(node), size = layout.batch_size(node);
  if (work.inputs.size() < k + ports.size()) work.inputs.resize(k + ports.size());
  double* const chances = work.inputs.data();
  double* p = chances;
  for (const Port& port : ports) {
    // Turn the tail probabilities P(count >= m) into a distribution. Stored tails are only bounds,
    // and need not fall with m, so take their running maximum, which is a bound too.
    double tail = 0;
    for (int m = port.most; m > 0; --m) {
      const double wider = std::max(tail, state[port.source + m - 1]);
      p[m] = wider - tail;
      tail = wider;
    }
    p[0] = 1 - tail;
    p += port.most + 1;
  }

  const double factor = side ? rounding_factor(*side) : 1;
  const bool trimmed = PortKernel<V>::average(f, k, ports, chances, work, out);
  int nearly_certain = 0;
  for (Index i = 0; i < size; ++i) {
    out[i] = seed_or_respond(seed, out[i], factor);
    nearly_certain += out[i] >= kMaybeCertain;
  }
  if (side == Side::below && nearly_certain > 0) {
    respond_to_counts(f, ports, chances, certain_inputs, [&](Index i, double response) {
      out[i] = one_only_if_certain(out[i], seed, response);
    });
  } else if (side == Side::above && (trimmed || seed < kUnderflowBound)) {
    const double lost = trimmed ? kTrimmedBound : kUnderflowBound;
    respond_to_counts(f, ports, chances, possible_inputs, [&](Index i, double response) {
      out[i] = positive_if_possible(out[i], lost, response);
    });
  }
}

// Runs a deterministic cascade in one cluster, with member `held` kept inactive. A member with m
// active inputs activates if passes(G[m]). Returns the set that ends active.
template <class Passes>
CASCADENCE_KERNEL Members closure(const ClusterGroup& group, int lane, const ByCounts& g, int held,
                                  Passes passes) {
  Members active = 0;
  for (Members before = ~active; active != before;) {
    before = active;
    for (int j = 0; j < group.size; ++j) {
      const int m = std::popcount(group.members[lane][j].inputs & active);
      active |= Members{j != held && passes(g.at[j][m][lane])} << j;
    }
  }
  return active;
}

// Writes one cluster's messages to its members: the tail sums of the distributions in `ends`,
// rounded to `side`. Returns the end of what it wrote.
//
// The kernel subtracts, so its error is relative to the chance that any member starts unaided, and
// not to each result. Counts that are certain or impossible are found by `closure`, and get exactly
// 1 or 0.
CASCADENCE_KERNEL double* write_tails(const ClusterGroup& group, int lane, const ByCounts& g,
                                      const ByCounts& ends, std::optional<Side> side, double* out) {
  const int n = group.size;
  // Allow half a unit in the last place for each of the 2^n subsets. Their errors mostly cancel.
  const double margin =
      !side ? 0 : (kRoundingMargin + 0x1p-54 * (1 << n)) * (side == Side::below ? -1 : 1);
  bool any_certain = false, all_possible = true;
  double before[kMaxClusterSize + 1] = {}, after[kMaxClusterSize + 1] = {};  // sums of G[0]
  for (int j = 0; j < n; ++j) {
    any_certain |= g.at[j][0][lane] == 1;
    all_possible &= g.at[j][0][lane] > 0;
    before[j + 1] = before[j] + g.at[j][0][lane];
    after[n - 1 - j] = after[n - j] + g.at[n - 1 - j][0][lane];
  }
  for (int i = 0; i < n; ++i) {
    const Members inputs = group.members[lane][i].inputs;
    const int most = std::popcount(inputs);
    int certain = 0, possible = most;
    if (any_certain) {
      const Members active = closure(group, lane, g, i, [](double p) { return p == 1; });
      certain = std::popcount(inputs & active);
    }
    if (!all_possible) {
      const Members active = closure(group, lane, g, i, [](double p) { return p > 0; });
      possible = std::popcount(inputs & active);
    }
    const double shift = margin * std::min(before[i] + after[i + 1], 1.0) +
                         (side == Side::above ? kUnderflowBound : 0);
    const double ceiling = side == Side::below ? kNearlyCertain : 1;
    double tail = 0;
    for (int m = most; m > 0; --m) {
      if (m <= possible) tail += ends.at[i][m][lane];
      if (m <= certain) {
        out[m - 1] = 1;
      } else {
        out[m - 1] = m > possible ? 0 : std::clamp(tail + shift, 0.0, ceiling);
      }
    }
    out += most;
  }
  return out;
}

// Computes the messages from a group of up to four clusters to their members.
template <class V>
CASCADENCE_KERNEL void evaluate_group(const ClusterGroup& group, std::optional<Side> side,
                                      const double* state, Workspace& work, double* out) {
  ByCounts g, ends;
  for (int lane = 0; lane < kLanes; ++lane) {
    for (int j = 0; j < group.size; ++j) {
      const auto [inputs, source] = group.members[lane][j];
      double level = 0;  // stored bounds need not rise with m, so take their running maximum
      for (int m = 0; m <= std::popcount(inputs); ++m) {
        g.at[j][m][lane] = level = lane < group.used ? std::max(level, state[source + m]) : 0;
      }
    }
  }
  ClusterKernel<V>::solve(group, g, work.room(ClusterKernel<V>::scratch_doubles(group.size)), ends);
  for (int lane = 0; lane < group.used; ++lane) out = write_tails(group, lane, g, ends, side, out);
  *out = 1;
}

}  // namespace

ClusterEquations::ClusterEquations(const ClusterLayout& layout, const ResponseTable& responses,
                                   std::span<const double> seeds, Context& context)
    : layout_(layout),
      responses_(responses),
      seeds_(seeds.begin(), seeds.end()),
      isa_(context.isa()) {
  require_chances(layout.graph(), seeds);
  responses.require_fits(layout.graph());
}

State ClusterEquations::initial_state(Context&) const {
  State state(layout_.num_slots());
  for (const Batch& batch : layout_.batches) {
    const bool is_node = batch.nodes[0] != kNone;
    std::fill_n(&state[batch.first], batch.size(), is_node ? seeds_[batch.nodes[0]] : 0);
    if (!is_node) state[batch.first + batch.inputs()] = 1;
  }
  return state;
}

void ClusterEquations::update(Index batch, const double* state, Workspace& work,
                              double* out) const {
  evaluate(std::nullopt, batch, state, work, out);
}

void ClusterEquations::bound(Side side, Index batch, const double* state, Workspace& work,
                             double* out) const {
  evaluate(side, batch, state, work, out);
}

void ClusterEquations::evaluate(std::optional<Side> side, Index batch, const double* state,
                                Workspace& work, double* out) const {
  with_lanes(isa_, [&]<class V>() CASCADENCE_INLINE {
    if (batch < layout_.num_nodes()) {
      evaluate_node<V>(layout_, responses_[batch], seeds_[batch], side, batch, state, work, out);
    } else {
      evaluate_group<V>(layout_.groups[batch - layout_.num_nodes()], side, state, work, out);
    }
  });
}

}  // namespace cascadence
