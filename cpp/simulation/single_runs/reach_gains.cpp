// A run of the independent cascade is a random graph of live arcs. A node's gain as a further seed
// is the value of all that it reaches along them, and that the run's own seeds do not.

#include "simulation/single_runs/reach_gains.hpp"

#include "simulation/runner.hpp"
#include "simulation/trials.hpp"

namespace cascadence {
namespace {

// The strongly connected components of a graph, by Pearce's (2016) form of Tarjan's method. Each
// has a higher number than those that it leads to.
class Components {
 public:
  // Numbers the components, by depth-first search with an explicit stack, `path_`.
  void find(const Adjacency& arcs) {
    const auto nodes = static_cast<Index>(arcs.offsets.size() - 1);
    of_node.assign(nodes, kNone);
    rank_.assign(nodes, 0);
    count = 0;
    Index visited = 0;
    for (Index start = 0; start < nodes; ++start) {
      if (rank_[start] > 0) continue;
      path_.push_back({start, arcs.offsets[start], rank_[start] = ++visited});
      while (!path_.empty()) {
        PathEntry& visit = path_.back();
        if (visit.arc == arcs.offsets[visit.node + 1]) {
          leave();
        } else if (const Index next = arcs.nodes[visit.arc]; rank_[next] == 0) {
          path_.push_back({next, arcs.offsets[next], rank_[next] = ++visited});
        } else {
          if (of_node[next] == kNone) rank_[visit.node] = std::min(rank_[visit.node], rank_[next]);
          ++visit.arc;
        }
      }
    }
  }

  Buffer<Index> of_node;
  Index count = 0;

 private:
  // A node on the depth-first path, with its next arc and the rank at which it was first visited.
  struct PathEntry {
    Index node, arc, rank;
  };

  // Ends the visit to the path's last node. If it leads back to no earlier node, it is the root of
  // a component, which also takes the open nodes that were visited after it.
  void leave() {
    const PathEntry visit = path_.back();
    path_.pop_back();
    if (rank_[visit.node] < visit.rank) return open_.push_back(visit.node);
    for (; !open_.empty() && rank_[open_.back()] >= visit.rank; open_.pop_back())
      of_node[open_.back()] = count;
    of_node[visit.node] = count++;
  }

  Buffer<Index> rank_;  // per node: the earliest visit that it is known to lead back to
  Buffer<PathEntry> path_;
  Buffer<Index> open_;  // those that were left, and belong to a component still on the path
};

// Builds adjacency lists from (source, target) pairs, by a counting sort.
void group_by_source(Index sources, const Buffer<std::pair<Index, Index>>& arcs, Adjacency& out) {
  out.offsets.assign(sources + 2, 0);
  for (const auto& arc : arcs) ++out.offsets[arc.first + 2];
  std::partial_sum(out.offsets.begin(), out.offsets.end(), out.offsets.begin());
  out.nodes.resize(arcs.size());
  for (const auto& [source, target] : arcs) out.nodes[out.offsets[source + 1]++] = target;
  out.offsets.pop_back();
}

// One thread's worker; a task is one run.
class Reach {
 public:
  Reach(const LiveEdges& live, bool is_symmetric, const GainQuestion& question,
        const Seeding& seeding, const NodeValues& node_values, Context& context)
      : gains(node_values.nodes()),
        live_(live),
        is_symmetric_(is_symmetric),
        question_(question),
        run_seeds_(seeding, live.graph()),
        trials_(live.graph(), question),
        node_values_(node_values),
        context_(context),
        pace_(context) {}

  // Draws one run's live arcs, spreads from its seeds, and adds each node's gain in it.
  void run(int64_t index) {
    const Random streams = Random(question_.random_key).child(index);
    draw(streams);
    merge_components();
    const std::span<const Adoption> seeds = run_seeds_.draw(streams.child(1), context_);
    trials_.begin(seeds);
    for (const Adoption& seed : seeds) enter(components_.of_node[seed.node], kActive);
    spread(kActive);
    find_largest_reach();
    for (Index node = 0; node < node_values_.nodes(); ++node)
      gains[node].change(0, gain_of(node, streams.child(2)));
    context_.advance(1);
  }

  Buffer<Moments> gains;

 private:
  // A component's mark is `kActive` if the run's own seeds reach it, and else the last node whose
  // trial did. Nodes are tried in rising order, so marks never need clearing.
  static constexpr Index kActive = INT32_MAX, kUnseen = -1;

  struct Component {
    int64_t value = 0;
    Index mark = kUnseen;
    bool ignites = false;     // it leads to the largest component
    bool is_ignited = false;  // the largest component leads to it
  };

