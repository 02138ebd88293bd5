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
    const ResponseTable* by_node;         // a row over m for each node; its last value repeats
    const ResponseTable* by_window;       // a row for each k
    const WeightedResponses* by_share;    // a function of m / k for each node
    std::span<const double> susceptible;  // per node: a factor on F
    // Computes the row for a k beyond those of `by_window`. Storing all would take k^2 memory.
    std::function<std::vector<double>(Index)> long_window = {};
  };

  ContactProcess(const Timeline& timeline, Response response);

  const Graph& network() const override { return timeline_.graph(); }
  int64_t size() const override { return std::ssize(timeline_.events) + network().num_nodes(); }
  Engine engine(const UpdateScheme& scheme, const Workload& workload,
                Context& context) const override;

  // These are in contact_studies.cpp. `gains` and `seed_curve` pick the quicker of two methods that
  // give the same numbers: replay, or the `followed_` form, which tracks only what a seed changes.
  Estimates gains(const GainQuestion& question, Context& context) const override;
  SeedCurve seed_curve(const CurveQuestion& question, Context& context) const override;
  Estimates followed_gains(const GainQuestion& question, Context& context) const;
  SeedCurve followed_curve(const CurveQuestion& question, Context& context) const;
  std::unique_ptr<Sample> sample(const SamplePlan& plan, std::span<const Index> chosen,
                                 Random random, Context& context) const override;
  bool is_reversible() const override { return true; }

  const Timeline& timeline() const { return timeline_; }
  bool starts_alone(Index node) const { return starts_alone_[node]; }
  // F(m, k) for all m, if the window k is too long for the table; else empty. Pass it to `response`
  // as `row`.
  std::vector<double> long_row(Index window) const;
  double response(Index node, Index active, Index window, std::span<const double> row = {}) const;

  // Whether the node adopts with `active` of the `window` contacts active, given its uniform
  // number.
  bool adopts(Index node, Index active, Index window, double uniform) const;

  // A lower bound on the threshold that this uniform number gives the node: on m, or on m / k if
  // `by_share`. It is infinite if the node never adopts. The bound is quick to test in many runs at
  // once, and `response` decides where it is reached.
  double least(Index node, double uniform) const;
  bool by_share() const { return response_.by_share; }

 private:
  // The events listed by node. They are built on first use, since plain simulation needs none.
  const ContactLists& lists(Context& context) const;

  const Timeline& timeline_;
  Response response_;
  Buffer<double> susceptible_;
  Buffer<uint8_t> starts_alone_;  // whether F(0, k) can be positive
  mutable std::mutex making_lists_;
  mutable std::shared_ptr<const ContactLists> lists_;
};

}  // namespace cascadence
