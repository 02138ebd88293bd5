#pragma once

// Message passing on a given network: eqs. (20) and (21) of Gleeson and Porter, "Message-Passing
// Methods for Complex Contagions". With s for a node's chance of being a seed, its message to
// neighbour j is
//
//     s + (1 - s) E[F(its active neighbours other than j)],
//
// where each neighbour is active independently, with the probability in its own message. The node's
// own probability is the same with no neighbour left out. This is exact on a tree.
//
// This class gathers the inputs, adds the seeds, rounds the bounds and applies the chain rule. Each
// rule of exposure derives from it, and supplies E[F]. Each `out` receives a value for each slot of
// the batch.

#include "message_passing/equations/layout.hpp"
#include "message_passing/equations/monotone_map.hpp"

namespace cascadence {

class Equations : public MonotoneMap {
 public:
  const MessageLayout& wiring() const final { return layout_; }
  State initial_state(Context& context) const final;
  void update(Index batch, const double* state, Workspace& work, double* out) const final;
  void bound(Side side, Index batch, const double* state, Workspace& work, double* out) const final;
  void take_shortcuts(State& lower, const State& other, Shortcuts& taken,
                      Context& context) const override;

  double seed(Index batch, int lane) const { return seeds_[kLanes * std::size_t(batch) + lane]; }
  bool every_node_seeded() const { return every_node_seeded_; }

  // The rough weight of the node's input in this row, relative to its other inputs.
  virtual double input_weight(Index /*node*/, Index /*row*/) const { return 1; }

  // 1 for each value that `update` would make positive in exact arithmetic, and 0 for the rest.
  void mark_positive(Index batch, const double* state, Workspace& work, double* out) const;

  // Reverse-mode differentiation of `update`. `later` holds the objective's derivative in each
  // input of the following step, and `direct` its derivative in the probability of a node of mean
  // value. Writes its derivative in each of the batch's inputs, and zero in the last row.
  void pull_back(Index batch, const double* state, const double* later, double direct,
                 Workspace& work, double* out) const;

  // Adds the objective's derivative in each node's seed probability, through this one step, to
  // `slopes`. A null `state` stands for step 0.
  void add_seed_slopes(Index batch, const double* state, const double* later, double direct,
                       Workspace& work, double* slopes) const;

 protected:
  Equations(const MessageLayout& layout, std::span<const double> seeds, Context& context);

  // These read `work.inputs`, and write `work.parts` as count_kernel.hpp describes.
  virtual void average(Index batch, Workspace& work) const = 0;
  virtual void differentiate(Index batch, Workspace& work) const = 0;
  // As `average`, but an input counts as surely active if it is at least `least`, and else as
  // inactive. The result is then an entry of F itself, with no rounding error.
  virtual void respond_to_set(Index batch, double least, Workspace& work) const = 0;

  // `respond_to_set` for one lane. The argument of f is the sum of amount_of(row) over the active
  // rows, without each row in turn and then with all.
  template <class AmountOf, class F>
  static void respond_in_lane(const Batch& batch, int lane, double least, const double* inputs,
                              AmountOf amount_of, F f, double* out) {
    const auto amount = [&](Index row) {
      return (inputs[row * batch.width + lane] >= least) * amount_of(row);
    };
    decltype(amount(0)) total = 0;
    for (Index row = 0; row < batch.degree; ++row) total += amount(row);
    for (Index row = 0; row < batch.degree; ++row) {
      out[row * batch.width + lane] = f(total - amount(row));
    }
    out[batch.inputs() + lane] = f(total);
  }

  const MessageLayout& layout_;
  Isa isa_;

 private:
  void fetch_inputs(const Batch& batch, const double* state, Workspace& work) const;
  void fetch_adjoints(const Batch& batch, const double* later, double direct,
                      Workspace& work) const;
  int64_t add_seeds(Index batch, double factor, const Workspace& work, double* out) const;

  Buffer<double> seeds_;  // by batch and lane. A spare lane is a certain seed, so it never moves
  bool every_node_seeded_;
};

}  // namespace cascadence
