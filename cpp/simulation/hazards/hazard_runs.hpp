#pragma once

// Finished runs of a `HazardProcess`, with the operations of `ReversibleRuns`.
//
// In one run, the step at which a node adopts is a function of the earlier steps of its sources. So
// a change is followed in order of time (Ramalingam and Reps, J. Algorithms 21, 267, 1996). A node
// is inconsistent if that function, its `due` step, differs from the step that it has. It is queued
// at the earlier of the two, when all that comes before is final. If it is due then, it adopts.
// Otherwise its adoption is taken back, and it is queued again for when it is due. Either way its
// followers are worked out anew. None of this needs the process to be monotone.

#include "runtime/calendar.hpp"
#include "simulation/hazards/node_hazard.hpp"
#include "simulation/single_runs/logged_runs.hpp"

namespace cascadence {

// What the runs read, in the place of a rule of exposure.
struct HazardRule {
  using Amount = int32_t;

  std::shared_ptr<const HazardSetting> setting;

  const Graph& graph() const { return setting->model.graph; }
  double in_neighbours(Index, Amount lacking) const { return lacking; }
};

struct AdoptionStep {
  static constexpr int32_t lacking = 1;  // one more neighbour may always be enough

  int64_t step = kNeverAdopts;
  bool is_seed = false, is_immune = false;

  bool active() const { return step != kNeverAdopts; }
};

class HazardRuns : public LoggedRuns<HazardRule, AdoptionStep> {
 public:
  HazardRuns(const HazardRule& rule, const Graph& network, const SamplePlan& plan,
             Context& context);

  static Random stream_of(const Block& block, int run) { return block.waits(run); }

  // Between these two, seeds and immune nodes are only noted.
  void draw(Random stream);
  void settle();

  bool can_gain(Index node) const { return run_[node].step > 0; }

  // Each returns false if it gave up at that much work in all. The move must then be undone.
  bool seed(Index node, int64_t most_work = INT64_MAX);
  bool unseed(Index node, int64_t most_work);
  bool protect(Index node, int64_t most_work);
  bool expose(Index node, int64_t most_work);
  // After any other change to these nodes, such as to their arcs.
  bool reconsider(std::span<const Index> nodes, int64_t most_work);

 private:
  struct Arrival {
    int64_t step;  // at which a source adopted
    double amount;
  };

  int64_t step_of(Index node);
  void gather_arrivals(Index node);
  int64_t step_through_neighbours(Index node, int64_t before);
  void work_out(Index node);
  bool follow_changes(int64_t most_work);
  void resolve(Index node, int64_t step);
  void mark_stale(Index node);

  const HazardSetting& setting_;
  const HazardModel& model_;
  Buffer<Random> streams_;  // of each run
  Random stream_;           // of the one in which a change is being followed
  bool is_settled_ = true;
  Calendar<Index> inconsistent_;
  Buffer<int64_t> due_;  // per node; it holds only for those in the calendar
  Buffer<Index> stale_;  // nodes to work out anew after the present step
  Buffer<uint8_t> is_stale_;
  Buffer<Arrival> arrivals_;  // at one node, in order of time
};

}  // namespace cascadence
