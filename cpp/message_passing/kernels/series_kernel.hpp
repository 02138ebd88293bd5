#pragma once

// The sums of eqs. (20) and (21) on a weighted network, by the method of characteristic functions.
// It suits a smooth response, which a short Fourier series approximates well.
//
// Let C(t) = C(0) + Re sum c_m (exp(i m omega t) - 1), and let t add up the weights w of inputs
// that are active with probabilities q. Then E[exp(i m omega t)] is the product over the inputs of
// 1 + u, with u = q (exp(i m omega w) - 1). Prefix and suffix products leave out each input in
// turn. Each product is stored minus 1, so tiny q keep their digits, and no active input gives
// exactly C(0).

#include <complex>
#include <span>

#include "message_passing/kernels/lanes.hpp"
#include "runtime/buffer.hpp"

namespace cascadence {

// The Fourier series of a response curve on [0, 1].
struct Series {
  double frequency = 0;  // omega, of the first mode
  // The c_m, padded to a multiple of kLanes. Empty if the curve is not smooth enough for a series.
  std::vector<std::complex<double>> coefficients;
  double error = 0;  // the most by which it misses the curve
};

template <class V>
struct Complex {
  V re, im;

  friend CASCADENCE_KERNEL Complex operator+(const Complex& a, const Complex& b) {
    return {a.re + b.re, a.im + b.im};
  }
  friend CASCADENCE_KERNEL Complex operator*(const Complex& a, const Complex& b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }
};

// The four vector lanes hold four nodes, or for a hub every fourth of its inputs.
template <class V>
class SeriesKernel {
  static constexpr int kChunk = kLanes;  // modes whose products stay in registers together

  // For one input: the coefficients of the recurrence in `forward`, its result so far, and for each
  // mode of the chunk its u and the product over the inputs before it.
  struct [[gnu::may_alias]] Row {
    V twice_cosine, twice_first, sum;
    Complex<V> u[kChunk], left[kChunk];
  };

 public:
  static constexpr std::size_t kDoublesPerRow = sizeof(Row) / sizeof(double);

  // Returns E[C] - C(0) over all `count` inputs, and writes to `out` the same with each input left
  // out. For each input, `turns` has exp(i omega w) - 1, as real parts and imaginary parts.
  CASCADENCE_KERNEL static V average(const Series& series, int64_t count, const double* q,
                                     const double* const (&turns)[2], bool is_hub, double* scratch,
                                     double* out) {
    Row* const rows = reinterpret_cast<Row*>(scratch);
    for (int64_t i = 0; i < count; ++i) {
      const V chance = at(q, i), re = chance * at(turns[0], i), two = broadcast<V>(2);
      rows[i].twice_cosine = two * at(turns[0], i) + two;
      rows[i].twice_first = two * re;
      rows[i].sum = V{};
      rows[i].u[kChunk - 2] = {re, V{} - chance * at(turns[1], i)};  // the modes -1 and 0
      rows[i].u[kChunk - 1] = Complex<V>{};
    }
    V with_all{};
    for (std::size_t first = 0; first < series.coefficients.size(); first += kChunk) {
      Complex<V> all[kChunk] = {}, right[kChunk];
      forward(rows, count, all);
      V rest{};
      for (int m = 0; m < kChunk; ++m) {
        const std::complex<double> value = series.coefficients[first + m];
        const V re = broadcast<V>(value.real()), im = broadcast<V>(value.imag());
        Complex<V> c{re, im};
        const Complex<V> others = is_hub ? c * in_other_lanes(all[m]) : Complex<V>{};
        right[m] = c + others;
        rest = rest + others.re;
        with_all = with_all + others.re + (right[m] * all[m]).re;
      }
      backward(rows, count, right, rest);
    }
    for (int64_t i = 0; i < count; ++i) reinterpret_cast<V*>(out)[i] = rows[i].sum;
    return with_all;
  }

 private:
  CASCADENCE_KERNEL static V at(const double* values, int64_t row) {
    return reinterpret_cast<const V*>(values)[row];
  }

  // The product of two numbers that are each stored minus 1: (1 + a)(1 + b) - 1.
  CASCADENCE_KERNEL static Complex<V> joined(const Complex<V>& a, const Complex<V>& b) {
    const V re = b.re + broadcast<V>(1);
    return {a.re * re + b.re - a.im * b.im, a.im * re + b.im + a.re * b.im};
  }

  // For a hub, whose inputs are spread over the lanes: the product over the other three, minus 1.
  CASCADENCE_KERNEL static Complex<V> in_other_lanes(Complex<V> own) {
    const auto rotated = [](const V& v) CASCADENCE_INLINE {
      return lanes_of<V>(v.lane[1], v.lane[2], v.lane[3], v.lane[0]);
    };
    Complex<V> others{};
    for (int l = 1; l < kLanes; ++l) {
      own = {rotated(own.re), rotated(own.im)};
      others = joined(others, own);
    }
    return others;
  }

