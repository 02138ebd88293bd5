#pragma once

// The live-edge form of a cascade (Kempe, Kleinberg and Tardos 2003): the arcs along which it would
// pass are drawn beforehand, and it reaches whatever the seeds reach along those.
//
// - In the independent cascade, each arc is live on its own.
// - With repeated tries, each also has a delay.
// - Under linear responses, each node has one live arc or none. Its chances may sum to a little
//   over 1, in which case they are scaled down.

#include <numeric>
#include <optional>

#include "model/arc_order.hpp"
#include "model/coins.hpp"
#include "model/spontaneous.hpp"
#include "model/tries.hpp"
#include "runtime/random.hpp"

namespace cascadence {

class LiveEdges {
 public:
  // `chances` follows the arcs. In the independent cascade, `susceptible` has each node's chance of
  // not being immune.
  LiveEdges(const Graph& graph, std::span<const double> chances, bool independent,
            std::span<const double> susceptible)
      : LiveEdges(graph, susceptible) {
    require_arc_chances(graph, chances);
    Buffer<double> copied(chances.begin(), chances.end());
    if (independent) {
      coins_.emplace(graph.in(), std::move(copied));
    } else {
      prepare_linear(std::move(copied));
    }
  }

  // For repeated tries, which only a search with a deadline can use.
  LiveEdges(const Graph& graph, std::span<const double> chances,
            std::span<const double> susceptible, Tries tries, const Timing& timing)
      : LiveEdges(graph, susceptible) {
    require(timing.noise == 0, "repeated tries know no noise");
    delays_.emplace(graph, chances, tries, timing);
    if (!timing.spontaneous.empty())
      spontaneous_.emplace(StepTable(timing.spontaneous, 1), kEndless);
  }

  const Graph& graph() const { return graph_; }

  bool are_independent() const { return coins_.has_value(); }
  bool have_delays() const { return delays_.has_value(); }

  // In the independent cascade: the coins of each node's sources, and those of its followers.
  const Coins& coins() const { return *coins_; }
  Coins coins_of_followers() const {
    return {graph_.out(), in_order_of_sources(graph_, coins_->chances())};
  }

  // In the run that has this stream.
  bool is_immune(Index node, Random run) const {
    return has_immune_ && run.skip(node).uniform() >= susceptible_[node];
  }

  // Under linear responses: the source whose arc the node keeps, or kNone.
  CASCADENCE_KERNEL Index source_of(Index node, double uniform) const {
    const Adjacency& in = graph_.in();
    const Index begin = in.offsets[node], end = in.offsets[node + 1];
    if (begin == end) return kNone;
    int64_t arc = begin + static_cast<int64_t>(uniform * densities_[node]);
    if (densities_[node] == 0) {
      const double* const levels = levels_.data();
      arc =
          std::upper_bound(levels + begin, levels + end, uniform * std::max(levels[end - 1], 1.0)) -
          levels;
    }
    return in.nodes[std::min<int64_t>(arc, end - 1)] | -static_cast<Index>(arc >= end);
  }

  // For a node whose arcs are about to be drawn.
  void fetch_ahead(Index node) const {
    if (coins_) coins_->fetch_ahead(node);
  }

  // Draws the node's arcs, and calls visit(source) for those that are kept. `run` is as for
  // `is_immune`.
  template <class Visit>
  CASCADENCE_KERNEL void for_sources(Index node, Random run, Random& random, Visit visit) const {
    if (!coins_) {
      if (const Index source = source_of(node, random.uniform()); source != kNone) visit(source);
    } else if (!is_immune(node, run)) {
      coins_->toss(node, random, visit);
    }
  }

  // The same with delays, for a node that must adopt within so many steps. Calls
  // visit(source, delay), unless the node adopts spontaneously in time. Returns whether it does.
  template <class Visit>
  bool for_delayed_sources(Index node, double steps, Random run, Random& random,
                           Visit visit) const {
    if (is_immune(node, run)) return false;
    if (spontaneous_ && spontaneous_->step_of(node, random.uniform()) <= steps) return true;
    delays_->draw(node, steps, random, visit);
    return false;
  }

 private:
  static constexpr double kFar = 0x1p60;  // keeps a product with a uniform number a whole number

  LiveEdges(const Graph& graph, std::span<const double> susceptible)
      : graph_(graph),
        susceptible_(susceptible.begin(), susceptible.end()),
        has_immune_(std::any_of(susceptible.begin(), susceptible.end(),
                                [](double chance) { return chance < 1; })) {
    require_chances(graph, susceptible);
  }

  // A uniform number picks a node's live arc by a search in the running sums of its chances, or by
  // one multiplication if those are all the same.
  void prepare_linear(Buffer<double> chances) {
    levels_ = std::move(chances);
    for (Index node = 0; node < graph_.num_nodes(); ++node) {
      const auto begin = levels_.begin() + graph_.in().offsets[node];
      const double degree = graph_.degree(node);
      const auto end = begin + graph_.degree(node);
      const bool is_even = begin < end && *begin > 0 && std::equal(begin + 1, end, begin);
      densities_.push_back(is_even ? std::clamp(1 / *begin, degree, degree + kFar) : 0);
      std::partial_sum(begin, end, begin);
    }
  }

  const Graph& graph_;
  std::optional<ArcDelays> delays_;
  std::optional<SpontaneousSteps> spontaneous_;
  std::optional<Coins> coins_;
  Buffer<double> levels_;     // the running sum of the chances of each node's arcs
  Buffer<double> densities_;  // per node: 1 over that chance if it is the same for all, and else 0
  Buffer<double> susceptible_;
  bool has_immune_;
};

}  // namespace cascadence
