#pragma once

// Iterates a monotone map on a state, evaluating only the batches whose inputs have moved.
//
// A round goes through the waiting batches in stages. Threads share a stage, all reading the state
// as it was before it, so the result does not depend on their number; later stages see the new
// values. With a single stage, a round is a synchronous step.

#include <functional>
#include <vector>

#include "message_passing/equations/monotone_map.hpp"
#include "runtime/work_set.hpp"

namespace cascadence {

class Sweeper {
 public:
  using Map = std::function<void(Index batch, const double* state, Workspace&, double* out)>;
  enum class Order { synchronous, in_place };

  enum class Direction { up, down, either };

  // A value v replaces the stored s if v > s (1 + threshold) or if it reaches `settled`; what is
  // stored is v (1 + overshoot), up to the ceiling. So stored values never fall. A batch whose
  // values have all settled is not evaluated again. The other ways are for values that are not
  // negative: `down` is the mirror image, and `either` has no overshoot.
  struct Policy {
    double threshold = 0, overshoot = 0, ceiling = 1, settled = ceiling;
    Direction direction = Direction::up;
    // The first so many batches, which must be heavy, sleep until their inputs have moved by about
    // the threshold on average. Rest is then only approximate.
    Index lazy = 0;
  };

  // For `node_values`, see `MonotoneMap`.
  Sweeper(const Wiring& wiring, Order order, Map map, Context& context,
          std::span<const double> node_values = {});

  void wake_all() { waiting_.insert_all(); }
  void wake_deferred_hubs();  // the heavy batches that a lazy policy has left asleep
  bool at_rest() const { return waiting_.empty(); }

  // Runs one round and returns the rise in the mean of the nodes' own slots.
  double round(State& state, const Policy& policy);

  int64_t rounds() const { return rounds_; }
  int64_t work() const { return work_; }  // slots evaluated, plus a charge for each round

 private:
  struct alignas(64) Task {
    std::size_t begin, end;  // in `stage_`
    Slot offset, size;       // within the stage
    int thread = 0;
    double* values = nullptr;
    double rise = 0;
    int64_t moved = 0;
  };

  // Moving cache lines between cores is dear, so a thread keeps its new values in memory of its
  // own and stores them itself.
  struct Worker {
    Workspace work;
    State staging;
    Slot staged = 0;
    Buffer<uint64_t> woken;
    std::vector<uint32_t> drift;  // for each heavy batch, in this stage
    std::vector<Index> drifted;   // those that have any
  };

  Slot collect(Index& cursor);
  void evaluate_stage(const State& state, const Policy& policy, int threads);
  void store_stage(State& state, int threads);
  template <class Wake>
  void evaluate(Task& task, const State& state, const Policy& policy, Worker& worker, Wake wake);
  void gather_drift(int threads);

  const Wiring& wiring_;
  Map map_;
  Context& context_;
  std::span<const double> node_values_;
  Slot stage_size_;
  WorkSet waiting_;
  std::vector<uint32_t>
      drift_;  // for each heavy batch: by how many thresholds its inputs have moved
  std::vector<Index> stage_;
  std::vector<Task> tasks_;
  State next_;  // in synchronous order, where all threads put their new values
  std::vector<Worker> workers_;
  int64_t rounds_ = 0, work_ = 0;
  int64_t moved_ = 0;  // values, in this round
  bool dense_ = false;
};

// How long an iteration may go on.
class Budget {
 public:
  // Zero rounds stands for the default, which limits the work done and not the number of rounds.
  Budget(const Wiring& wiring, int64_t max_rounds);

  bool spent(const Sweeper& sweeper) const {
    return max_rounds_ > 0 ? sweeper.rounds() >= max_rounds_ : sweeper.work() >= max_work_;
  }

 private:
  int64_t max_rounds_, max_work_;
};

}  // namespace cascadence
