#pragma once

// Message passing for the independent cascade. Input i transmits with probability p_i q_i, whatever
// the others do, so the expectation in eq. (20) is 1 - prod(1 - p_i q_i). A binary tree of partial
// products leaves out each input in turn, with no division, in time linear in the degree.

#include "message_passing/equations/equations.hpp"

namespace cascadence {

class IndependentEquations final : public Equations {
 public:
  // `chances` has each arc's p, and `susceptible` each node's chance of not being immune. Neither
  // is copied, so both must outlive this object.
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
