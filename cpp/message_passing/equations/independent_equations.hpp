#pragma once

// The equations of the independent cascade. Input i transmits with chance p_i q_i, whatever the
// others do, so the sum over their states in eq. (20) is a product. A binary tree leaves out each
// input in turn with no division, in time that is linear in the degree.

#include "message_passing/equations/equations.hpp"

namespace cascadence {

class IndependentEquations final : public Equations {
 public:
  // `chances` follows the arcs, and `susceptible` scales each node's response. Both must last.
  IndependentEquations(const MessageLayout& layout, std::span<const double> chances,
                       std::span<const double> susceptible, std::span<const double> seeds,
                       Context& context);

  bool is_concave() const override { return every_node_seeded(); }

  double input_weight(Index node, Index row) const override {
    return chances_[layout_.graph().in().offsets[node] + row];
  }

 private:
  void average(Index batch, Workspace& work) const override;
  void differentiate(Index batch, Workspace& work) const override;
  void respond_to_set(Index batch, double least, Workspace& work) const override;
  template <class Activity>
  void transmit(const Batch& batch, Workspace& work, Activity activity) const;

  std::span<const double> chances_, susceptible_;
};

}  // namespace cascadence
