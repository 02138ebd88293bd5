#pragma once

// Run-time choice between AVX2 and baseline code, in one binary.

#if defined(__x86_64__)
#include <immintrin.h>
#define CASCADENCE_HAS_AVX2 1
// Only functions marked so hold AVX2 code, so one binary runs on every x86-64 processor.
#define CASCADENCE_AVX2 __attribute__((target("avx2,fma,popcnt,bmi,bmi2")))
#endif

// A kernel is always inlined, so it is compiled for the instruction set of its caller.
#define CASCADENCE_INLINE __attribute__((always_inline))
#define CASCADENCE_KERNEL CASCADENCE_INLINE inline

namespace cascadence {

enum class Isa { scalar, avx2 };

inline Isa best_isa() {
#ifdef CASCADENCE_HAS_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    return Isa::avx2;
  }
#endif
  return Isa::scalar;
}

#ifdef CASCADENCE_HAS_AVX2
template <class Body>
CASCADENCE_AVX2 auto with_avx2(Body& body) {
  return body();
}
#endif

// Calls body(), compiled for the instruction set `isa`. The body must be marked CASCADENCE_INLINE.
template <class Body>
auto with_isa([[maybe_unused]] Isa isa, Body body) {
#ifdef CASCADENCE_HAS_AVX2
  if (isa == Isa::avx2) return with_avx2(body);
#endif
  return body();
}

// Products of small probabilities pass through denormal numbers, which are slow on x86. This
// flushes them to zero in one thread and one scope.
class FlushDenormals {
#if defined(__x86_64__)
  unsigned saved_ = _mm_getcsr();

 public:
  FlushDenormals() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushDenormals() { _mm_setcsr(saved_); }
#endif
};

}  // namespace cascadence
