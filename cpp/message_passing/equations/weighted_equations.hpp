#pragma once

#include <optional>

#include "message_passing/equations/equations.hpp"
#include "message_passing/equations/weighted_sums.hpp"

namespace cascadence {

// The message-passing equations (20) and (21) where each neighbour counts by its weight.
// `WeightedSums` says how each node's expectation is computed. Given a `Side`, each that is not
// exact is a bound on that side of the exact one; without, it is the best estimate.
class WeightedEquations final : public Equations {
 public:
  WeightedEquations(const WeightedSums& sums, std::span<const double> seeds,
                    std::optional<Side> side, Context& context);

  bool is_concave() const override;
  double input_weight(Index node, Index row) const override { return responses_.shares(node)[row]; }

  // Raises each node's level of accuracy, by at most `most_levels`, until the lower and upper
  // bounds on its sums lie within `gap`, at the messages in `state`. Returns how many nodes it
  // raised.
  static int64_t refine(WeightedSums& sums, std::span<const double> state, double gap,
                        int most_levels, Context& context);

 private:
  void average(Index batch, Workspace& work) const override;
  void differentiate(Index batch, Workspace& work) const override;
  void respond_to_set(Index batch, double least, Workspace& work) const override;

  bool has_series(const Batch& batch) const;
  void average_by_series(const Batch& batch, Workspace& work) const;
  template <int Parts>
  void average_other_lanes(const Batch& batch, Workspace& work) const;

  const WeightedSums& sums_;
  const WeightedResponses& responses_;
  std::optional<Side> side_;
};

}  // namespace cascadence
