#pragma once

#include <algorithm>
#include <array>

#include "model/response_table.hpp"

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

}  // namespace cascadence
