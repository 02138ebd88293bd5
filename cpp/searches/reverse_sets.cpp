#include "searches/reverse_sets.hpp"

#include <mutex>
#include <numeric>

#include "model/earliest_arrivals.hpp"
#include "simulation/seeding.hpp"

namespace cascadence {
namespace {

constexpr int kStreams = 16;  // fixed, so that the sample does not depend on the threads
// Forward runs for each stream, at least, if it can afford them. Seeds are chosen for all of
// them.
constexpr int64_t kRunsPerStream = 16;

}  // namespace

// One part of a sample, with its own random numbers.
class ReverseSets::Stream {
 public:
  Stream(const ReverseSets& of, Random random)
      : of_(of),
        nodes_(of.live_.graph().num_nodes()),
        random_(random),
        pace_(of.context_),
        mark_(nodes_, 0) {
    sample.sets.offsets.push_back(0);
    sample.singletons.assign(nodes_, 0);
    if (of.live_.have_delays()) delays_to_root_.emplace(nodes_, *of.steps_);
  }

  // Roots are stratified, which keeps to the cache and lowers the variance.
  void draw_independently(int64_t count) {
    for (int64_t i = 0; i < count; ++i) {
      run_ = Random(random_.next());
      add_set<false>(root_at((i + random_.uniform()) / count));
    }
  }

  // Runs the cascade forward from the seeds, and then draws sets among the nodes that it missed.
  // A run in which the seeds fail may have huge sets, and is cut short at some times its share of
  // the visits.
  void draw_after_runs(int64_t count, double visits, const Seeding& seeding) {
    RunSeeds seeds(seeding, of_.live_.graph());
    go_forward(seeds.draw(Random(random_.next()), of_.context_));
    const auto affordable =
        static_cast<int64_t>(visits / (kVisitsPerAdopter * active_.size() + kVisitsPerRun));
    const int64_t runs =
        std::max((count + nodes_ - 1) / nodes_, std::clamp<int64_t>(affordable, 1, kRunsPerStream));
    const int64_t each = count / runs + 1;
    for (int64_t run = 0; run < runs; ++run) {
      if (run > 0) go_forward(seeds.draw(Random(random_.next()), of_.context_));
      const double start = random_.uniform();
      const double most = sample.visits + kMostShares * visits / runs;
      for (int64_t i = 0; i < each && sample.visits < most; ++i)
        add_set<true>(root_at((start + i) / each));
      for (const Index node : active_) mark_[node] = 0;
    }
  }

  ReverseSample sample;

 private:
  static constexpr Index kActive = INT32_MAX;  // above the draws of any stream
  static constexpr double kMostShares = 8;
  static constexpr double kVisitsPerAdopter = 8, kVisitsPerRun = 1024;  // that repay a forward run

  // The node at this quantile of the values.
  Index root_at(double share) const {
    const Buffer<int64_t>& totals = of_.totals_;
    if (totals.empty()) return std::min(static_cast<Index>(share * nodes_), nodes_ - 1);
    const int64_t level = std::min(static_cast<int64_t>(share * totals.back()), totals.back() - 1);
    return static_cast<Index>(std::upper_bound(totals.begin(), totals.end(), level) -
                              totals.begin());
  }

  // Runs the independent cascade from the seeds, and marks the nodes that it reaches as active.
  void go_forward(std::span<const Adoption> seeds) {
    run_ = Random(random_.next());
    active_.clear();
    for (const Adoption& seed : seeds) mark_[active_.emplace_back(seed.node)] = kActive;
    for (std::size_t i = 0; i < active_.size(); ++i) {
      pace_();
      of_.forward_->toss(active_[i], random_, [&](Index follower) {
        if (mark_[follower] == kActive || of_.live_.is_immune(follower, run_)) return;
        mark_[active_.emplace_back(follower)] = kActive;
        of_.forward_->fetch_ahead(follower);
      });
    }
  }

  // Draws the root's set, unless a seed turns out to reach it. After a forward run, an active
  // source is one whose arc has failed, so it is passed over.
  template <bool AfterRun>
  void add_set(Index root) {
    Buffer<Index>& nodes = sample.sets.nodes;
    const int64_t first = std::ssize(nodes);
    const auto set = static_cast<Index>(++sample.draws);
    bool is_reached = mark_[root] == kActive;
    const auto include = [&](Index node) {
      if (mark_[node] >= set) return;
      mark_[nodes.emplace_back(node)] = set;
      of_.live_.fetch_ahead(node);
      if (!AfterRun && of_.has_seeds_)
        is_reached |= of_.seeds_[node] > 0 && random_.uniform() < of_.seeds_[node];
    };
    include(root);
    if (delays_to_root_) {
      search_by_delay(root, include, is_reached);
    } else {
      search_by_hops(first, include, is_reached);
    }
    const int64_t size = std::ssize(nodes) - first;
    sample.visits += std::max<int64_t>(size, 1);
    if (!is_reached && size > 1) {
      require(std::ssize(nodes) < kMaxArcs / kStreams, "the reverse-reachable sets are too large");
      return sample.sets.offsets.push_back(static_cast<Index>(nodes.size()));
    }
    nodes.resize(first);
    if (is_reached) {
      ++sample.reached;
    } else {
      ++sample.singletons[root];
    }
  }