  // Draws the run's live arcs. A cascade tries an edge in at most one direction, so where the
  // chances are symmetric one coin serves both, and each component is simply a connected one.
  void draw(Random streams) {
    Random random = streams.child(0);
    const Random immunity = streams.child(3);
    const auto keep = [&](Index source, Index target) {
      if (!live_.is_immune(target, immunity)) arcs_.emplace_back(source, target);
    };
    arcs_.clear();
    for (Index node = 0; node < node_values_.nodes(); ++node) {
      pace_();
      live_.coins().toss(node, random, [&](Index source) {
        if (!is_symmetric_ || source < node) keep(source, node);
        if (is_symmetric_ && source < node) keep(node, source);
      });
    }
  }

  // The condensation of the live arcs: a graph of their strong components, which has no cycle.
  void merge_components() {
    group_by_source(node_values_.nodes(), arcs_, onward_);
    components_.find(onward_);
    const Buffer<Index>& of_node = components_.of_node;
    for (auto& arc : arcs_) arc = {of_node[arc.first], of_node[arc.second]};
    std::erase_if(arcs_, [](const auto& arc) { return arc.first == arc.second; });
    group_by_source(components_.count, arcs_, onward_);
    all_.assign(components_.count, {});
    for (Index node = 0; node < node_values_.nodes(); ++node)
      all_[of_node[node]].value += node_values_(node);
  }

  // Marks the components that lead to the largest, and those that it leads to, and adds up the
  // latter's value once for all trials. Components are numbered in reverse topological order, so
  // one pass in each direction is enough.
  void find_largest_reach() {
    const auto by_value = [](const Component& a, const Component& b) { return a.value < b.value; };
    const auto largest =
        static_cast<Index>(std::max_element(all_.begin(), all_.end(), by_value) - all_.begin());
    all_[largest].ignites = all_[largest].is_ignited = true;
    for (Index c = largest + 1; c < components_.count; ++c) {
      for (const Index next : onward_[c]) all_[c].ignites |= all_[next].ignites;
    }
    ignited_value_ = 0;
    for (Index c = largest; c >= 0; --c) {
      if (!all_[c].is_ignited) continue;
      ignited_value_ += all_[c].mark == kActive ? 0 : all_[c].value;
      for (const Index next : onward_[c]) all_[next].is_ignited = true;
    }
  }

  // The value that the node's trial reaches, beyond what the run's own seeds do.
  int64_t gain_of(Index node, Random picks) {
    pace_();
    bool ignites = false;
    for (const Index tried : trials_.seeds_of(node, picks)) {
      const Index component = components_.of_node[tried];
      ignites |= all_[component].ignites;
      enter(component, node);
    }
    return spread(node, ignites) + (ignites ? ignited_value_ : 0);
  }

  // Queues a component, unless it is active anyway or this trial has reached it already.
  void enter(Index component, Index mark) {
    if (all_[component].mark >= mark) return;
    all_[component].mark = mark;
    waiting_.push_back(component);
  }

  // Searches on from the queued components, and returns the value reached. If `ignited`, it skips
  // all that the largest component leads to, which the caller adds as `ignited_value_`.
  int64_t spread(Index mark, bool ignited = false) {
    int64_t value = 0;
    while (!waiting_.empty()) {
      const Index component = waiting_.back();
      waiting_.pop_back();
      if (ignited && all_[component].is_ignited) continue;
      value += all_[component].value;
      for (const Index next : onward_[component]) enter(next, mark);
    }
    return value;
  }

  const LiveEdges& live_;
  bool is_symmetric_;
  const GainQuestion& question_;
  RunSeeds run_seeds_;
  Trials trials_;
  NodeValues node_values_;
  Context& context_;
  Pace pace_;
  Buffer<std::pair<Index, Index>> arcs_;
  Adjacency onward_;  // from each node, and later from each component
  Components components_;
  Buffer<Component> all_;
  Buffer<Index> waiting_;
  int64_t ignited_value_ = 0;
};

}  // namespace

// Each node's mean marginal gain as a further seed, over runs shared among threads.
Estimates reach_gains(const LiveEdges& live, const GainQuestion& question, Context& context) {
  require(live.are_independent() && !question.scheme.steps,
          "these gains need the independent cascade, and no deadline");
  const Graph& graph = live.graph();
  question.require_fits(graph);
  const NodeValues node_values(graph.num_nodes(), question.values);
  const Seeding seeding(question.seeds, question.seed_count, question.runs);
  const auto &in = live.coins().chances(), &out = live.coins_of_followers().chances();
  const bool is_symmetric =
      !graph.directed() && std::equal(in.begin(), in.end(), out.begin(), out.end());
  const auto make = [&] {
    return std::make_unique<Reach>(live, is_symmetric, question, seeding, node_values, context);
  };
  Buffer<Moments> gains(node_values.nodes());
  const int threads = context.threads_for(question.runs * node_values.nodes());
  for (const auto& reach : share_tasks(question.runs, threads, context, make)) {
    for (Index node = 0; node < node_values.nodes(); ++node) gains[node] += reach->gains[node];
  }
  return Estimates(gains, question.runs, node_values.total());
}

}  // namespace cascadence
