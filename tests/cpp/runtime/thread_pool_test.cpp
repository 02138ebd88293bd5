#include <gtest/gtest.h>

#include <stdexcept>

#include "runtime/context.hpp"

namespace cascadence::testing {
namespace {

TEST(ThreadPool, RunsEachTaskOnceWhoeverComes) {
  Context context(4);
  for (int job = 0; job < 2000; ++job) {
    const int threads = 2 + job % 3;
    const int tasks = 1 + job % 9;
    // Each inner task has its own count, since those of a lone outer task may run in parallel.
    std::vector<int> calls(2 * tasks), by_thread(threads);
    context.for_each(tasks, threads, [&](int64_t task, int thread) {
      context.for_each(2, 2, [&](int64_t inner, int) { ++calls[2 * task + inner]; });
      ++by_thread.at(thread);
    });
    ASSERT_EQ(calls, std::vector(calls.size(), 1));
    // Long enough for the helpers to fall asleep.
    if (job % 500 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(3));
  }
}

TEST(ThreadPool, PassesOnTheErrorOfAHelperThatIsLate) {
  Context context(2);
  std::atomic<bool> has_come = false;
  const auto task = [&](int64_t, int thread) {
    while (thread == 0 && !has_come) std::this_thread::yield();
    if (thread == 0) return;
    has_come = true;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    throw std::range_error("late");
  };
  EXPECT_THROW(context.for_each(2, 2, task), std::range_error);
}

}  // namespace
}  // namespace cascadence::testing
