#include <gtest/gtest.h>

#include <stdexcept>

#include "runtime/context.hpp"

namespace cascadence::testing {
namespace {

TEST(ThreadPool, RunsEachTaskOnceWhoeverComes) {
  Context context(4);
  for (int job = 0; job < 2000; ++job) {
    const int threads = 2 + job % 3;
    std::vector<int> calls(1 + job % 9), by_thread(threads);
    context.for_each(std::ssize(calls), threads, [&](int64_t task, int thread) {
      context.for_each(2, 2, [&](int64_t, int) { ++calls[task]; });
      ++by_thread.at(thread);
    });
    ASSERT_EQ(calls, std::vector(calls.size(), 2));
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
