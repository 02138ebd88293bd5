#pragma once

#include <optional>

#include "message_passing/equations/equations.hpp"
#include "message_passing/equations/weighted_sums.hpp"

namespace cascadence {

// The equations where each neighbour counts by its weight. With a side, each sum that is not exact
// lies on that side of the exact one.
class WeightedEquations final : public Equations {
 public:
  WeightedEquations(const WeightedSums& sums, std::span<const double> seeds,
                    std::optional<Side> side, Context& context);

  bool is_concave() const override;
  double input_weight(Index node, Index row) const override { return responses_.shares(node)[row]; }

  // Raises each node's level, by at most so many, until the two sides of its sums at this state lie
  // within `gap`. Returns how many nodes it raised.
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
