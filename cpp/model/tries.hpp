#pragma once

// The repeated tries of the independent cascade. A node tries each follower in so many steps after
// it adopts. If the first try along an arc has the hazard h, the n-th has h fade^(n - 1).
//
// The arc passes the cascade on in the step in which the sum of those hazards exceeds an
// exponential number. Without fading, that delay is geometric.

#include "model/independent.hpp"
#include "model/timing.hpp"
#include "runtime/random.hpp"

namespace cascadence {

struct Tries {
  double count = 1;  // may be infinite
  double fade = 1;

  // The hazard of all tries within so many steps, as a multiple of the first one's.
  double hazard_within(double steps) const {
    const double made = std::min(steps, count);
    return fade == 1 ? made : (1 - std::pow(fade, made)) / (1 - fade);
  }

  // Its inverse: the try with which that multiple is exceeded, or infinity.
  double first_beyond(double hazard) const {
    double failures = hazard;
    if (fade < 1 && hazard >= 1) {
      const double spent = hazard * (1 - fade);  // of what endless tries would give
      failures = spent < 1 ? std::log1p(-spent) / std::log(fade) : INFINITY;
    }
    return failures < count ? 1 + std::floor(failures) : INFINITY;
  }

  void require_valid() const {
    require(count >= 1 && count == std::floor(count), "the number of tries is out of range");
    require(fade >= 0 && fade <= 1, "the fade is out of range");
  }
};

// Draws the delays of the arcs into a node, in time that follows the number of arcs that succeed. A
// delay includes the node's wait.
//
// The arcs' hazards are laid end to end, each padded to the node's highest. An exponential leap
// along that line lands on the next arc that may succeed, and the place where it lands gives the
// try.
class ArcDelays {
 public:
  // `chances` follows the arcs.
  ArcDelays(const Graph& graph, std::span<const double> chances, Tries tries, const Timing& timing)
      : in_(graph.in()), tries_(tries), hazards_(chances.size()), highest_(graph.num_nodes(), 0.0) {
    timing.require_fits(graph);
    require_arc_chances(graph, chances);
    tries.require_valid();
    for (Index node = 0; node < graph.num_nodes(); ++node) {
      if (timing.has_waits()) rates_.push_back(timing.rate_of(node));
      for (Index arc = in_.offsets[node]; arc < in_.offsets[node + 1]; ++arc) {
        const bool repeats = arc > 0 && chances[arc] == chances[arc - 1];
        hazards_[arc] = repeats ? hazards_[arc - 1] : hazard_of(chances[arc]);
        highest_[node] = std::max(highest_[node], hazards_[arc]);
      }
    }
  }

  // Calls visit(source, delay) for the arcs that succeed within so many steps.
  template <class Visit>
  void draw(Index node, double steps, Random& random, Visit visit) const {
    const double wait =
        rates_.empty() ? 0 : failures_before_success(rates_[node], random.uniform());
    if (steps - wait < 1) return;
    const double multiple = tries_.hazard_within(steps - wait);
    const double stride = highest_[node] * multiple;
    const Index end = in_.offsets[node + 1];
    for (Index arc = in_.offsets[node]; arc < end; ++arc) {
      double leap = exponential_of(random.uniform());
      if (leap >= stride * (end - arc)) return;
      const Index passed = std::min(static_cast<Index>(leap / stride), end - arc - 1);
      arc += passed;
      leap = std::max(leap - passed * stride, 0.0);
      if (leap < hazards_[arc] * multiple)
        visit(in_.nodes[arc], wait + tries_.first_beyond(leap / hazards_[arc]));
    }
  }

 private:
  const Adjacency& in_;
  Tries tries_;
  Buffer<double> hazards_;  // of each arc's first try
  Buffer<double> highest_;  // of those, per node
  Buffer<double> rates_;    // per node; empty if none waits
};

}  // namespace cascadence
