#pragma once

// The chance that a node has held out against its neighbours, given the course of its exposure.

#include <span>

#include "model/graph.hpp"

namespace cascadence {

// Each row is a node of a cascade, and has one segment or more: steps over which all holds still.
struct Segments {
  std::span<const int64_t> bounds;  // where each row's segments begin, and then the end
  std::span<const int64_t> starts;  // each segment's first step
  std::span<const int64_t> until;   // each row's last step that counts

  void require_fits(std::span<const double> by_segment) const;
  int64_t rows() const { return std::ssize(until); }
  int64_t length(int64_t row, int64_t segment) const {
    const int64_t end = until[row] + 1;
    const int64_t next = segment + 1 < bounds[row + 1] ? starts[segment + 1] : end;
    return std::max<int64_t>(std::min(next, end) - starts[segment], 0);
  }
};

// Under thresholds it is 1 - r sum (1 - r)^(j - 1) F_(j), with the steps' responses F from the
// highest down. So exposure may also fall.
Buffer<double> held_out(const Segments& segments, std::span<const double> responses, double rate);

// The slopes of the sum of those chances, each times its weight: in each response, and last in the
// rate.
Buffer<double> slopes_of_held_out(const Segments& segments, std::span<const double> responses,
                                  double rate, std::span<const double> weights);

// The exposure at each segment's start. It gains an amount there, and keeps the share `fade` with
// each step.
Buffer<double> faded(const Segments& segments, std::span<const double> gains, double fade);

// The sum over a row's steps of an exposure that fades within each segment too.
Buffer<double> doses(const Segments& segments, std::span<const double> exposures, double fade);

}  // namespace cascadence
