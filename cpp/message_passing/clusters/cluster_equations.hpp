#pragma once

// Message passing between nodes and small clusters, which corrects eq. (20) for short loops. It is
// belief propagation on a factor graph whose factors are the clusters; docs/theory.md derives it.
//
// A node tells a cluster G[m]: its chance of being active if m of its neighbours there are. A
// cluster tells a node the chance that at least m of those neighbours end active, while the node is
// held inactive. Both rise with their inputs. Each cluster is solved exactly, so the equations are
// exact where nodes and clusters form a tree.

#include <optional>

#include "message_passing/clusters/cluster_layout.hpp"
#include "message_passing/equations/monotone_map.hpp"
#include "model/response_table.hpp"

namespace cascadence {

class ClusterEquations final : public MonotoneMap {
 public:
  ClusterEquations(const ClusterLayout& layout, const ResponseTable& responses,
                   std::span<const double> seeds, Context& context);

  const ClusterLayout& wiring() const override { return layout_; }
  State initial_state(Context& context) const override;
  void update(Index batch, const double* state, Workspace& work, double* out) const override;
  void bound(Side side, Index batch, const double* state, Workspace& work,
             double* out) const override;

 private:
  void evaluate(std::optional<Side> side, Index batch, const double* state, Workspace& work,
                double* out) const;

  const ClusterLayout& layout_;
  const ResponseTable& responses_;
  Buffer<double> seeds_;
  Isa isa_;
};

}  // namespace cascadence