  // The prefix products for the next chunk of modes; `all` ends as the product over all inputs,
  // minus 1. Each mode's u follows from the two before it by Chebyshev's recurrence, with no sine
  // or cosine.
  CASCADENCE_KERNEL static void forward(Row* rows, int64_t count, Complex<V> (&all)[kChunk]) {
    for (Row* row = rows; row < rows + count; ++row) {
      Complex<V> before = row->u[kChunk - 2], u = row->u[kChunk - 1];
      const V twice_cosine = row->twice_cosine, twice_first = row->twice_first;
#pragma GCC unroll 4
      for (int m = 0; m < kChunk; ++m) {
        const Complex<V> next{twice_cosine * u.re + (twice_first - before.re),
                              twice_cosine * u.im - before.im};
        before = u;
        row->u[m] = u = next;
        row->left[m] = all[m];
        all[m] = joined(all[m], u);
      }
    }
  }

  // Adds this chunk of modes to each input's leave-one-out sum. `right` is c_m times the suffix
  // product, and `rest` is what the inputs in that suffix alone add to C(0).
  CASCADENCE_KERNEL static void backward(Row* rows, int64_t count, Complex<V> (&right)[kChunk],
                                         V rest) {
    for (int64_t i = count - 1; i >= 0; --i) {
      Row& row = rows[i];
      V sum = rest, added{};
#pragma GCC unroll 4
      for (int m = 0; m < kChunk; ++m) {
        sum = sum + right[m].re * row.left[m].re - right[m].im * row.left[m].im;
        const Complex<V> change = right[m] * row.u[m];
        right[m] = right[m] + change;
        added = added + change.re;
      }
      row.sum = row.sum + sum;
      rest = rest + added;
    }
  }
};

// The derivatives of those sums for one node, as the two parts that count_kernel.hpp describes. Its
// inputs lie `stride` apart. Here each lane holds a Fourier mode.
template <class V>
class SeriesGradient {
  using Dual = Number<Complex<V>, 2>;

  struct [[gnu::may_alias]] Row {
    Complex<V> phase, onward;  // exp(i m omega w) in this chunk, and the factor to the next
    Dual left;
  };

 public:
  static constexpr std::size_t kDoublesPerRow = sizeof(Row) / sizeof(double);

  // Writes to out[0] the derivative of E[C] in each input's q, and to out[1] its dual part. For
  // each four modes, a forward pass stores prefix products, and a backward pass joins them to
  // suffixes.
  CASCADENCE_KERNEL static void find(const Series& series, int64_t count, int64_t stride,
                                     const double* q, const double* adjoints,
                                     const double* const (&turns)[2], double* scratch,
                                     double* const (&out)[2]) {
    Row* const rows = reinterpret_cast<Row*>(scratch);
    for (int64_t i = 0; i < count; ++i) {
      const Complex<double> one{1 + turns[0][i * stride], turns[1][i * stride]};
      const Complex<double> two = one * one, three = two * one, four = two * two;
      rows[i].phase = {lanes_of<V>(one.re, two.re, three.re, four.re),
                       lanes_of<V>(one.im, two.im, three.im, four.im)};
      rows[i].onward = {broadcast<V>(four.re), broadcast<V>(four.im)};
      out[0][i * stride] = out[1][i * stride] = 0;
    }
    const V unit = broadcast<V>(1);
    const auto turn = [&](int64_t i) CASCADENCE_INLINE {
      return Complex<V>{rows[i].phase.re - unit, rows[i].phase.im};
    };
    const auto factor = [&](int64_t i) CASCADENCE_INLINE {
      const V chance = broadcast<V>(q[i * stride]);
      return Dual{{{unit + chance * turn(i).re, chance * turn(i).im},
                   {broadcast<V>(adjoints[i * stride]), V{}}}};
    };
    for (std::size_t first = 0; first < series.coefficients.size(); first += kLanes) {
      Dual product{{{unit, V{}}, {}}};
      for (int64_t i = 0; i < count; ++i) {
        rows[i].left = product;
        product = product * factor(i);
      }
      const std::complex<double>* const c = &series.coefficients[first];
      product = Dual{{{lanes_of<V>(c[0].real(), c[1].real(), c[2].real(), c[3].real()),
                       lanes_of<V>(c[0].imag(), c[1].imag(), c[2].imag(), c[3].imag())},
                      {}}};
      for (int64_t i = count - 1; i >= 0; --i) {
        const Dual others = rows[i].left * product;
        for (int p = 0; p < 2; ++p) out[p][i * stride] += lane_sum((others.part[p] * turn(i)).re);
        product = product * factor(i);
        rows[i].phase = rows[i].phase * rows[i].onward;
      }
    }
  }
};

}  // namespace cascadence
