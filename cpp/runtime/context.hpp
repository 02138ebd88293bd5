#pragma once

// Parallel loops, progress and interrupts for one call into the core.
//
// `for_ranges` and `sum_ranges` split a loop in a way that depends only on its size, so their
// results, rounding included, are the same on any number of threads.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <thread>
#include <vector>

#include "runtime/simd.hpp"

namespace cascadence {

// How one call may run: its threads, its instruction set and the way to interrupt it.
class Context {
 public:
  // Called about twenty times a second on the thread that made the context, with the units of
  // work done so far. It stops the call by throwing.
  using Poll = std::function<void(int64_t)>;
  using Task = std::function<void(int64_t index, int thread)>;

  // Zero threads means one for each core.
  explicit Context(int threads = 0, Isa isa = best_isa(), Poll poll = {});

  int threads() const { return threads_; }
  Isa isa() const { return isa_; }

  // How many threads to use for a job of about `work` arc visits: small jobs get fewer.
  int threads_for(int64_t work) const {
    return static_cast<int>(std::clamp<int64_t>(work / kWorkPerThread, 1, threads_));
  }

  // `advance` adds to the progress that is reported. `check` throws if the call was interrupted, or
  // if another of its threads has failed. Both are safe on any thread.
  void advance(int64_t units) { done_.fetch_add(units, std::memory_order_relaxed); }
  void check();

  // Runs task(0) ... task(count - 1) on up to `threads` threads. Thread t starts with task t,
  // unless it wakes so late that another has taken that. The rest go to whichever thread is free.
  void for_each(int64_t count, int threads, const Task& task);

  // Runs body(begin, end) on consecutive ranges of [0, count), which costs about `work` in all.
  // The ranges do not depend on the threads, and neither does a result that is built from them.
  template <class Body>
  void for_ranges(int64_t count, int64_t work, Body body) {
    const int64_t size = range_size(count, work);
    for_each((count + size - 1) / size, threads_for(work / kStreamingDiscount),
             [&](int64_t i, int) { body(i * size, std::min(count, (i + 1) * size)); });
  }

  // As `for_ranges`, and adds up what the body returns, in the order of the ranges.
  template <class Body>
  auto sum_ranges(int64_t count, int64_t work, Body body) {
    using Sum = decltype(body(int64_t{}, int64_t{}));
    const int64_t size = range_size(count, work);
    std::vector<Sum> parts((count + size - 1) / size);
    for_ranges(count, work,
               [&](int64_t begin, int64_t end) { parts[begin / size] = body(begin, end); });
    Sum total{};
    for (const Sum& part : parts) total += part;
    return total;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr int64_t kWorkPerThread = 4096;  // arc visits; fewer do not repay waking a thread
  static constexpr int64_t kStreamingDiscount = 16;  // a sequential loop is so much cheaper per arc

  // A range gets at least kWorkPerRange. There are at most 64 ranges, which is enough to balance
  // the threads, and one more for each kWorkPerCheck, since interrupts are checked between ranges.
  static int64_t range_size(int64_t count, int64_t work) {
    constexpr int64_t kWorkPerRange = 16384, kUsualRanges = 64, kWorkPerCheck = 1 << 20;
    const int64_t most_ranges = kUsualRanges + work / kWorkPerCheck;
    const int64_t ranges = std::clamp<int64_t>(work / kWorkPerRange, 1, most_ranges);
    return std::max<int64_t>(1, count / ranges);
  }

  int threads_;
  Isa isa_;
  Poll poll_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point polled_ = Clock::now();
  std::atomic<int64_t> done_ = 0;
  std::atomic<bool> stopping_ = false;
};

// Checks for an interrupt on every 1024th call. It is for loops whose iterations are too short to
// read the clock in each.
class Pace {
 public:
  explicit Pace(Context& context) : context_(context) {}

  void operator()() {
    if (++turns_ % kTurnsPerCheck == 0) context_.check();
  }

 private:
  static constexpr uint32_t kTurnsPerCheck = 1024;
  Context& context_;
  uint32_t turns_ = 0;
};

}  // namespace cascadence
