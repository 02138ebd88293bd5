#pragma once

// Message passing on a multiplex network, where a node has a threshold in each layer, and adopts
// once those of enough layers are met.
//
// Eq. (20) gives the chance that each layer's threshold is met, with the receiver left out of every
// layer. The layers are then taken as independent. A layer in which the node has no neighbour is
// never met.

#include "message_passing/equations/equations.hpp"
#include "model/response_table.hpp"

namespace cascadence {

struct LayerModel {
  const Graph* graph;  // it has all the nodes, and a subset of the arcs
  const ResponseTable* responses;
};

class LayeredEquations final : public Equations {
 public:
  // `layout` is that of the union of the layers. `needs` has how many layers each node needs, at
  // least 1, and `susceptible` its chance of not being immune.
  LayeredEquations(const MessageLayout& layout, std::span<const LayerModel> layers,
                   std::span<const Index> needs, std::span<const double> susceptible,
                   std::span<const double> seeds, Context& context);

  void take_shortcuts(State& lower, const State& other, Shortcuts& taken,
                      Context& context) const override;

 private:
  // One layer's inputs to one batch, which form a batch of their own.
  struct Part {
    Index degree, width;
    int64_t first;  // in `rows_`
    const ResponseRow* f[kLanes];
  };
  struct Lane {
    Index need;    // how many layers must be met
    Index layers;  // in how many the node has a neighbour
    double susceptible;
  };

  void add_part(Index batch, const LayerModel& layer, Buffer<uint8_t>& taken);
  void average(Index batch, Workspace& work) const override;
  void differentiate(Index batch, Workspace& work) const override;
  void respond_to_set(Index batch, double least, Workspace& work) const override;
  template <class Respond>
  void combine(Index batch, Workspace& work, Respond respond) const;

  Buffer<Part> parts_;
  Buffer<int64_t> first_part_;  // per batch, and then the end
  Buffer<Index> rows_;          // per input of a part: its row in the full batch, or kNone
  Buffer<Lane> lanes_;          // by batch and lane
  bool overlapping_ = false;    // whether some arc lies in two layers
};

}  // namespace cascadence
