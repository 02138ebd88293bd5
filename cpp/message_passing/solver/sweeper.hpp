#pragma once

// Fixed-point iteration with a worklist: only the batches whose inputs have changed are recomputed.
// A batch on the worklist is "awake", and the iteration is "at rest" when none is.
//
// A round goes through the worklist once, in stages. Threads share a stage, and all read the state
// from before it, so results do not depend on their number. Later stages see the new values, as in
// block Gauss-Seidel. With a single stage, a round is a synchronous (Jacobi) step.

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

  // When a newly computed value v replaces the stored value s, and so wakes the batches that read
  // it.
  struct Policy {
    double threshold = 0;  // v must differ from s by more than this fraction of s
    double overshoot = 0;  // what is stored is v moved on by this fraction; 0 for `either`
    double ceiling = 1;    // going up, nothing higher is stored
    // Going up, a v this high ignores the threshold. A batch is not recomputed once all its values
    // are this high.
    double settled = ceiling;
    Direction direction = Direction::up;  // in which stored values may move
    // The first `lazy` batches, at most `Wiring::num_heavy`, are deferred until their inputs have
    // changed by about the threshold on average. Being at rest is then only approximate.
    Index lazy = 0;
  };

  // For `node_values`, see `MonotoneMap`.
  Sweeper(const Wiring& wiring, Order order, Map map, Context& context,
          std::span<const double> node_values = {});

  void wake_all() { waiting_.insert_all(); }
  void wake_deferred_hubs();  // the batches that a lazy policy has deferred
  bool at_rest() const { return waiting_.empty(); }

  // Runs one round, and returns by how much rho (the mean of the nodes' probabilities) rose.
  double round(State& state, const Policy& policy);

  int64_t rounds() const { return rounds_; }
  int64_t work() const { return work_; }  // slots evaluated, plus a charge for each round

 private:
  // A part of a stage for one thread, and what came of it.
  struct alignas(64) Task {
    std::size_t begin, end;  // in `stage_`
    Slot offset, size;       // within the stage
    int thread = 0;
    double* values = nullptr;
    double rise = 0;
    int64_t moved = 0;
  };

  // One thread's memory. Sharing cache lines between cores is slow, so each thread buffers its own
  // new values in `staging`, and copies them to the state itself.
  struct Worker {
    Workspace work;
    State staging;
    Slot staged = 0;
    Buffer<uint64_t> woken;       // a bitmap of the batches that it has woken in this stage
    std::vector<uint32_t> drift;  // what it adds to `drift_` in this stage
    std::vector<Index> drifted;   // the batches whose `drift` is not zero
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
  // For each heavy batch: the total change in its inputs since it was computed, in units of the
  // threshold.
  std::vector<uint32_t> drift_;
  std::vector<Index> stage_;
  std::vector<Task> tasks_;
  State next_;  // in synchronous order, where all threads put their new values
  std::vector<Worker> workers_;
  int64_t rounds_ = 0, work_ = 0;
  int64_t moved_ = 0;   // how many values have changed in this round
  bool dense_ = false;  // whether so many have that all batches are woken, with no tracking
};

// The limit on an iteration: a number of rounds, or an amount of work.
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
