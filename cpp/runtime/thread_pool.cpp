#include "runtime/thread_pool.hpp"

#include <pthread.h>
#include <time.h>

#include <algorithm>
#include <memory>
#include <system_error>

#include "runtime/simd.hpp"

namespace cascadence {
namespace {

using namespace std::chrono_literals;

// An idle helper spins before it sleeps, long enough to span the serial work between two jobs.
constexpr auto kHelperSpin = 1ms;
// The caller spins for helpers before it sleeps: longer than most tasks, and less than a time
// slice.
constexpr auto kCallerSpin = 200us;
constexpr auto kPollEvery = 20ms;  // how often a sleeping caller checks for an interrupt
// A helper that delays the caller by this much has been preempted by another process.
constexpr auto kLeastDelay = 500us;
constexpr int kBackoffPerDelay = 40;     // so delays take at most a fortieth of the time
constexpr auto kLongestBackoff = 400ms;  // after which the machine may be free again

thread_local std::unique_ptr<ThreadPool> own_pool;
thread_local bool working = false;

// A forked child inherits no threads. Ending the pool before a fork lets both sides start a new
// one.
[[maybe_unused]] const int kForkHandler = pthread_atfork(
    [] {
      if (!working) own_pool.reset();
    },
    nullptr, nullptr);

// Wall time minus this thread's CPU time. It grows only while the thread is not running.
std::chrono::nanoseconds time_off_core() {
  timespec used;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return std::chrono::steady_clock::now().time_since_epoch() - used.tv_sec * 1s -
         used.tv_nsec * 1ns;
}

void spin_once() {
#if defined(__x86_64__)
  _mm_pause();
#endif
}

}  // namespace

ThreadPool& ThreadPool::of_this_thread() {
  if (!own_pool) own_pool = std::make_unique<ThreadPool>();
  return *own_pool;
}

bool ThreadPool::is_working() { return working; }

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    shutting_down_ = true;
  }
  for (Helper& helper : helpers_) helper.wake.notify_one();
  for (Helper& helper : helpers_) helper.thread.join();
}

// Starts threads until the pool has so many helpers, or the system refuses more.
void ThreadPool::start_helpers(int helpers) {
  while (std::ssize(helpers_) < helpers) {
    Helper& helper = helpers_.emplace_back();
    try {
      helper.thread = std::thread(&ThreadPool::help, this, std::ref(helper), std::ssize(helpers_));
    } catch (const std::system_error&) {  // no more threads are allowed: go on with fewer
      helpers_.pop_back();
      return;
    }
  }
}

// Calls work(0) on this thread, and work(t) on each helper t < `threads` that wakes before work(0)
// returns. Then waits for those helpers.
void ThreadPool::run(int threads, const std::function<void(int)>& work,
                     const std::function<void()>& poll) {
  start_helpers(threads - 1);
  working = true;
  work_ = &work;
  // Open the next job, with no helper in it yet.
  job_ = ((job_ >> kJobShift) + 1) << kJobShift | static_cast<uint64_t>(threads) << kWantedShift;
  for (int i = 0; i < std::min<int64_t>(threads - 1, std::ssize(helpers_)); ++i) {
    if (!helpers_[i].asleep) continue;
    const std::lock_guard lock(mutex_);
    helpers_[i].asleep = false;
    helpers_[i].wake.notify_one();
  }
  work(0);
  // Close the job to latecomers, and wait for the helpers that are still in it.
  const uint64_t helpers_inside = job_.fetch_and(~(kField << kWantedShift)) & kField;
  if (helpers_inside > 0) await_helpers(poll);
  working = false;
}

// Waits until all helpers have left the job: first by spinning, and then asleep, with calls of
// `poll` in between.
void ThreadPool::await_helpers(const std::function<void()>& poll) {
  const auto all_have_left = [&] { return (job_ & kField) == 0; };
  const Clock::time_point start = Clock::now();
  while (!all_have_left() && Clock::now() - start < kCallerSpin) spin_once();
  if (all_have_left()) return;
  waiting_since_ = start;
  caller_asleep_ = true;
  while (!all_have_left()) {
    poll();
    std::unique_lock lock(mutex_);
    all_left_.wait_for(lock, kPollEvery, all_have_left);
  }
  caller_asleep_ = false;
  waiting_since_ = Clock::time_point::max();
}

// Joins the current job if it is open, wants helper `id`, and is not the one that it did last.
bool ThreadPool::join_job(int id, uint64_t& last_job) {
  for (uint64_t job = job_;;) {
    const bool wanted = static_cast<uint64_t>(id) < (job >> kWantedShift & kField);
    if (!wanted || job >> kJobShift == last_job) return false;
    if (job_.compare_exchange_weak(job, job + 1)) {
      last_job = job >> kJobShift;
      return true;
    }
  }
}

// Spins and then sleeps until the helper has joined a job. Returns false if the pool shuts down.
bool ThreadPool::await_job(Helper& helper, int id, uint64_t& last_job) {
  while (!shutting_down_) {
    // The spin yields, since the helper may share a core with the caller.
    for (const auto start = Clock::now(); Clock::now() - start < kHelperSpin;) {
      if (join_job(id, last_job)) return true;
      std::this_thread::yield();
    }
    std::unique_lock lock(mutex_);
    helper.asleep = true;
    if (join_job(id, last_job)) {
      helper.asleep = false;
      return true;
    }
    helper.wake.wait(lock, [&] { return !helper.asleep || shutting_down_; });
  }
  return false;
}

// A helper thread's main loop.
void ThreadPool::help(Helper& helper, int id) {
  working = true;
  Clock::time_point measured_at;
  std::chrono::nanoseconds off_core{};
  for (uint64_t last_job = 0; await_job(helper, id, last_job);) {
    // Reading a thread's CPU time costs a system call, so a recent reading is reused.
    if (const auto now = Clock::now(); now - measured_at > kLeastDelay) {
      measured_at = now;
      off_core = time_off_core();
    }
    (*work_)(id);
    const Clock::time_point since = waiting_since_;
    --job_;
    if (!caller_asleep_) continue;
    // The caller had to wait. If that was because this thread was preempted, back off.
    const auto delay = std::min<Clock::duration>(Clock::now() - since, time_off_core() - off_core);
    std::unique_lock lock(mutex_);
    all_left_.notify_one();
    if (delay < kLeastDelay) continue;
    const auto backoff = std::min<Clock::duration>(kBackoffPerDelay * delay, kLongestBackoff);
    helper.wake.wait_for(lock, backoff, [&] { return shutting_down_.load(); });
  }
}

}  // namespace cascadence
