#pragma once

// How each node's sums of weights are taken. No one way is both quick and exact for all, so each
// node has a level of its own, and only those that need it pay for a high one.

#include "message_passing/equations/layout.hpp"
#include "message_passing/kernels/halves.hpp"
#include "message_passing/kernels/series_kernel.hpp"

namespace cascadence {

class WeightedSums {
 public:
  // Each level doubles a lattice's points, and takes two more inputs exactly. From the usual one
  // on, so are all nodes of up to twelve inputs, and all whose weights are small multiples of a
  // unit.
  static constexpr int kUsualLevel = 2, kTopLevel = 8;

  enum class Way : uint8_t {
    mean,     // of a response that is straight or flat
    list,     // of all sets
    halves,   // see halves.hpp
    units,    // an exact lattice
    series,   // see series_kernel.hpp
    lattice,  // on which weights are split
  };

  // All nodes start at `level`. `series` is that of the responses' curve.
  WeightedSums(const MessageLayout& layout, const WeightedResponses& responses, Series series,
               int level, Context& context);

  const MessageLayout& layout() const { return layout_; }
  const WeightedResponses& responses() const { return responses_; }
  const Series& series() const { return series_; }

  Way way(Index node) const { return ways_[node]; }
  bool is_exact(Index node) const { return ways_[node] < Way::series; }
  double fineness(Index node) const { return std::ldexp(1.0, levels_[node] - kUsualLevel); }
  // The points of the node's inexact lattice, over all its in-weight. `squares` is the sum of its
  // squared shares.
  double points_in_whole(Index node, double squares) const;
  // The most inputs in doubt whose sets the node lists, whatever its degree.
  int most_listed(Index node) const { return most_listed_at(levels_[node]); }
  const Halves& halves(Index node) const { return halves_[node]; }
  // By slot: the real or the imaginary part of exp(i omega w) - 1.
  const double* turns(int part, Slot first) const { return turns_[part].data() + first; }

  // Whether the node has a level to rise to, at which its sums are still affordable.
  bool can_raise(Index node) const;
  // Returns whether it could. Different nodes can be raised at the same time.
  bool raise(Index node);
  // Returns how many had.
  int64_t raise_all(Context& context);

  int64_t arcs_by(Way way) const;
  // What the nodes that started inexact cost, in arcs at the usual level.
  double work() const;

 private:
  static int most_listed_at(int level) { return std::min(8 + 2 * level, 20); }
  Way way_at(Index node, int level) const;
  void prepare(Index node);
  void find_turns(Context& context);

  const MessageLayout& layout_;
  const WeightedResponses& responses_;
  Series series_;
  Buffer<uint8_t> levels_;
  Buffer<Way> ways_, first_ways_;
  std::vector<Halves> halves_;
  Buffer<double> turns_[2];
};

}  // namespace cascadence
