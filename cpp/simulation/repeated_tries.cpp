#include "simulation/repeated_tries.hpp"

#include <queue>

#include "simulation/recorder.hpp"

namespace cascadence {
namespace {

// The trial of the first success.
double first_success(double chance, double uniform) {
  if (chance == 0) return INFINITY;
  return chance == 1 ? 1 : 1 + std::floor(std::log1p(-uniform) / std::log1p(-chance));
}

}  // namespace

class RepeatedTries::Runs final : public Simulator {
 public:
  Runs(const RepeatedTries& process, const UpdateScheme& scheme, bool worst_case, Context& context)
      : process_(process),
        scheme_(scheme),
        worst_case_(worst_case),
        pace_(context),
        times_(process.network_.num_nodes(), INFINITY) {
    double unprompted = 1;
    const int64_t steps = scheme.timing.spontaneous.empty() ? 0 : scheme.steps.value_or(0);
    for (int64_t step = 1; step <= steps; ++step)
      prompted_by_.push_back(1 - (unprompted *= 1 - scheme.timing.spontaneous_at(step)));
  }

  void run(std::span<const Block> blocks, Recorder& recorder) override {
    const Block& block = blocks[0];
    for (int run = 0; run < std::popcount(block.runs); ++run) {
      start(block, run);
      spread(block.waits(run), run, recorder);
      recorder.finish(run, active_);
      for (const Index node : touched_) times_[node] = INFINITY;
      touched_.clear(), active_.clear();
    }
  }

 private:
  // Each node has these uniform numbers in a run, and the arcs' come after all nodes'.
  enum Use { kImmunity, kWait, kSpontaneous, kUses };
  static constexpr double kBarred = -1;

  double uniform(Random random, uint64_t position) const {
    return worst_case_ ? kWorstLuck : random.skip(position).uniform();
  }
  double uniform(Random random, Index node, Use use) const {
    return uniform(random, uint64_t{kUses} * node + use);
  }

  void start(const Block& block, int run) {
    for (const auto& [node, runs] : block.seeds) {
      if (runs >> run & 1) reach(node, 0);
    }
    for (const auto& [node, runs] : block.immune) {
      if (runs >> run & 1 && times_[node] > 0) times_[touched_.emplace_back(node)] = kBarred;
    }
    for (Index node = 0; !prompted_by_.empty() && node < std::ssize(times_); ++node) {
      const double drawn = uniform(block.waits(run), node, kSpontaneous);
      if (drawn < prompted_by_.back() && is_susceptible(node, block.waits(run)))
        reach(node, 1.0 + (std::upper_bound(prompted_by_.begin(), prompted_by_.end(), drawn) -
                           prompted_by_.begin()));
    }
  }

  void spread(Random random, int run, Recorder& recorder) {
    const Adjacency& out = process_.network_.out();
    while (!arrivals_.empty()) {
      const auto [time, node] = arrivals_.top();
      arrivals_.pop();
      if (time > times_[node]) continue;
      pace_();
      recorder.adopt(active_.emplace_back(node), run, time);
      for (Index arc = out.offsets[node]; arc < out.offsets[node + 1]; ++arc) {
        const Index follower = out.nodes[arc];
        if (times_[follower] <= time + 1) continue;
        const double delay =
            first_success(process_.chances_[arc], uniform(random, kUses * times_.size() + arc));
        if (delay <= process_.tries_ && is_susceptible(follower, random))
          reach(follower, time + delay +
                              first_success(scheme_.timing.rate, uniform(random, follower, kWait)) -
                              1);
      }
    }
  }

  bool is_susceptible(Index node, Random random) const {
    return uniform(random, node, kImmunity) < process_.susceptible_[node];
  }

  void reach(Index node, double time) {
    if (time >= times_[node] || (scheme_.steps && time > *scheme_.steps)) return;
    times_[touched_.emplace_back(node)] = time;
    arrivals_.emplace(time, node);
  }

  using Arrival = std::pair<double, Index>;

  const RepeatedTries& process_;
  UpdateScheme scheme_;
  bool worst_case_;
  Pace pace_;
  Buffer<double> times_,
      prompted_by_;  // the second by step: the chance of spontaneous adoption so far
  Buffer<Index> touched_, active_;
  std::priority_queue<Arrival, Buffer<Arrival>, std::greater<>> arrivals_;
};

RepeatedTries::RepeatedTries(const Graph& network, std::span<const double> chances,
                             std::span<const double> susceptible, double tries)
    : network_(network),
      chances_(chances.size()),
      susceptible_(susceptible.begin(), susceptible.end()),
      tries_(tries) {
  require_chances(network, susceptible);
  require(std::ssize(chances) == network.num_arcs() && are_probabilities(chances),
          "each arc needs a chance");
  Buffer<Index> next = network.out().offsets;
  for (std::size_t arc = 0; arc < chances.size(); ++arc)
    chances_[next[network.in().nodes[arc]]++] = chances[arc];
}

Engine RepeatedTries::engine(const UpdateScheme& scheme, const Workload& workload,
                             Context& context) const {
  require(!scheme.asynchronous && scheme.timing.noise == 0,
          "repeated tries count synchronous steps, with no noise");
  return {1, [this, scheme, workload, &context] {
            return std::make_unique<Runs>(*this, scheme, workload.worst_case, context);
          }};
}

}  // namespace cascadence
