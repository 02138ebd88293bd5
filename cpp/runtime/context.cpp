#include "runtime/context.hpp"

#include <exception>
#include <utility>

#include "runtime/memory.hpp"
#include "runtime/require.hpp"
#include "runtime/thread_pool.hpp"

namespace cascadence {
namespace {

// Unwinds the other threads once one has failed. The caller gets the original exception.
struct Stopped {};

// More threads for each core would only take memory.
constexpr int kMostThreadsPerCore = 4;

int cores() {
  static const int count = std::max<int>(std::thread::hardware_concurrency(), 1);
  return count;
}

}  // namespace

Context::Context(int threads, Isa isa, Poll poll) : isa_(isa), poll_(std::move(poll)) {
  require(threads >= 0, "the number of threads must not be negative");
  require(isa == Isa::scalar || isa == best_isa(), "this processor lacks the instruction set");
  threads_ = threads > 0 ? std::min(threads, kMostThreadsPerCore * cores()) : cores();
}

void Context::check() {
  if (stopping_.load(std::memory_order_relaxed)) throw Stopped{};
  if (!poll_ || std::this_thread::get_id() != owner_) return;
  const auto now = Clock::now();
  if (now - polled_ < std::chrono::milliseconds(50)) return;
  polled_ = now;
  poll_(done_.load(std::memory_order_relaxed));
}

// Calls task(index, thread) for each index below `count`, on up to `threads` threads. If a task
// throws or the user interrupts, the rest are dropped and the first exception is thrown here.
void Context::for_each(int64_t count, int threads, const Task& task) {
  threads = static_cast<int>(std::min<int64_t>(threads, count));
  if (threads <= 1 || ThreadPool::is_working()) {
    for (int64_t index = 0; index < count; ++index) {
      check();
      task(index, 0);
    }
    return;
  }
  // The first exception is kept, and makes `check` stop the other threads.
  std::exception_ptr failure;
  const auto guarded = [&](const auto& body) {
    try {
      body();
    } catch (...) {
      if (!stopping_.exchange(true)) failure = std::current_exception();
    }
  };
  std::vector<std::atomic<bool>> begun(threads);  // whether task t, reserved for thread t, is taken
  std::atomic<int64_t> next = threads;
  const int64_t ceiling = memory::ceiling;
  const auto work = [&](int thread) {
    const memory::Ceiling same_as_caller(ceiling);
    const auto run = [&](int64_t index) {
      check();
      task(index, thread);
    };
    guarded([&] {
      if (!begun[thread].exchange(true)) run(thread);
      for (int64_t index; (index = next.fetch_add(1)) < count;) run(index);
      // Take over the reserved tasks of threads that have not woken yet.
      for (int absent = 0; absent < threads; ++absent) {
        if (!begun[absent] && !begun[absent].exchange(true)) run(absent);
      }
    });
  };
  // Only the calling thread can see an interrupt, so it keeps polling until the others finish.
  ThreadPool::of_this_thread().run(threads, work, [&] { guarded([&] { check(); }); });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace cascadence
