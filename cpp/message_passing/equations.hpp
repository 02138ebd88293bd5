#pragma once

#include "message_passing/layout.hpp"
#include "message_passing/monotone_map.hpp"
#include "model/problem.hpp"

namespace cascadence {

// GP18 and GP19, and their derivatives, one batch of nodes at a time. Each `out` receives one value
// for each slot of the batch.
class Equations final : public MonotoneMap {
 public:
  Equations(const Layout& layout, const Problem& problem, Context& context);

  const Layout& wiring() const override { return layout_; }
  State initial_state(Context& context) const override;
  void update(Index batch, const double* state, Workspace& work, double* out) const override;
  void bound(Side side, Index batch, const double* state, Workspace& work,
             double* out) const override;
  bool is_concave() const override;
  void take_shortcuts(State& lower, const State& other, Shortcuts& taken,
                      Context& context) const override;

  const Problem& problem() const { return problem_; }
  // Only without weights.
  const Response& response(Index batch, int lane) const { return *members_[batch].response[lane]; }
  bool every_node_seeded() const { return every_node_seeded_; }

  // 1 for each value that `update` would make positive in exact arithmetic, and 0 for the rest.
  void mark_positive(Index batch, const double* state, Workspace& work, double* out) const;

  // The chain rule through `update`. `later` holds the slope of the objective in each input of the
  // following step, and `direct` its slope in each node's probability. Gives the slope in each of
  // the batch's inputs, and zero in the last row.
  void pull_back(Index batch, const double* state, const double* later, double direct,
                 Workspace& work, double* out) const;

  // Adds the objective's slope in each node's seed probability, through this one step, to
  // `slopes`. A null `state` stands for step 0.
  void add_seed_slopes(Index batch, const double* state, const double* later, double direct,
                       Workspace& work, double* slopes) const;

 private:
  // A spare lane is a certain seed, so that it never moves.
  struct Members {
    const Response* response[kLanes];
    double seed[kLanes];
  };

  void fetch_inputs(const Batch& batch, const double* state, Workspace& work) const;
  void fetch_adjoints(const Batch& batch, const double* later, double direct,
                      Workspace& work) const;
  int64_t respond(Index batch, const double* seeds, double factor, Workspace& work,
                  double* out) const;
  template <class IsActive, class Visit>
  void respond_to_set(Index batch, const double* inputs, IsActive is_active, Visit visit) const;

  const Layout& layout_;
  Problem problem_;
  Isa isa_;
  bool every_node_seeded_;
  Buffer<Members> members_;
};

}  // namespace cascadence
