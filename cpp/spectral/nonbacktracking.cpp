// DB is the weighted nonbacktracking matrix. Its entry in row u->v and column v->w is the gain of
// u->v, the chance that u alone activates v, unless w is u.

#include "spectral/nonbacktracking.hpp"

#include <cmath>
#include <utility>

#include "runtime/require.hpp"

namespace cascadence {
namespace {

// Calls body(node, its first incoming arc, the end of those arcs), in parallel.
template <class Body>
void for_each_node(const Graph& graph, int64_t work, Context& context, Body body) {
  context.for_ranges(graph.num_nodes(), work, [&](int64_t begin, int64_t end) {
    for (int64_t node = begin; node < end; ++node) {
      body(node, graph.in().offsets[node], graph.in().offsets[node + 1]);
    }
  });
}

// A leave-one-out sum. Subtracting the largest term from a total could lose all digits of the rest,
// so that term is stored apart.
class SumButOne {
 public:
  void add(double term) {
    if (std::abs(term) > std::abs(largest_)) std::swap(term, largest_);
    rest_ += term;
  }
  double without(double term) const { return term == largest_ ? rest_ : rest_ - term + largest_; }

 private:
  double largest_ = 0, rest_ = 0;
};

}  // namespace

Nonbacktracking::Nonbacktracking(std::shared_ptr<const Graph> graph, std::span<const double> gains,
                                 Context& context)
    : graph_(std::move(graph)), gains_(gains.begin(), gains.end()) {
  require(graph_ && std::ssize(gains) == graph_->num_arcs(), "each arc needs one gain");
  reverse_ = graph_->reverse_arcs(context);
  if (!graph_->directed()) return;
  out_arcs_.resize(graph_->num_arcs());
  Buffer<Index> next = graph_->out().offsets;
  for (Index arc = 0; arc < graph_->num_arcs(); ++arc) {
    out_arcs_[next[graph_->in().nodes[arc]]++] = arc;
  }
}

std::span<const Index> Nonbacktracking::leaving(int64_t node) const {
  const Index* const arcs = (graph_->directed() ? out_arcs_ : reverse_).data();
  return {arcs + graph_->out().offsets[node], arcs + graph_->out().offsets[node + 1]};
}

// DB x: for each arc, its gain times the sum of x over the arcs that continue it.
Buffer<double> Nonbacktracking::times(std::span<const double> x, Context& context) const {
  require(std::ssize(x) == graph_->num_arcs(), "the vector needs one value for each arc");
  Buffer<double> y(x.size());
  for_each_node(*graph_, std::ssize(x), context, [&](int64_t node, Index begin, Index end) {
    SumButOne sum;
    for (const Index arc : leaving(node)) sum.add(x[arc]);
    for (Index arc = begin; arc < end; ++arc) {
      y[arc] = gains_[arc] * sum.without(reverse_[arc] == kNone ? 0 : x[reverse_[arc]]);
    }
  });
  return y;
}

// (DB)' x: for each arc, the sum of gain times x over the arcs that it continues.
Buffer<double> Nonbacktracking::transpose_times(std::span<const double> x, Context& context) const {
  require(std::ssize(x) == graph_->num_arcs(), "the vector needs one value for each arc");
  Buffer<double> y(x.size());
  for_each_node(*graph_, std::ssize(x), context, [&](int64_t node, Index begin, Index end) {
    SumButOne sum;
    for (Index arc = begin; arc < end; ++arc) sum.add(gains_[arc] * x[arc]);
    for (const Index arc : leaving(node)) {
      const Index back = reverse_[arc];
      y[arc] = sum.without(back == kNone ? 0 : gains_[back] * x[back]);
    }
  });
  return y;
}

int64_t Nonbacktracking::row_length(int64_t node, Index arc) const {
  return gains_[arc] == 0 ? 0 : std::ssize(leaving(node)) - (reverse_[arc] != kNone);
}

int64_t Nonbacktracking::num_entries() const {
  int64_t entries = 0;
  for (Index node = 0, arc = 0; node < graph_->num_nodes(); ++node) {
    for (; arc < graph_->in().offsets[node + 1]; ++arc) entries += row_length(node, arc);
  }
  return entries;
}

// DB as an explicit sparse matrix. An arc of gain 0 has an empty row.
SparseRows Nonbacktracking::rows(Context& context) const {
  SparseRows matrix;
  matrix.offsets.assign(graph_->num_arcs() + 1, 0);
  for (Index node = 0, arc = 0; node < graph_->num_nodes(); ++node) {
    for (; arc < graph_->in().offsets[node + 1]; ++arc) {
      matrix.offsets[arc + 1] = matrix.offsets[arc] + row_length(node, arc);
    }
  }
  matrix.columns.resize(matrix.offsets.back());
  matrix.values.resize(matrix.offsets.back());
  for_each_node(*graph_, matrix.offsets.back(), context, [&](int64_t node, Index begin, Index end) {
    for (Index arc = begin; arc < end; ++arc) {
      if (gains_[arc] == 0) continue;
      int64_t at = matrix.offsets[arc];
      for (const Index next : leaving(node)) {
        if (next == reverse_[arc]) continue;
        matrix.columns[at] = next;
        matrix.values[at++] = gains_[arc];
      }
    }
  });
  return matrix;
}

}  // namespace cascadence
