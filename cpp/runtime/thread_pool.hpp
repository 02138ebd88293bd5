#pragma once

// A thread pool for one calling thread, made for very short parallel jobs.
//
// The solver's jobs last some tens of microseconds. A barrier after each would make the caller wait
// for any thread that the system has preempted, which on a busy machine takes milliseconds. Here
// the caller can do an entire job alone, and waits only for helper threads that have joined it. A
// helper that is preempted in the middle of a job then backs off for many times the delay it
// caused.

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace cascadence {

class ThreadPool {
 public:
  // The calling thread's pool. Its helpers last until that thread ends or the process forks.
  static ThreadPool& of_this_thread();
  // Whether this thread is within `run`, or is a helper. Jobs do not nest.
  static bool is_working();

  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ~ThreadPool();

  // Calls work(0) on this thread, and work(t) on each helper t < `threads` that wakes before
  // work(0) returns. Calls poll() now and then while it waits for those helpers. Neither may throw.
  void run(int threads, const std::function<void(int)>& work, const std::function<void()>& poll);

 private:
  using Clock = std::chrono::steady_clock;

  struct Helper {
    std::thread thread;
    std::condition_variable wake;
    std::atomic<bool> asleep = false;
  };

  void start_helpers(int helpers);
  void help(Helper& helper, int id);
  bool join_job(int id, uint64_t& last_job);
  bool await_job(Helper& helper, int id, uint64_t& last_job);
  void await_helpers(const std::function<void()>& poll);

  // `job_` packs three fields into one atomic word, so that a helper can join a job only while it
  // is open. From the top: the job's serial number, the threads that it wants (0 once it is
  // closed), and the number of helpers that are working on it.
  static constexpr int kWantedShift = 16, kJobShift = 32;
  static constexpr uint64_t kField = 0xffff;
  alignas(64) std::atomic<uint64_t> job_ = 0;
  const std::function<void(int)>* work_ = nullptr;

  alignas(64) std::atomic<Clock::time_point> waiting_since_ = Clock::time_point::max();
  std::atomic<bool> caller_asleep_ = false, shutting_down_ = false;
  std::mutex mutex_;
  std::condition_variable all_left_;
  std::deque<Helper> helpers_;
};

}  // namespace cascadence
