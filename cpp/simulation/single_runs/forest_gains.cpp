// In a run of the linear threshold model each node has at most one live source, and adopts if that
// one does. So the run is a forest, in which a root may be a cycle, and a node's gain as a further
// seed is the value of its subtree.

#include "simulation/single_runs/forest_gains.hpp"

#include "simulation/runner.hpp"
#include "simulation/trials.hpp"

namespace cascadence {
namespace {

// One thread's worker; a task is one run. `Size` is the narrowest integer that holds the total
// value, since most of the time goes on cache misses.
template <class Size>
class Forest {
 public:
  Forest(const LiveEdges& live, const GainQuestion& question, const Seeding& seeding,
         const NodeValues& node_values, Context& context)
      : gains(node_values.nodes()),
        live_(live),
        question_(question),
        run_seeds_(seeding, live.graph()),
        trials_(live.graph(), question),
        node_values_(node_values),
        context_(context),
        root_(node_values.nodes()),
        sources_(root_),
        peeled_(root_ + 1),
        nodes_(root_ + kRoots) {}

  // Draws one run's forest, and adds each node's gain in it.
  void run(int64_t index) {
    const Random streams = Random(question_.random_key).child(index);
    draw(streams);
    const int64_t count = peel();
    if (count < root_) size_cycles();
    if (!seeds_.empty()) clear_seeded_trees(count);
    for (Index node = 0; node < root_; ++node) gains[node].change(0, nodes_[node].size);
    // A node that is a seed already gains nothing itself, but its trial may seed a replacement
    // (trials.hpp), whose gain then counts.
    for (const Index seed : seeds_) {
      gains[seed].change(0, nodes_[trials_.seeds_of(seed, streams.child(2)).back()].size);
    }
    context_.advance(1);
  }

  Buffer<Moments> gains;

 private:
  struct TreeNode {
    Size size;       // of its subtree, so far
    Index children;  // its children that are not peeled yet
  };

  // A node with no source gets one of several dummy roots as its parent, and those are never
  // peeled. With a single root, each write to it would have to wait for the last.
  static constexpr Index kRoots = 16;

  // Draws each node's one live source and the run's seeds, and counts each node's children.
  void draw(Random streams) {
    Random random = streams.child(0);
    for (Index node = 0; node < root_; ++node) {
      const Index source = live_.source_of(node, random.uniform());
      sources_[node] = source == kNone ? root_ + node % kRoots : source;
      nodes_[node] = {static_cast<Size>(node_values_(node)), 0};
    }
    std::fill_n(nodes_.begin() + root_, kRoots, TreeNode{0, 1});
    seeds_.clear();
    const std::span<const Adoption> drawn = run_seeds_.draw(streams.child(1), context_);
    trials_.begin(drawn);
    for (const Adoption& seed : drawn) seeds_.push_back(seed.node);
    for (const Index seed : seeds_) sources_[seed] = root_;
    for (const Index source : sources_) ++nodes_[source].children;
  }

  // Removes leaves until none is left, and adds the size of each to its source. What remains lies
  // on cycles. Returns how many nodes it has removed, which `peeled_` lists in that order.
  int64_t peel() {
    int64_t count = 0;
    for (Index node = 0; node < root_; ++node) {
      peeled_[count] = node;
      count += nodes_[node].children == 0;
    }
    // The inner loop has a fixed end, so its reads need not wait for `count` to be updated.
    for (int64_t next = 0; next < count;) {
      for (const int64_t end = count; next < end; ++next) {
        const Index node = peeled_[next], source = sources_[node];
        nodes_[source].size += nodes_[node].size;
        peeled_[count] = source;
        count += --nodes_[source].children == 0;
      }
    }
    return count;
  }

  // Gives each node on a cycle the size of its whole component: seeding it activates the cycle, and
  // every tree that hangs from it.
  void size_cycles() {
    on_cycles_.resize(root_ + 1);
    int64_t count = 0;
    for (Index node = 0; node < root_; ++node) {
      on_cycles_[count] = node;
      count += nodes_[node].children > 0;
    }
    for (const Index first : std::span(on_cycles_).first(count)) {
      if (nodes_[first].children == 0) continue;
      Size total = nodes_[first].size;
      for (Index node = sources_[first]; node != first; node = sources_[node])
        total += nodes_[node].size;
      for (Index node = first; nodes_[node].children > 0; node = sources_[node])
        nodes_[node] = {total, 0};
    }
  }

  // Zeroes the gains of seeds and their descendants, which are active anyway. It goes from the
  // roots down, in reverse order of peeling, and reuses `children` as the mark.
  void clear_seeded_trees(int64_t count) {
    std::fill_n(nodes_.begin() + root_, kRoots, TreeNode{0, 0});
    for (const Index seed : seeds_) nodes_[seed].children = 1;
    while (count-- > 0) {
      TreeNode& node = nodes_[peeled_[count]];
      node.children |= nodes_[sources_[peeled_[count]]].children;
      node.size *= 1 - node.children;
    }
  }

  const LiveEdges& live_;
  const GainQuestion& question_;
  RunSeeds run_seeds_;
  Trials trials_;
  NodeValues node_values_;
  Context& context_;
  Index root_;  // the first dummy root, which is also the number of nodes
  Buffer<Index> sources_, peeled_, on_cycles_, seeds_;
  Buffer<TreeNode> nodes_;
};

}  // namespace

// Each node's mean marginal gain as one more seed, with none of its followers seeded beside it.
Estimates forest_gains(const LiveEdges& live, const GainQuestion& question, Context& context) {
  require(!live.are_independent() && question.followers == 0,
          "gains form a forest only for single seeds under linear responses");
  question.require_fits(live.graph());
  const NodeValues node_values(live.graph().num_nodes(), question.values);
  const Seeding seeding(question.seeds, question.seed_count, question.runs);
  Buffer<Moments> gains(node_values.nodes());
  const auto add_runs = [&]<class Size>(Size) {
    const auto make = [&] {
      return std::make_unique<Forest<Size>>(live, question, seeding, node_values, context);
    };
    const int threads = context.threads_for(question.runs * node_values.nodes());
    for (const auto& forest : share_tasks(question.runs, threads, context, make)) {
      for (Index node = 0; node < node_values.nodes(); ++node) gains[node] += forest->gains[node];
    }
  };
  // If all nodes count as 1, a total fits in the narrower integer.
  if (node_values.is_even()) {
    add_runs(Index{});
  } else {
    add_runs(int64_t{});
  }
  return Estimates(gains, question.runs, node_values.total());
}

}  // namespace cascadence
