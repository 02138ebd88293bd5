#pragma once

// The exact sums of eqs. (20) and (21) with weights, for a response that is a step or a ramp. The
// method is meet in the middle (Horowitz and Sahni 1974), and takes time 2^(k/2) for k inputs.
//
// The inputs are split in two halves. Each lists its sets of active inputs, as bit masks, in order
// of their sums. Given a set of one half, the response is linear over a range of the other half's
// sets, and constant on either side. So two running totals give its mean. Weights never change, so
// the orders and ranges are found once, by the constructor.

#include "message_passing/kernels/lanes.hpp"
#include "model/weighted_responses.hpp"

namespace cascadence {

class Halves {
 public:
  static constexpr int kMostInputs = 28;  // so that a position in a half fits in 16 bits

  Halves() = default;
  Halves(std::span<const double> shares, const ShareResponse& f);

  bool empty() const { return sets_.empty(); }
  static std::size_t scratch_doubles(int parts, Index inputs) {
    return std::size_t{kArrays} * parts * (2 + (std::size_t{2} << (inputs + 1) / 2));
  }

  // Writes to out[part][i] the result with input i left out, as `LatticeKernel::leave_one_out`
  // does, and after the last input E[F] with none left out.
  template <int Parts>
  CASCADENCE_KERNEL void average(std::span<const double> shares, const ShareResponse& f,
                                 const double* q, const double* adjoints, double* scratch,
                                 double* const* out) const {
    using N = Number<double, Parts>;
    const int inputs = static_cast<int>(shares.size()), split = inputs / 2;
    N* next = reinterpret_cast<N*>(scratch);
    Half<N> halves[] = {{0, split, sets_.data(), next},
                        {split, inputs - split, sets_.data() + (1 << split), next}};
    const auto off = [&](int i) CASCADENCE_INLINE {
      N chance{{1 - q[i]}};
      if constexpr (Parts == 2) chance.part[1] = adjoints[i];
      return chance;
    };
    for (Half<N>& half : halves) {
      list_chances(half, q, off);
      if (f.is_step()) {
        add_up_tails<false>(half, shares);
      } else {
        add_up_tails<true>(half, shares);
      }
    }
    for (int h = 0; h < 2; ++h) {
      respond(halves[h], halves[1 - h], f);
      leave_each_out(halves[h], q, off, out);
    }
    out[0][inputs] = halves[0].means[0].part[0];
    for (int i = 0; i <= inputs; ++i) {
      for (int p = 0; p < Parts; ++p) out[p][i] = (Parts == 1 ? f.floor : 0) + f.height * out[p][i];
    }
  }

 private:
  static constexpr int kArrays = 6;  // a `Half` uses about 6 entries of scratch per set

  struct Set {
    uint16_t by_sum;  // the set at this position, in the order of sums
    // The first positions in the other half at which, with this set, F has left 0 and reached 1.
    uint16_t rises, saturates;
  };

  template <class N>
  struct Half {
    int first, inputs, size;
    const Set* sets;
    N* chances;        // of the sets of its first j inputs, from entry 2^j on
    N *tail, *moment;  // from each position on: the chance, and the chance times the sum
    N* means;          // of F, given each set
    double* sums;

    // Takes its arrays from the scratch memory at `next`, and advances that pointer.
    CASCADENCE_KERNEL Half(int its_first, int its_inputs, const Set* its_sets, N*& next)
        : first(its_first),
          inputs(its_inputs),
          size(1 << inputs),
          sets(its_sets),
          chances(next),
          tail(chances + 2 * size),
          moment(tail + size + 1),
          means(moment + size + 1),
          sums(reinterpret_cast<double*>(means + size)) {
      next = means + 2 * size;
    }
  };

  // For each j, lists the probability of every set of the half's first j inputs.
  template <class N, class Off>
  CASCADENCE_KERNEL static void list_chances(Half<N>& half, const double* q, Off off) {
    half.chances[1] = N{{1}};
    for (int j = 0; j < half.inputs; ++j) {
      const N* __restrict const before = half.chances + (1 << j);
      N* __restrict const without = half.chances + (2 << j);
      N* __restrict const with = without + (1 << j);
      const N inactive = off(half.first + j);
      const double active = q[half.first + j];
      for (int set = 0; set < 1 << j; ++set) {
        without[set] = inactive * before[set];
        with[set] = active * before[set];
      }
    }
  }

