// Gains, seed curves and samples on timed contacts, by following only what a further seed changes
// (contact_runs.hpp). Gains and curves draw the same numbers as replay, and so equal it exactly.
//
// Replay makes 256 runs in each pass over the contacts. Where a few nodes meet very often, one seed
// touches so many contacts that replay is quicker. So a first run is made, and its work decides.

#include "simulation/contacts/contact_runs.hpp"
#include "simulation/runner.hpp"
#include "simulation/seed_order.hpp"
#include "simulation/single_runs/followed_gains.hpp"
#include "simulation/single_runs/reversible_sample.hpp"

namespace cascadence {
namespace {

// What one replay costs for each of its runs, in the units of `LoggedRuns::work`.
int64_t work_of_replay(const ContactProcess& process) {
  constexpr int64_t kEventsPerUnit = 64;  // a batch takes about four units for an event
  constexpr int64_t kWorkPerNode = 2;     // to find its adoption in one run
  return std::ssize(process.timeline().events) / kEventsPerUnit +
         kWorkPerNode * process.network().num_nodes();
}

using ContactGains = FollowedGains<ContactRule, ContactRuns>;

// One thread's worker for a seed curve. A task is one run, which takes its seeds one by one.
class ContactCurve {
 public:
  ContactCurve(const ContactRule& rule, const CurveQuestion& question,
               std::span<double> tipping_points, Context& context)
      : rises(question.grid.size() + 1),
        nodes_(rule.graph().num_nodes()),
        question_(question),
        tipping_points_(tipping_points),
        context_(context),
        run_(rule, question.values, context) {}

  void run(int64_t index) {
    add_all_seeds(index, INT64_MAX);
    context_.advance(1);
  }

  // Seeds every node of run `index` in random order, and records the sizes along the grid and the
  // seed fraction that reaches the target. Returns false if the work passed `most_work` first.
  bool add_all_seeds(int64_t index, int64_t most_work) {
    const Random streams = Random(question_.random_key).child(index / kBatch);
    const int64_t in_batch = index % kBatch;
    seeds_.draw(nodes_, streams, in_batch);
    run_.begin({.streams = streams.child(in_batch / kRuns), .runs = 0, .seeds = {}},
               static_cast<int>(in_batch % kRuns));
    rises[0].change(0, run_.size());
    tipping_points_[index] = 0;
    const std::span<const double> grid = question_.grid;
    std::size_t point = 0;
    for (Index i = 0; i < nodes_; ++i) {
      const int64_t before = run_.size();
      if (!run_.runs.seed(seeds_.order[i], most_work)) return false;
      while (point < grid.size() && grid[point] <= seeds_.levels[i]) ++point;
      rises[point].change(before, run_.size());
      if (before < question_.target && run_.size() >= question_.target) {
        tipping_points_[index] = seeds_.levels[i];
      }
    }
    return true;
  }

  Buffer<Moments> rises;  // per grid point: the change in the moments since the point before

 private:
  Index nodes_;
  const CurveQuestion& question_;
  std::span<double> tipping_points_;
  Context& context_;
  SeedOrder seeds_;
  OneRun<ContactRule, ContactRuns> run_;
};

}  // namespace

const ContactLists& ContactProcess::lists(Context& context) const {
  const std::lock_guard lock(making_lists_);
  if (!lists_) lists_ = std::make_shared<const ContactLists>(timeline_, context);
  return *lists_;
}

Estimates ContactProcess::gains(const GainQuestion& question, Context& context) const {
  question.require_fits(network());
  const Seeding seeding(question.seeds, question.seed_count, question.runs);
  const ContactRule rule{*this, lists(context)};
  const int64_t replays = network().num_nodes();
  const bool is_quicker = ContactGains(rule, question, seeding, context)
                              .first_run_takes_at_most(replays * work_of_replay(*this));
  return is_quicker ? followed_gains(question, context) : Process::gains(question, context);
}

Estimates ContactProcess::followed_gains(const GainQuestion& question, Context& context) const {
  question.require_fits(network());
  return ContactGains::of_all_runs(*this, ContactRule{*this, lists(context)}, question, context);
}

// The cascade's size at each seed fraction, by following changes or by replay, whichever a first
// run shows to be quicker.
SeedCurve ContactProcess::seed_curve(const CurveQuestion& question, Context& context) const {
  question.require_fits(network());
  const ContactRule rule{*this, lists(context)};
  // Replay visits the points of the grid that differ in their seeds, and bisects for the target.
  const auto nodes = static_cast<std::size_t>(network().num_nodes());
  const int64_t replays = std::min(question.grid.size(), nodes) + std::bit_width(nodes);
  double first_point = 0;
  const bool is_quicker = ContactCurve(rule, question, {&first_point, 1}, context)
                              .add_all_seeds(0, replays * work_of_replay(*this));
  return is_quicker ? followed_curve(question, context) : Process::seed_curve(question, context);
}

// The cascade's size at each seed fraction, by adding seeds to each run one at a time.
SeedCurve ContactProcess::followed_curve(const CurveQuestion& question, Context& context) const {
  question.require_fits(network());
  const ContactRule rule{*this, lists(context)};
  Buffer<double> tipping_points(question.runs);
  const auto make = [&] {
    return std::make_unique<ContactCurve>(rule, question, tipping_points, context);
  };
  const int threads = threads_for_runs(*this, question.runs, context);
  Buffer<Moments> sizes(question.grid.size());
  for (const auto& worker : share_tasks(question.runs, threads, context, make)) {
    for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] += worker->rises[i];
  }
  // The workers gave differences between grid points, so a running sum gives the sizes.
  for (std::size_t i = 1; i < sizes.size(); ++i) sizes[i] += sizes[i - 1];
  const NodeValues node_values(network().num_nodes(), question.values);
  return {Estimates(sizes, question.runs, node_values.total()), std::move(tipping_points)};
}

std::unique_ptr<Sample> ContactProcess::sample(const SamplePlan& plan,
                                               std::span<const Index> chosen, Random random,
                                               Context& context) const {
  require(!plan.scheme.steps, "contacts take no deadline");
  return std::make_unique<NodeSample<ContactRule, ContactRuns>>(
      ContactRule{*this, lists(context)}, network(), plan, chosen, random, context);
}

}  // namespace cascadence
