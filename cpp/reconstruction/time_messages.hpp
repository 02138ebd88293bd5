#pragma once

// Belief propagation on times of adoption: each node's posterior, given what was observed of one
// cascade (Altarelli, Braunstein, Dall'Asta, Lage-Castellanos and Zecchina 2014, for epidemics).
// It is exact on a forest. With no observations it reduces to eqs. (20) and (21).
//
// The message from i to j is a function of both their times. It sums, over the times of i's other
// neighbours, their messages to i times the chance of i's time (cascade_model.hpp). It depends on
// j's time only through the lag, t_i - t_j, clamped to [0, longest_lag]. So it is stored as a
// table, with a row for each time in i's window and a column for each lag.
//
// Every chance of a time is mixed with a small `floor`, so no observation is impossible. Each
// message is scaled so that all entries of its likeliest row lie in [floor, 1]. Hence every sum
// that is divided by is at least `floor`, and nothing can become NaN.

#include <atomic>

#include "reconstruction/links.hpp"

namespace cascadence {

// How a sweep stores new messages. Both apply only within the 2-core of the links: elsewhere
// nothing can oscillate, so messages are stored undamped and to nearly full precision.
struct Relaxation {
  // Whether to store the geometric mean of the old and the new entry. Entries span many orders of
  // magnitude, which an arithmetic mean would take many sweeps to cross.
  bool damped;
  double tolerance;  // a smaller relative change is not stored, and wakes no neighbour
};

class TimeMessages {
 public:
  // `earliest` and `latest` give each node's window. The model's arrays must outlive this object.
  TimeMessages(const CascadeModel& model, std::span<const Index> earliest,
               std::span<const Index> latest, double floor, Context& context);

  // Sets each node's prior chance of being a seed, which is 0 at first.
  void set_seed_chances(std::span<const double> chances);

  // Updates, colour by colour, the nodes whose inputs have changed. Returns how many are then due
  // for another update: none once the messages have converged.
  int64_t sweep(const Relaxation& relaxation, Context& context);

  bool has_loops() const;
  const Buffer<Index>& outbreaks() const { return links_.outbreaks; }
  // The posterior, with a row for each node and a column for each time, the last being never.
  const Buffer<double>& beliefs() const { return beliefs_; }
  // Per node: the posterior probability that its time is due to the floor, and not to the model.
  const Buffer<double>& unexplained() const { return unexplained_; }

 private:
  class NodeUpdate;

  int64_t message_size(Index sender) const { return int64_t{windows_[sender].size()} * columns_; }
  void lay_out_messages(Context& context);

  CascadeModel model_;
  double floor_;
  Buffer<TimeWindow> windows_;
  LinkGraph links_;
  Index columns_;  // of each message
  Buffer<double> seeds_, beliefs_, unexplained_;
  Buffer<double> messages_;   // those that a node sends lie together, in the order of its links
  Buffer<int64_t> outgoing_;  // per node: where its messages start
  Buffer<int64_t> incoming_;  // per arc of the links: where the message from its source starts
  std::vector<std::atomic<bool>> is_due_;  // per node
};

}  // namespace cascadence
