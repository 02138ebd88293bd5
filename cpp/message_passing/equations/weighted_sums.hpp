#pragma once

// Chooses how to compute each node's expected response to a weighted sum of its inputs. No method
// is both quick and exact for all nodes. So each node has its own level of accuracy, which fixes
// its method, and only those that need it are raised to a costly one (adaptive refinement). Levels
// only rise, and a node whose method is exact stays as it is.

#include "message_passing/equations/layout.hpp"
#include "message_passing/kernels/halves.hpp"
#include "message_passing/kernels/series_kernel.hpp"

namespace cascadence {

class WeightedSums {
 public:
  // Each level doubles the points of an inexact lattice, and lets nodes with two more inputs be
  // exact. From the usual level on, all nodes with up to twelve inputs are exact, and so are all
  // whose weights are small multiples of one unit.
  static constexpr int kUsualLevel = 2, kTopLevel = 8;

  // The exact methods come first, and `is_exact` relies on that order.
  enum class Summation : uint8_t {
    mean,     // the response at the mean sum, if it is linear or constant
    list,     // enumeration of all subsets of inputs
    halves,   // see halves.hpp
    units,    // an exact lattice
    series,   // see series_kernel.hpp
    lattice,  // an inexact lattice, on which weights are rounded; see lattice.hpp
  };

  // All nodes start at `level`. `series` is that of the responses' curve.
  WeightedSums(const MessageLayout& layout, const WeightedResponses& responses, Series series,
               int level, Context& context);

  const MessageLayout& layout() const { return layout_; }
  const WeightedResponses& responses() const { return responses_; }
  const Series& series() const { return series_; }

  Summation way(Index node) const { return ways_[node]; }
  bool is_exact(Index node) const { return ways_[node] < Summation::series; }
  double fineness(Index node) const { return std::ldexp(1.0, levels_[node] - kUsualLevel); }
  // How many points of the node's inexact lattice span its total in-weight. `squares` is the sum of
  // its squared shares.
  double points_in_whole(Index node, double squares) const;
  // The most uncertain inputs whose subsets the node may enumerate, whatever its degree.
  int most_listed(Index node) const { return most_listed_at(levels_[node]); }
  const Halves& halves(Index node) const { return halves_[node]; }
  // For each arc from slot `first` on: the real (part 0) or imaginary (1) part of exp(i omega w) -
  // 1, which `SeriesKernel` needs.
  const double* turns(int part, Slot first) const { return turns_[part].data() + first; }

  // Whether the node has a level to rise to, at which its sums are still affordable.
  bool can_raise(Index node) const;
  // Raises the node by one level, and returns whether it could. Threads may raise different nodes
  // at the same time.
  bool raise(Index node);
  // Raises every node that can be by one level, and returns how many those were.
  int64_t raise_all(Context& context);

  // The number of arcs into nodes that use this method.
  int64_t arcs_by(Summation way) const;
  // What the nodes that started inexact cost, in arcs at the usual level.
  double work() const;
  // For equations that are followed for only so many steps. A hub can then afford finer sums.
  void expect_steps(int64_t steps) { evaluations_ = std::clamp<int64_t>(steps, 1, kToSteadyState); }

 private:
  static constexpr int64_t kToSteadyState = 128;  // evaluations of a hub, with the proofs

  static int most_listed_at(int level) {
    constexpr int kAtLevelZero = 8, kMost = 20;  // 20 inputs have a million subsets
    return std::min(kAtLevelZero + 2 * level, kMost);
  }
  Summation way_at(Index node, int level) const;
  void prepare(Index node);
  void find_turns(Context& context);

  int64_t evaluations_ = kToSteadyState;
  const MessageLayout& layout_;
  const WeightedResponses& responses_;
  Series series_;
  Buffer<uint8_t> levels_;
  Buffer<Summation> ways_, first_ways_;
  std::vector<Halves> halves_;
  Buffer<double> turns_[2];
};

}  // namespace cascadence