  // Fills `tail`, and for a ramp `moment`. It adds from the largest sum down, so that a tiny tail
  // probability keeps its digits.
  template <bool IsRamp, class N>
  CASCADENCE_KERNEL static void add_up_tails(Half<N>& half, std::span<const double> shares) {
    if (IsRamp) list_sums(shares.subspan(half.first, half.inputs), half.sums);
    const N* const chances = half.chances + half.size;
    N tail{}, moment{};
    half.tail[half.size] = half.moment[half.size] = N{};
    for (int position = half.size - 1; position >= 0; --position) {
      const int set = half.sets[position].by_sum;
      half.tail[position] = tail = tail + chances[set];
      if (IsRamp) half.moment[position] = moment = moment + half.sums[set] * chances[set];
    }
  }

  // For each set of this half, the mean over the other half of the response, scaled to [0, 1].
  template <class N>
  CASCADENCE_KERNEL static void respond(Half<N>& half, const Half<N>& other,
                                        const ShareResponse f) {
    if (f.is_step()) {
      for (int set = 0; set < half.size; ++set)
        half.means[set] = other.tail[half.sets[set].saturates];
      return;
    }
    for (int set = 0; set < half.size; ++set) {
      const int low = half.sets[set].rises, high = half.sets[set].saturates;
      const N chance = other.tail[low] + -1.0 * other.tail[high];
      const N moment = other.moment[low] + -1.0 * other.moment[high];
      half.means[set] = other.tail[high] + f.slope * ((half.sums[set] - f.low) * chance + moment);
    }
  }

  // The backward pass. From the half's last input to its first, it writes the result without that
  // input, and then averages `means` over it, which halves their number. `means[0]` ends as the
  // mean over all inputs.
  template <class Off, int Parts>
  CASCADENCE_KERNEL static void leave_each_out(Half<Number<double, Parts>>& half, const double* q,
                                               Off off, double* const* out) {
    using N = Number<double, Parts>;
    for (int j = half.inputs - 1; j >= 0; --j) {
      const N* __restrict const before = half.chances + (1 << j);
      N* __restrict const without = half.means;
      const N* __restrict const with = half.means + (1 << j);
      const N inactive = off(half.first + j);
      const double active = q[half.first + j];
      double first = 0, second = 0;
      if constexpr (Parts == 1) {
        first = sum_and_merge(&before->part[0], &without->part[0], &with->part[0], 1 << j, active);
      } else {
        for (int set = 0; set < 1 << j; ++set) {
          const N slope = before[set] * (with[set] + -1.0 * without[set]);
          first += slope.part[0];
          second += slope.part[1];
          without[set] = inactive * without[set] + active * with[set];
        }
      }
      out[0][half.first + j] = first;
      if constexpr (Parts == 2) out[1][half.first + j] = second;
    }
  }

  // One step of `leave_each_out` without derivatives: returns the mean with the input off, and
  // averages `without` and `with` into `without`.
  CASCADENCE_KERNEL static double sum_and_merge(const double* __restrict chances,
                                                double* __restrict without,
                                                const double* __restrict with, int size,
                                                double active) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int set = 0; set < size; ++set) {
      sum += chances[set] * without[set];
      without[set] = (1 - active) * without[set] + active * with[set];
    }
    return sum;
  }

  // The sum of the shares in each set, indexed by the set's bit mask.
  CASCADENCE_KERNEL static void list_sums(std::span<const double> shares, double* sums) {
    sums[0] = 0;
    for (std::size_t j = 0; j < shares.size(); ++j) {
      double* __restrict const with = sums + (1 << j);
      const double share = shares[j];
      for (int set = 0; set < 1 << j; ++set) with[set] = sums[set] + share;
    }
  }

  Buffer<Set> sets_;  // of the first half, and then of the second
};

}  // namespace cascadence
