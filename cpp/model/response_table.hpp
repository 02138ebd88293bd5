#pragma once

// Response functions as tables. F(m) is the probability that a node's threshold is met when m of
// its neighbours are active. It lies in [0, 1], and never falls as m grows.
//
// Each row records where F is linear. If the count m almost surely falls on such a stretch, then
// E[F(m)] = F(E[m]), and the kernels need not find the distribution of m.

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "model/graph.hpp"

namespace cascadence {

// F(m) for one class of nodes, with the stretches on which it is a straight line.
struct ResponseRow {
  const double* values;
  Index last;                  // the largest m in the row
  Index rise;                  // F(m) = F(0) up to here
  Index saturation;            // F(m) = F(last) from here
  Index ramp_begin, ramp_end;  // F is linear between these; both are 0 if it has no such ramp
  bool concave = false;        // within rounding

  double operator[](int64_t m) const { return values[m]; }
};

// The straight line through (origin, value).
struct LinearStretch {
  double origin, value, slope;

  double at(double m) const { return value + slope * (m - origin); }
};

inline constexpr double kNegligibleExponent = 40;  // e^-40 is lost in rounding

// Whether a sum of independent terms in [0, 1], with this variance, has a chance below e^-exponent
// of straying `distance` from its mean. It uses Bennett's inequality (1962).
inline bool is_out_of_reach(double distance, double variance, double exponent) {
  return distance >= 2 &&
         (variance <= 0 ||
          (distance + variance) * std::log1p(distance / variance) - distance > exponent);
}

// For the count of active inputs among k, with this mean and variance: the line on which F lies
// over all but a negligible tail of that count, if there is one. The stretch must hold with two
// counts to spare, since the kernels leave out up to two inputs. One input adds at most `most` to
// the count.
inline std::optional<LinearStretch> straight_stretch(const ResponseRow& f, Index k, double mean,
                                                     double variance, int most = 1) {
  variance /= most * most;
  const auto out_of_reach = [&](double distance) {
    return is_out_of_reach(distance / most - (most > 1), variance, kNegligibleExponent);
  };
  const Index stretches[][2] = {{0, f.rise}, {f.saturation, f.last}, {f.ramp_begin, f.ramp_end}};
  for (const auto& [begin, end] : stretches) {
    if (begin < end && mean >= begin && mean <= end && (end >= k || out_of_reach(end - mean)) &&
        (begin == 0 || out_of_reach(mean - begin - 1))) {
      return LinearStretch{static_cast<double>(begin), f[begin],
                           (f[end] - f[begin]) / (end - begin)};
    }
  }
  return std::nullopt;
}

// The response of every node. Rows may overlap in `values`, and may be longer than a node needs.
class ResponseTable {
 public:
  ResponseTable(std::span<const double> values, std::span<const int64_t> starts,
                std::span<const Index> lengths, std::span<const Index> row_of_node);
  ResponseTable(const ResponseTable&) = delete;

  int64_t size() const { return std::ssize(row_of_node_); }
  const ResponseRow& operator[](int64_t node) const { return rows_[row_of_node_[node]]; }

  std::span<const double> values() const { return values_; }

  // Throws unless there is a long enough row for each node of the graph.
  void require_fits(const Graph& graph) const;

 private:
  Buffer<double> values_;
  Buffer<ResponseRow> rows_;
  Buffer<Index> row_of_node_;
};

}  // namespace cascadence