  // Breadth first, with the set's own nodes from `next` on as the queue.
  template <class Include>
  void search_by_hops(int64_t next, Include include, const bool& is_reached) {
    const Buffer<Index>& nodes = sample.sets.nodes;
    const int64_t most_hops = of_.steps_.value_or(kMaxArcs);
    for (int64_t hops = 0; hops < most_hops && next < std::ssize(nodes) && !is_reached; ++hops) {
      for (const int64_t end = std::ssize(nodes); next < end && !is_reached; ++next) {
        pace_();
        of_.live_.for_sources(nodes[next], run_, random_, include);
      }
    }
  }

  // By shortest paths, so that a node's arcs are drawn once, when its time to spare is known.
  template <class Include>
  void search_by_delay(Index root, Include include, bool& is_reached) {
    EarliestArrivals& search = *delays_to_root_;
    search.clear();
    search.offer(root, 0);
    search.follow([&](Index node, double time) {
      pace_();
      const double left = search.deadline() - time;
      if (is_reached || left == 0) return false;
      const auto arrive = [&](Index source, double delay) {
        if (search.offer(source, time + delay)) include(source);
      };
      if (of_.live_.for_delayed_sources(node, left, run_, random_, arrive)) is_reached = true;
      return true;
    });
  }

  const ReverseSets& of_;
  Index nodes_;
  Random random_, run_;
  Pace pace_;
  Buffer<Index> mark_;  // per node: the last set that it was in, or kActive
  Buffer<Index> active_;
  std::optional<EarliestArrivals> delays_to_root_;
};

ReverseSets::ReverseSets(const LiveEdges& live, std::span<const double> seeds,
                         std::span<const int64_t> values, std::optional<int64_t> steps,
                         Context& context)
    : live_(live),
      seeds_(seeds.begin(), seeds.end()),
      has_seeds_(std::any_of(seeds.begin(), seeds.end(), [](double chance) { return chance > 0; })),
      steps_(steps),
      context_(context),
      totals_(values.size()) {
  require_chances(live.graph(), seeds);
  require(steps || !live.have_delays(), "repeated tries need a deadline");
  NodeValues(live.graph().num_nodes(), values);  // which checks them
  std::partial_sum(values.begin(), values.end(), totals_.begin());
  // By a deadline, even an active node can pass a new seed's influence on sooner.
  if (live.are_independent() && !steps) forward_.emplace(live.coins_of_followers());
}

ReverseSample ReverseSets::draw_independently(double count, Random random) const {
  return gather(count, INFINITY, false, random);
}

ReverseSample ReverseSets::draw(double count, double visits, Random random) const {
  return gather(count, visits, !draws_independently(), random);
}

// Draws about `count` sets on a fixed number of random streams, in parallel, and joins them in
// order. With `forward`, draws share forward runs from the seeds, and `visits` is the number of
// visits to nodes that they are expected to take.
ReverseSample ReverseSets::gather(double count, double visits, bool forward, Random random) const {
  const auto each = static_cast<int64_t>(1 + std::min<double>(count, kMaxArcs) / kStreams);
  const Seeding seeding(seeds_, 0, kStreams * kRunsPerStream);
  std::vector<ReverseSample> parts(kStreams);
  ReverseSample all;
  all.singletons.assign(seeds_.size(), 0);
  std::mutex adding;
  context_.for_each(kStreams, context_.threads(), [&](int64_t index, int) {
    Stream stream(*this, random.child(index));
    forward ? stream.draw_after_runs(each, visits / kStreams, seeding)
            : stream.draw_independently(each);
    const Buffer<Index> singletons = std::exchange(stream.sample.singletons, {});
    parts[index] = std::move(stream.sample);
    const std::lock_guard lock(adding);
    for (std::size_t node = 0; node < singletons.size(); ++node)
      all.singletons[node] += singletons[node];
  });
  std::size_t entries = 0;
  for (const ReverseSample& part : parts) entries += part.sets.nodes.size();
  all.sets.nodes.reserve(entries);
  all.sets.offsets.push_back(0);
  for (ReverseSample& part : parts) {
    const Index first = all.sets.offsets.back();
    for (std::size_t i = 1; i < part.sets.offsets.size(); ++i)
      all.sets.offsets.push_back(first + part.sets.offsets[i]);
    all.sets.nodes.insert(all.sets.nodes.end(), part.sets.nodes.begin(), part.sets.nodes.end());
    all.reached += part.reached;
    all.draws += part.draws;
    all.visits += part.visits;
    part = {};
  }
  return all;
}

}  // namespace cascadence
