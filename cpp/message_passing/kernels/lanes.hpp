#pragma once

#include <type_traits>

#include "runtime/simd.hpp"

// The number types that the kernels are templates over. V is a SIMD vector of four doubles, whose
// elements are called lanes. Number<V, 2> is a dual number of those, for forward differentiation.
namespace cascadence {

inline constexpr int kLanes = 4;

// One register under AVX2. Its alignment is lowered so that it can lie over any array of doubles.
typedef double PackedDoubles __attribute__((vector_size(8 * kLanes), aligned(8), may_alias));

struct [[gnu::may_alias]] VectorLanes {
  PackedDoubles lane;

  // Copying is spelt out because GCC would copy a plain struct as two 128-bit halves, and a 256-bit
  // load that follows those two stores stalls.
  VectorLanes() = default;
  CASCADENCE_KERNEL VectorLanes(const PackedDoubles& values) : lane(values) {}
  CASCADENCE_KERNEL VectorLanes(const VectorLanes& other) : lane(other.lane) {}
  CASCADENCE_KERNEL VectorLanes& operator=(const VectorLanes& other) {
    lane = other.lane;
    return *this;
  }

  friend CASCADENCE_KERNEL VectorLanes operator+(const VectorLanes& a, const VectorLanes& b) {
    return {a.lane + b.lane};
  }
  friend CASCADENCE_KERNEL VectorLanes operator-(const VectorLanes& a, const VectorLanes& b) {
    return {a.lane - b.lane};
  }
  friend CASCADENCE_KERNEL VectorLanes operator*(const VectorLanes& a, const VectorLanes& b) {
    return {a.lane * b.lane};
  }
};

// Four lanes in plain arithmetic, for processors without AVX2.
struct [[gnu::may_alias]] ScalarLanes {
  double lane[kLanes];

  friend CASCADENCE_KERNEL ScalarLanes operator+(ScalarLanes a, const ScalarLanes& b) {
    for (int l = 0; l < kLanes; ++l) a.lane[l] += b.lane[l];
    return a;
  }
  friend CASCADENCE_KERNEL ScalarLanes operator-(ScalarLanes a, const ScalarLanes& b) {
    for (int l = 0; l < kLanes; ++l) a.lane[l] -= b.lane[l];
    return a;
  }
  friend CASCADENCE_KERNEL ScalarLanes operator*(ScalarLanes a, const ScalarLanes& b) {
    for (int l = 0; l < kLanes; ++l) a.lane[l] *= b.lane[l];
    return a;
  }
};

// Calls body<V>(), with V = VectorLanes and compiled for AVX2 if `isa` says so, else with
// ScalarLanes.
template <class Body>
void with_lanes([[maybe_unused]] Isa isa, Body body) {
#ifdef CASCADENCE_HAS_AVX2
  auto on_vectors = [&]() CASCADENCE_INLINE { body.template operator()<VectorLanes>(); };
  if (isa == Isa::avx2) return with_avx2(on_vectors);
#endif
  body.template operator()<ScalarLanes>();
}

// Rounds `size` up to a multiple of kLanes.
constexpr int whole_vectors(int size) { return (size + kLanes - 1) / kLanes * kLanes; }

template <class V>
CASCADENCE_KERNEL V lanes_of(double a, double b, double c, double d) {
  if constexpr (std::is_same_v<V, VectorLanes>) {
    return PackedDoubles{a, b, c, d};
  } else {
    return V{{a, b, c, d}};
  }
}

template <class V>
CASCADENCE_KERNEL V broadcast(double x) {
  return lanes_of<V>(x, x, x, x);
}

template <class V>
CASCADENCE_KERNEL double lane_sum(const V& v) {
  return (v.lane[0] + v.lane[1]) + (v.lane[2] + v.lane[3]);
}

// With one part, a plain number. With two, part[0] + epsilon part[1], where epsilon^2 = 0.
template <class V, int Parts>
struct [[gnu::may_alias]] Number {
  V part[Parts];

  friend CASCADENCE_KERNEL Number operator+(const Number& a, const Number& b) {
    if constexpr (Parts == 1) {
      return {{a.part[0] + b.part[0]}};
    } else {
      return {{a.part[0] + b.part[0], a.part[1] + b.part[1]}};
    }
  }
  friend CASCADENCE_KERNEL Number operator*(const V& a, const Number& b) {
    if constexpr (Parts == 1) {
      return {{a * b.part[0]}};
    } else {
      return {{a * b.part[0], a * b.part[1]}};
    }
  }
  friend CASCADENCE_KERNEL Number operator*(const Number& a, const Number& b) {
    if constexpr (Parts == 1) {
      return {{a.part[0] * b.part[0]}};
    } else {
      return {{a.part[0] * b.part[0], a.part[0] * b.part[1] + a.part[1] * b.part[0]}};
    }
  }
};

}  // namespace cascadence
