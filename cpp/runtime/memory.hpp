#pragma once

#include <atomic>
#include <cstdint>
#include <limits>
#include <new>

// Memory accounting. Every `Buffer` registers here before it allocates, and throws `Exhausted` if
// the total would pass a ceiling. So a call that is too large fails with an error, and is not
// killed by the system, although no formula predicts what it needs.
namespace cascadence::memory {

inline constexpr int64_t kUnlimited = std::numeric_limits<int64_t>::max() / 2;

// Bytes in all buffers of the process.
inline std::atomic<int64_t> held = 0;

// The most that `held` may reach by this thread's allocations. Helper threads copy their caller's.
inline thread_local int64_t ceiling = kUnlimited;

struct Exhausted : std::bad_alloc {};

inline void take(int64_t bytes) {
  if (held.fetch_add(bytes, std::memory_order_relaxed) + bytes <= ceiling) return;
  held.fetch_sub(bytes, std::memory_order_relaxed);
  throw Exhausted();
}

inline void give_back(int64_t bytes) { held.fetch_sub(bytes, std::memory_order_relaxed); }

// Throws at once if `bytes` more would not fit. For results that are allocated piece by piece.
inline void foresee(double bytes) {
  if (bytes > static_cast<double>(ceiling - held.load())) throw Exhausted();
}

// Sets this thread's ceiling for one scope.
class Ceiling {
 public:
  explicit Ceiling(int64_t bytes) : saved_(ceiling) { ceiling = bytes; }
  Ceiling(const Ceiling&) = delete;
  ~Ceiling() { ceiling = saved_; }

 private:
  int64_t saved_;
};

}  // namespace cascadence::memory
