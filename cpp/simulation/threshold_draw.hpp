#pragma once

#include <algorithm>
#include <array>

#include "model/problem.hpp"

namespace cascadence {

// Turns a uniform number into a node's threshold as a count: the least m with F(m) above it, or
// one more than the degree if there is none.
class CountDraw {
 public:
  CountDraw(const Response& f, Index degree)
      : f_(f.values),
        last_(std::min(f.saturation, degree)),
        first_(f[0] > 0 ? 0 : std::min(f.rise + 1, last_)),
        choices_(last_ - first_ + 1 + (f[last_] < 1)),
        never_(degree + 1) {
    if (f[last_] == 0) first_ = never_, choices_ = 1;
  }

  Index choices() const { return choices_; }

  // The numbers go through one binary search together, which has no branch to mispredict.
  template <std::size_t Size>
  std::array<Index, Size> operator()(const std::array<double, Size>& uniform) const {
    std::array<Index, Size> counts;
    counts.fill(first_);
    for (Index span = choices_; span > 1; span -= span / 2) {
      const Index half = span / 2;
      for (std::size_t i = 0; i < Size; ++i) {
        counts[i] += half & -static_cast<Index>(f_[counts[i] + half - 1] <= uniform[i]);
      }
    }
    for (Index& count : counts) count = count > last_ ? never_ : count;
    return counts;
  }

 private:
  const double* f_;
  Index last_, first_, choices_, never_;
};

// The same with weights, as an amount of which the node's whole in-weight has `kWhole`. 64 bits
// keep every tie. 32 move a threshold by a billionth for each neighbour, which only a jump would
// show.
template <class Amount>
class AmountDraw {
 public:
  static constexpr double kWhole = sizeof(Amount) == 8 ? 1 / WeightedResponses::kGrain : 0x1p30;

  explicit AmountDraw(const ShareResponse& f) : f_(f), at_rest_(f(0)) {}

  bool is_random() const {
    const double top = f_(kNever);
    return (at_rest_ > 0 && at_rest_ < 1) || (top > 0 && (top < 1 || !f_.is_step()));
  }

  Amount operator()(double uniform) const { return to_amount(uniform, f_.inverse(uniform)); }

  // Without a curve this has no branch, and becomes vector code.
  template <std::size_t Size>
  CASCADENCE_KERNEL void operator()(const double (&uniform)[Size],
                                    Amount* __restrict amounts) const {
    if (f_.curve) {
      for (std::size_t i = 0; i < Size; ++i) amounts[i] = (*this)(uniform[i]);
    } else {
      for (std::size_t i = 0; i < Size; ++i) {
        amounts[i] = to_amount(uniform[i], f_.straight_inverse(uniform[i]));
      }
    }
  }

 private:
  CASCADENCE_KERNEL Amount to_amount(double uniform, double share) const {
    const double amount = std::ceil((share < kNever ? share : kNever) * kWhole);
    return static_cast<Amount>(uniform < at_rest_ ? 0 : amount > 1 ? amount : 1);
  }

  static constexpr double kNever = 1.9;  // beyond the whole, however its parts were rounded up

  ShareResponse f_;
  double at_rest_;
};

}  // namespace cascadence
