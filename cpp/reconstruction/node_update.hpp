#pragma once

// One node's step of belief propagation: from its incoming messages to its posterior and all its
// outgoing messages.
//
// Fix the node's time t. The message from neighbour k is then a function of k's time alone. Its sum
// is the evidence Z_k(t), and divided by that it is a distribution. Under it, k has got through by
// step u with some probability, independently of the other neighbours. So the count kernels give
// the mean of G(u), and the same with each neighbour left out, in about k log k operations for a
// hub.

#include "message_passing/equations/monotone_map.hpp"
#include "reconstruction/time_messages.hpp"

namespace cascadence {

// It holds one thread's working memory, and is used for one node after another.
class TimeMessages::NodeUpdate {
 public:
  NodeUpdate(TimeMessages& all, const Relaxation& relaxation, Context& context)
      : all_(all), model_(all.model_), relaxation_(relaxation), context_(context) {}

  void run(Index node);

 private:
  // A neighbour's message to this node.
  struct IncomingMessage {
    const double* entries;
    TimeWindow window;  // of the neighbour
    Index columns;

    double at(Index time, Index lag) const {
      return entries[int64_t{time - window.first} * columns + lag];
    }
  };

  void read_messages();
  void sum_evidence(const IncomingMessage& message, double* by_time) const;
  void sum_arrivals(const IncomingMessage& message, const double* reach, double* by_step) const;
  void multiply_evidence(Index begin, Index end);
  void weigh_times();
  void average_responses(Index time);
  void average_two_steps(Index time, Index term);
  void write_row(Index link, Index time);
  void store(double& entry, double value, double weight, Index link);
  void check_if_long(int64_t size) const;
  double with_floor(double chance) const;

  TimeMessages& all_;
  const CascadeModel& model_;
  Relaxation relaxation_;
  Context& context_;

  // The node in hand. Its "inputs" are the links along which it can be influenced.
  Index node_ = 0, first_arc_ = 0, num_links_ = 0;
  TimeWindow window_{};
  TimeWindow steps_{};  // the steps u whose G(u) it needs
  Relaxation applied_{};
  Buffer<Index> link_of_input_, input_of_link_;  // the second has kNone for other links
  Buffer<double> reach_;  // by input and d <= tries: the chance of getting through within d steps
  Buffer<double> arrivals_;  // by input and step u: Z_k times the chance of having got through by u
  Buffer<double> inverse_evidence_;  // by link and time: 1 / Z_k(t)
  Buffer<double> weights_;           // by time: the product of all Z_k(t), scaled to at most 1
  Buffer<double> scales_;            // by link: the factor that normalises the outgoing message
  Buffer<double> products_;          // by time: scratch for `weigh_times`
  Buffer<uint8_t> changed_;          // by link: whether the outgoing message has changed

  // The time in hand.
  AdoptionChance chance_;
  double mean_chance_ = 0;  // its mean over all inputs
  Buffer<double> without_;  // by input: that mean if the input never gets through
  Buffer<double> effects_;  // by input and step u: what it adds if the input has got through by u
  Workspace work_;
};

}  // namespace cascadence
