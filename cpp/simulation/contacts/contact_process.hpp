#pragma once

// The threshold model on timed contacts. At each of its contacts, a node looks at the m active ones
// among the k in its window, and adopts if F(m, k) is above its uniform number. A contact is active
// if its source adopted at an earlier moment. Seeds have the time 0, and moments count from 1.

#include <mutex>

#include "model/response_table.hpp"
#include "model/timeline.hpp"
#include "model/weighted_responses.hpp"
#include "simulation/process.hpp"

namespace cascadence {

class ContactLists;

class ContactProcess final : public Process {
 public:
  // F(m, k), in one of three forms.
  struct Response {
    const ResponseTable* by_node;         // a row for each node, which goes on at its last value
    const ResponseTable* by_window;       // a row for each k
    const WeightedResponses* by_share;    // of m / k
    std::span<const double> susceptible;  // scales it, for each node
    // The row for a k beyond those of `by_window`. All rows would take memory as the square of k.
    std::function<std::vector<double>(Index)> long_window = {};
  };

  ContactProcess(const Timeline& timeline, Response response);

  const Graph& network() const override { return timeline_.graph(); }
  int64_t size() const override { return std::ssize(timeline_.events) + network().num_nodes(); }
  Engine engine(const UpdateScheme& scheme, const Workload& workload,
                Context& context) const override;

  // These are in contact_studies.cpp. The first two take replay, or their `followed` form, which
  // gives the same numbers.
  Estimates gains(const GainQuestion& question, Context& context) const override;
  SeedCurve seed_curve(const CurveQuestion& question, Context& context) const override;
  Estimates followed_gains(const GainQuestion& question, Context& context) const;
  SeedCurve followed_curve(const CurveQuestion& question, Context& context) const;
  std::unique_ptr<Sample> sample(const SamplePlan& plan, std::span<const Index> chosen,
                                 Random random, Context& context) const override;
  bool is_reversible() const override { return true; }

  const Timeline& timeline() const { return timeline_; }
  bool starts_alone(Index node) const { return starts_alone_[node]; }
  // F(m, k) for all m, if the window k is too long for the table; else empty. `response` takes it.
  std::vector<double> long_row(Index window) const;
  double response(Index node, Index active, Index window, std::span<const double> row = {}) const;

  // Whether that response is above the node's uniform number.
  bool adopts(Index node, Index active, Index window, double uniform) const;

  // With this uniform number, a node does not adopt unless m, or by share m / k, is at least so
  // much. That is quick to test in many runs at once, and `response` has the last word.
  double least(Index node, double uniform) const;
  bool by_share() const { return response_.by_share; }

 private:
  // They are made on first use, since simulation needs none.
  const ContactLists& lists(Context& context) const;

  const Timeline& timeline_;
  Response response_;
  Buffer<double> susceptible_;
  Buffer<uint8_t> starts_alone_;  // whether F(0, k) can be positive
  mutable std::mutex making_lists_;
  mutable std::shared_ptr<const ContactLists> lists_;
};

}  // namespace cascadence
