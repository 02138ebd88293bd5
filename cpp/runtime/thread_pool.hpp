#pragma once

// Threads that help one caller, and never hold it up for long.
//
// The solver's jobs last some tens of microseconds. A barrier after each would make the caller wait
// for every thread that the system has set aside, which on a busy machine takes milliseconds. Here
// the caller can do a whole job alone, and waits only for helpers that have really begun. A helper
// that is set aside in the middle of a job then stays away for many times the delay that it caused.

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
  // That of the calling thread. Its helpers last until that thread ends or the process forks.
  static ThreadPool& of_this_thread();
  // Whether this thread is within `run`, or is a helper. Jobs do not nest.
  static bool is_working();

  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ~ThreadPool();

  // Calls work(0) here, and work(t) on each helper t below `threads` that comes before that
  // returns. Calls poll() now and then while it waits for those. Neither may throw.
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

  // One word, so that a helper joins a job only while it is open: its number, the threads that it
  // wants (0 once it is closed), and the helpers within it.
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
