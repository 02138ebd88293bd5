// A batch is a few nodes whose messages are computed together, each in one slot of the state
// (wiring.hpp). It is awake while it is on the worklist. A round goes through the worklist once, in
// stages, and all of a stage reads the state from before it.

#include "message_passing/solver/sweeper.hpp"

#include <algorithm>
#include <utility>

#include "runtime/require.hpp"

namespace cascadence {
namespace {

// More stages propagate new values sooner, but the threads must synchronise after each.
constexpr Slot kStagesPerPass = 48;
constexpr Slot kTaskSlots = 2048;     // some tens of microseconds, which repay handing a task out
constexpr int64_t kRoundCharge = 32;  // what an empty round costs, in slots

// The default budget, in passes over all slots. Where passes are cheap there may be more of them,
// up to some seconds of work.
constexpr int64_t kLeastPasses = 3000, kMostPasses = 1'000'000, kCheapWork = 1'000'000'000;

// Once a round has moved this many values for each batch, nearly all batches are awake, and it is
// cheaper to wake the rest than to go on noting who reads what.
constexpr int64_t kDenseChanges = 4;
constexpr double kDenseShare = 0.5;  // a lazy policy also asks for this share of the values so far

// Under a lazy policy, a heavy batch wakes once its drift (see `drift_`) is kDriftPerSlot times its
// size. One input adds at most kMostDrift, so that the sum cannot overflow.
constexpr uint32_t kDriftPerSlot = 2, kMostDrift = 256;

// Overwrites each new value in `out` with what the policy would store, which may be the old value.
// Returns how many differ from the old ones. The loops have no branches, so that they vectorise.
CASCADENCE_KERNEL int64_t apply_policy(const Sweeper::Policy policy,
                                       const double* __restrict stored, double* __restrict out,
                                       std::size_t size) {
  int64_t moved = 0;
  if (policy.direction != Sweeper::Direction::up) {
    const bool may_rise = policy.direction == Sweeper::Direction::either;
    for (std::size_t i = 0; i < size; ++i) {
      const double value = out[i], old = stored[i], least = old * policy.threshold;
      const bool replaces = (old - value > least) | (may_rise & (value - old > least));
      out[i] = replaces ? value * (1 - policy.overshoot) : old;
      moved += replaces;
    }
    return moved;
  }
  for (std::size_t i = 0; i < size; ++i) {
    const double value = out[i], old = stored[i], boosted = value * (1 + policy.overshoot);
    const double raised = boosted < policy.ceiling ? boosted : policy.ceiling;
    const bool replaces = (value > old * (1 + policy.threshold)) | (value >= policy.settled);
    const double kept = (replaces & (raised > old)) ? raised : old;
    out[i] = kept;
    moved += kept > old;
  }
  return moved;
}

}  // namespace

Sweeper::Sweeper(const Wiring& wiring, Order order, Map map, Context& context,
                 std::span<const double> node_values)
    : wiring_(wiring),
      map_(std::move(map)),
      context_(context),
      node_values_(node_values),
      stage_size_(order == Order::synchronous ? wiring.num_slots()
                                              : wiring.num_slots() / kStagesPerPass + 1),
      waiting_(wiring.num_batches()),
      drift_(wiring.num_heavy),
      next_(order == Order::synchronous ? wiring.num_slots() : 0),
      workers_(context.threads()) {
  wake_all();
}

// Recomputes the batches that are awake, and wakes those that read what changed. Returns by how
// much rho rose.
double Sweeper::round(State& state, const Policy& policy) {
  const int64_t earlier = std::exchange(moved_, 0);
  long double rise = 0;
  for (Index cursor = 0; cursor != WorkSet::kEnd;) {
    const Slot size = collect(cursor);
    if (size == 0) break;
    // Decide whether to stop tracking who must wake. A synchronous round has only this stage, so it
    // judges by the changes in the previous round.
    const int64_t passed = wiring_.starts[stage_.front()];
    dense_ = (next_.empty() ? moved_ : earlier) >= kDenseChanges * wiring_.num_batches() &&
             (!policy.lazy || moved_ >= kDenseShare * passed);
    // Each thread has its own bitmap of batches to wake. A stage that is smaller than the work of
    // merging those runs on one thread.
    const int threads =
        size < waiting_.num_words() ? 1 : context_.threads_for(size * wiring_.slot_cost);
    evaluate_stage(state, policy, threads);
    if (policy.lazy && !dense_) gather_drift(threads);
    if (size == next_.size()) {
      state.swap(next_);
    } else {
      store_stage(state, threads);
    }
    const int64_t before = moved_;
    for (const Task& task : tasks_) rise += task.rise, moved_ += task.moved;
    if (dense_ && moved_ > before) wake_all();
    work_ += size;
  }
  ++rounds_;
  work_ += kRoundCharge + waiting_.num_words() / 256;
  context_.advance(1);
  return static_cast<double>(rise / wiring_.num_nodes());
}

// Takes the next stage from the waiting batches and cuts it into tasks. Returns its slots.
Slot Sweeper::collect(Index& cursor) {
  stage_.clear();
  tasks_.clear();
  Slot size = 0, assigned = 0;
  const auto close_task = [&] {
    const std::size_t begin = tasks_.empty() ? 0 : tasks_.back().end;
    tasks_.push_back(
        {.begin = begin, .end = stage_.size(), .offset = assigned, .size = size - assigned});
    assigned = size;
  };
  cursor = waiting_.drain(cursor, [&](Index batch) {
    stage_.push_back(batch);
    if (batch < wiring_.num_heavy) drift_[batch] = 0;
    size += wiring_.batch_size(batch);
    if ((size - assigned) * wiring_.slot_cost >= kTaskSlots) close_task();
    return size < stage_size_;
  });
  if (size > assigned) close_task();
  return size;
}

// Computes the stage's new values, without storing them yet, and wakes the batches that read them.
void Sweeper::evaluate_stage(const State& state, const Policy& policy, int threads) {
  const std::size_t size = tasks_.back().offset + tasks_.back().size;
  for (int thread = 0; thread < threads; ++thread) {
    Worker& worker = workers_[thread];
    worker.staged = 0;
    if (policy.lazy) worker.drift.resize(drift_.size());
    if (next_.empty() && worker.staging.size() < size) worker.staging = State(size + size / 4);
    if (threads > 1) worker.woken.resize(waiting_.num_words(), 0);
  }
  context_.for_each(std::ssize(tasks_), threads, [&](int64_t t, int thread) {
    Task& task = tasks_[t];
    Worker& worker = workers_[thread];
    task.thread = thread;
    task.values = next_.empty() ? &worker.staging[worker.staged] : &next_[task.offset];
    worker.staged += task.size;
    if (threads == 1) {
      evaluate(task, state, policy, worker, [&](Index batch, bool moved) {
        if (moved) waiting_.insert(batch);
      });
    } else {
      evaluate(task, state, policy, worker,
               [bits = worker.woken.data()](uint32_t batch, bool moved) {
                 bits[batch / 64] |= uint64_t{moved} << batch % 64;
               });
    }
  });
  for (int thread = 0; threads > 1 && !dense_ && thread < threads; ++thread) {
    for (std::size_t word = 0; word < waiting_.num_words(); ++word) {
      waiting_.insert_word(word, std::exchange(workers_[thread].woken[word], 0));
    }
  }
}

void Sweeper::wake_deferred_hubs() {
  for (Index b = 0; b < wiring_.num_heavy; ++b) {
    if (drift_[b] > 0) waiting_.insert(b);
  }
}

// Adds up the threads' drifts, and wakes each deferred batch whose inputs have now changed enough.
void Sweeper::gather_drift(int threads) {
  for (int thread = 0; thread < threads; ++thread) {
    Worker& worker = workers_[thread];
    for (const Index b : worker.drifted) {
      drift_[b] += std::exchange(worker.drift[b], 0);
      if (drift_[b] >= kDriftPerSlot * wiring_.batch_size(b)) waiting_.insert(b);
    }
    worker.drifted.clear();
  }
}

// Copies the new values into the state. Each thread copies those that it computed.
void Sweeper::store_stage(State& state, int threads) {
  context_.for_each(threads, threads, [&](int64_t owner, int) {
    for (const Task& task : tasks_) {
      if (task.thread != owner || task.moved == 0) continue;
      const double* values = task.values;
      for (std::size_t i = task.begin, end; i < task.end; i = end) {
        // Consecutive batches are adjacent in the state, so a run of them takes one copy.
        for (end = i + 1; end < task.end && stage_[end] == stage_[end - 1] + 1;) ++end;
        const Slot first = wiring_.starts[stage_[i]];
        const Slot count = wiring_.starts[stage_[end - 1] + 1] - first;
        std::copy_n(values, count, &state[first]);
        values += count;
      }
    }
  });
}

// Computes one task's batches into `task.values`. Calls wake(reader, whether its input changed).
template <class Wake>
void Sweeper::evaluate(Task& task, const State& state, const Policy& policy, Worker& worker,
                       Wake wake) {
  [[maybe_unused]] const FlushDenormals flush;
  double* out = task.values;
  double rise = 0;
  int64_t moved = 0;
  for (std::size_t b = task.begin; b < task.end; out += wiring_.batch_size(stage_[b++])) {
    const Batch batch = wiring_.batches[stage_[b]];
    const double* const stored = &state[batch.first];
    const std::size_t inputs = batch.inputs(), size = batch.size();
    if (std::all_of(stored, stored + size, [&](double value) { return value >= policy.settled; })) {
      std::copy_n(stored, size, out);
      continue;
    }
    map_(stage_[b], state.data(), worker.work, out);
    const int64_t changes = with_isa(context_.isa(), [&]() CASCADENCE_INLINE {
      return apply_policy(policy, stored, out, size);
    });
    moved += changes;
    for (std::size_t i = inputs; i < size; ++i) {
      rise += (out[i] - stored[i]) *
              (node_values_.empty() ? 1 : node_values_[batch.node_like(i - inputs)]);
    }
    if (changes == 0 || dense_) continue;

    // Wake the reader of each changed message, or if it is deferred, add the change to its drift.
    const Index* const neighbour = &wiring_.neighbour[batch.first];
    for (std::size_t i = 0; i < inputs; ++i) {
      const bool moves = out[i] != stored[i], deferred = moves & (neighbour[i] < policy.lazy);
      wake(neighbour[i], moves & !deferred);
      if (!deferred) continue;
      const double thresholds =
          (out[i] - stored[i]) / (out[i] * (policy.threshold + policy.overshoot));
      uint32_t& drift = worker.drift[neighbour[i]];
      if (drift == 0) worker.drifted.push_back(neighbour[i]);
      drift += thresholds > 1 ? static_cast<uint32_t>(std::min<double>(thresholds, kMostDrift)) : 1;
    }
    // Along one-way arcs, readers see the node's own probability.
    for (std::size_t i = inputs; i < size && wiring_.has_followers(); ++i) {
      if (out[i] == stored[i]) continue;
      for (const auto& follower : wiring_.followers(batch.nodes[i - inputs])) {
        wake(follower.batch, true);
      }
    }
  }
  task.rise = rise;
  task.moved = moved;
}

Budget::Budget(const Wiring& wiring, int64_t max_rounds)
    : max_rounds_(max_rounds),
      max_work_(std::clamp(kCheapWork / wiring.slot_cost, kLeastPasses * wiring.num_slots(),
                           kMostPasses * wiring.num_slots())) {
  require(max_rounds >= 0, "the number of iterations must not be negative");
}

}  // namespace cascadence
