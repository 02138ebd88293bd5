#pragma once

// Message passing on an unweighted network. Only the number of active neighbours matters, so its
// distribution (Poisson binomial) replaces the sum over their 2^k states in eq. (20).

#include "message_passing/equations/equations.hpp"
#include "model/response_table.hpp"

namespace cascadence {

// The sums of count_kernel.hpp for all nodes of a batch, from `inputs` to `work.parts`.
template <int Parts>
void average_counts(const Batch& batch, const ResponseRow* const* f, const double* inputs, Isa isa,
                    Workspace& work);

class CountedEquations final : public Equations {
 public:
  CountedEquations(const MessageLayout& layout, const ResponseTable& responses,
                   std::span<const double> seeds, Context& context);

  bool is_concave() const override;
  void take_shortcuts(State& lower, const State& other, Shortcuts& taken,
                      Context& context) const override;

  const ResponseRow& response(Index batch, int lane) const { return *of_batch(batch)[lane]; }

 private:
  void average(Index batch, Workspace& work) const override;
  void differentiate(Index batch, Workspace& work) const override;
  void respond_to_set(Index batch, double least, Workspace& work) const override;

  const ResponseRow* const* of_batch(Index batch) const {
    return &responses_[kLanes * std::size_t(batch)];
  }

  Buffer<const ResponseRow*> responses_;  // by batch and lane
};

}  // namespace cascadence
