#pragma once

#include <algorithm>
#include <bit>
#include <memory>
#include <random>
#include <vector>

#include "message_passing/equations/counted_equations.hpp"
#include "message_passing/solver/steady_state.hpp"
#include "message_passing/solver/trajectory.hpp"

// Random problems, and the equations as the paper writes them.
namespace cascadence::testing {

inline std::vector<Isa> instruction_sets() {
  if (best_isa() == Isa::scalar) return {Isa::scalar};
  return {Isa::scalar, best_isa()};
}

struct Case {
  std::shared_ptr<Graph> graph;
  std::vector<std::vector<double>> rows;  // F(m) for each node
  std::vector<double> seeds;

  std::unique_ptr<ResponseTable> table() const {
    std::vector<double> values;
    std::vector<int64_t> starts;
    std::vector<Index> lengths, row_of;
    for (const auto& row : rows) {
      row_of.push_back(static_cast<Index>(starts.size()));
      starts.push_back(std::ssize(values));
      lengths.push_back(static_cast<Index>(row.size()));
      values.insert(values.end(), row.begin(), row.end());
    }
    return std::make_unique<ResponseTable>(values, starts, lengths, row_of);
  }

  template <class Solve>
  auto solve(Context& context, Solve how) const {
    const MessageLayout layout(graph, context);
    const auto responses = table();
    return how(CountedEquations(layout, *responses, seeds, context));
  }

  Buffer<double> after(int steps, Context& context) const {
    return solve(context, [&](const Equations& equations) {
      return equations.wiring().by_node(take_steps(equations, steps, context).state, context);
    });
  }
};

// Each node gets a step, a ramp or an irregular response. Node 0 is joined to `hub` others.
inline Case random_case(unsigned seed, Index nodes, int edges, bool directed, Index hub = 0) {
  std::mt19937 random(seed);
  const auto uniform = [&] { return std::uniform_real_distribution<>()(random); };
  std::vector<Index> ends;
  for (int i = 0; i < 2 * edges; ++i) ends.push_back(static_cast<Index>(random() % nodes));
  for (Index leaf = 1; leaf <= hub; ++leaf) ends.insert(ends.end(), {leaf, 0});
  Context context;
  Case result{std::make_shared<Graph>(nodes, ends, directed, context), {}, {}};
  for (Index node = 0; node < nodes; ++node) {
    const Index k = result.graph->degree(node);
    const double corner = 0.1 + 0.5 * uniform();
    const unsigned kind = (seed + node) % 3;
    std::vector<double> row(k + 1);
    for (Index m = 1; m <= k; ++m) {
      row[m] = kind == 0   ? m >= corner * k
               : kind == 1 ? std::min(1.0, m / (corner * k))
                           : uniform();
    }
    std::sort(row.begin(), row.end());
    result.rows.push_back(row);
    result.seeds.push_back(0.02 + 0.3 * uniform());
  }
  return result;
}

// Spreads from the active nodes in synchronous steps, one node at a time. A node adopts once its
// response is above its level. Returns each node's step, or kNone.
inline std::vector<int> plain_cascade(const Case& problem, const std::vector<double>& levels,
                                      const std::vector<Index>& seeds) {
  std::vector<int> steps(levels.size(), kNone);
  for (const Index seed : seeds) steps[seed] = 0;
  for (int step = 1, changes = 1; changes > 0; ++step) {
    changes = 0;
    for (Index node = 0; node < std::ssize(levels); ++node) {
      if (steps[node] != kNone) continue;
      const auto earlier = [&](Index other) {
        return steps[other] != kNone && steps[other] < step;
      };
      const auto sources = problem.graph->in()[node];
      const auto active = std::count_if(sources.begin(), sources.end(), earlier);
      if (problem.rows[node][active] > levels[node]) steps[node] = step, ++changes;
    }
  }
  return steps;
}

inline double literal_sum(const std::vector<double>& f, const std::vector<double>& q) {
  double total = 0;
  for (unsigned states = 0; states < 1u << q.size(); ++states) {
    double term = f[std::popcount(states)];
    for (std::size_t i = 0; i < q.size(); ++i) term *= states >> i & 1 ? q[i] : 1 - q[i];
    total += term;
  }
  return total;
}

// For nodes too large for the literal sum: one whole count distribution for each message.
inline double convolved_sum(const std::vector<double>& f, const std::vector<double>& q) {
  std::vector<long double> counts(q.size() + 1);
  counts[0] = 1;
  for (std::size_t i = 0; i < q.size(); ++i) {
    for (std::size_t m = i + 1; m > 0; --m) counts[m] += q[i] * (counts[m - 1] - counts[m]);
    counts[0] *= 1 - q[i];
  }
  long double total = 0;
  for (std::size_t m = 0; m < counts.size(); ++m) total += counts[m] * f[m];
  return static_cast<double>(total);
}

// eq. (20) and eq. (21).
template <class Sum>
std::vector<double> oracle(const Case& problem, int steps, Sum sum) {
  const Adjacency& in = problem.graph->in();
  std::vector<double> messages, nodes = problem.seeds;
  for (const Index source : in.nodes) messages.push_back(problem.seeds[source]);
  const auto respond = [&](Index node, Index without) {
    std::vector<double> q;
    for (Index arc = in.offsets[node]; arc < in.offsets[node + 1]; ++arc) {
      if (in.nodes[arc] != without) q.push_back(messages[arc]);
    }
    return problem.seeds[node] + (1 - problem.seeds[node]) * sum(problem.rows[node], q);
  };
  for (int step = 0; step < steps; ++step) {
    std::vector<double> next;
    for (Index node = 0; node < problem.graph->num_nodes(); ++node) {
      nodes[node] = respond(node, kNone);
      for (const Index source : in[node]) next.push_back(respond(source, node));
    }
    messages = next;
  }
  return nodes;
}

}  // namespace cascadence::testing
