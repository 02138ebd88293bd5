#pragma once

// The likelihood of `node_likelihood.hpp` for many nodes, whose exposure is known at every step.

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
  // Up to the row's last step, or to so many steps `earlier`.
  int64_t length(int64_t row, int64_t segment, int64_t earlier = 0) const {
    const int64_t end = until[row] + 1 - earlier;
    const int64_t next = segment + 1 < bounds[row + 1] ? starts[segment + 1] : end;
    return std::max<int64_t>(std::min(next, end) - starts[segment], 0);
  }
};

// Each row's chance of having held out until its last step, and through it.
struct HeldOut {
  Buffer<double> before, after;
};

// Under thresholds, from each segment's response. Exposure may also fall.
HeldOut held_out(const Segments& segments, std::span<const double> responses, double rate);

// The slopes of some function of those chances, from its slopes in them: in each response, and last
// in the rate.
Buffer<double> slopes_of_held_out(const Segments& segments, std::span<const double> responses,
                                  double rate, std::span<const double> by_before,
                                  std::span<const double> by_after);

// The exposure at each segment's start. It gains an amount there, and keeps the share `fade` with
// each step.
Buffer<double> faded(const Segments& segments, std::span<const double> gains, double fade);

// Under simple contagion, from the hazard at each segment's start.
HeldOut escaped(const Segments& segments, std::span<const double> hazards, double fade,
                double variance);

// Of what each row did at its last step, from its chances of holding out until that step and
// through it. `spontaneous` has the rate there for each row that `adopts`, in their order.
Buffer<double> chances_of_outcomes(std::span<const double> before, std::span<const double> after,
                                   std::span<const bool> adopts,
                                   std::span<const double> spontaneous);

}  // namespace cascadence
