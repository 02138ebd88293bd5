#pragma once

// The weighted nonbacktracking (Hashimoto) matrix DB of eq. (22) in Gleeson and Porter. It is the
// Jacobian of message passing at zero, so a small seed grows if its spectral radius exceeds 1. An
// arc's "gain" is the chance that it alone activates its target.
//
// Products need no stored matrix: each node's arcs are summed once, and the reverse arc is
// subtracted.

#include <memory>
#include <span>

#include "model/graph.hpp"

namespace cascadence {

// A matrix in compressed sparse row form.
struct SparseRows {
  Buffer<int64_t> offsets;
  Buffer<Index> columns;
  Buffer<double> values;
};

// DB of eq. (22): the entry in row u->v and column v->w is the gain of u->v, unless w is u.
class Nonbacktracking {
 public:
  Nonbacktracking(std::shared_ptr<const Graph> graph, std::span<const double> gains,
                  Context& context);

  // DB x and its transpose, in time linear in the arcs. They stay accurate even if the entries of x
  // differ greatly in size.
  Buffer<double> times(std::span<const double> x, Context& context) const;
  Buffer<double> transpose_times(std::span<const double> x, Context& context) const;

  int64_t num_entries() const;
  SparseRows rows(Context& context) const;

 private:
  std::span<const Index> leaving(int64_t node) const;  // the arcs whose source it is
  int64_t row_length(int64_t node, Index arc) const;

  std::shared_ptr<const Graph> graph_;
  Buffer<double> gains_;
  Buffer<Index> reverse_, out_arcs_;
};

}  // namespace cascadence
