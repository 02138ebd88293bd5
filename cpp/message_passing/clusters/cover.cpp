#include "message_passing/clusters/cover.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "message_passing/clusters/grower.hpp"
#include "runtime/require.hpp"
#include "runtime/sort_by.hpp"

namespace cascadence {
namespace {

// A set of clusters under construction. An edge is "free" while it belongs to none.
class Packing {
 public:
  // Starts with all edges free, and gives each the total weight of its triangles. That weight
  // estimates the error that they cause in message passing (grower.hpp). No cluster will have more
  // than `most` nodes.
  Packing(const Skeleton& skeleton, int most, Context& context)
      : skeleton_(skeleton),
        most_(most),
        context_(context),
        owner_(skeleton.num_arcs(), kNone),
        grower_(skeleton, owner_, most),
        weights_(skeleton.num_arcs(), 0) {
    skeleton.for_each_triangle(context, [&](const Triangle& triangle) {
      const double weight = weight_of(triangle);
      ++triangles_;
      total_weight_ += weight;
      for (const Index arc : triangle.arcs) weights_[lower_arc(arc)] += static_cast<float>(weight);
    });
  }

  // Makes a cluster of each biconnected component that fits in one. No loop leaves such a
  // component, so the equations are exact there, however long its loops are.
  void take_small_blocks() {
    const Skeleton::Blocks blocks = skeleton_.small_blocks(most_, context_);
    for (const Index arc : blocks.bridges) owner_[arc] = owner_[skeleton_.reverse(arc)] = kBridge;
    for (const auto& nodes : blocks.with_loops) take(grower_.grow(nodes, kLeastGain));
  }

  // Grows clusters from all edges that are still free.
  void take_free_edges() {
    Buffer<Index> arcs;
    for (Index arc = 0; arc < skeleton_.num_arcs(); ++arc) {
      if (arc == lower_arc(arc) && owner_[arc] == kNone) arcs.push_back(arc);
    }
    grow_from(arcs);
  }

  // One pass of local search: tries to rebuild the clusters around triangles that no single cluster
  // holds. They are sampled systematically, in proportion to weight. Returns false if it ran out of
  // work.
  bool rearrange() {
    const double tries = std::min(kTriesPerCluster * clusters_.size(), kMostTries);
    if (tries < clusters_.size()) return false;  // too few to be noticed
    const int64_t stop = grower_.visits() + kVisitsPerPass;
    double due = 0;
    skeleton_.for_each_triangle(context_, [&](const Triangle& triangle) {
      const auto [a, b, c] = triangle.arcs;
      if (owner_[a] == owner_[b] && owner_[a] == owner_[c]) return;
      due += weight_of(triangle) * tries / total_weight_;
      if (due < 1 || grower_.visits() > stop) return;
      due = 0;
      try_around(triangle);
    });
    return grower_.visits() <= stop;
  }

  // Lets each cluster grow to the full size, by any nodes that add a loop. It comes last, when no
  // other cluster needs the free edges.
  void fill_up() {
    for (Index id = 0; id < std::ssize(clusters_); ++id) {
      Cluster& cluster = clusters_[id];
      if (cluster.size == 0 || cluster.size == most_) continue;
      context_.check();
      assign(cluster, kNone);
      cluster = grower_.grow(std::span(cluster.nodes).first(cluster.size), 0);
      assign(cluster, id);
    }
  }

  // Drops dissolved clusters, and measures the shares of edges and triangles that are covered.
  Cover finish() {
    Cover cover;
    std::erase_if(clusters_, [](const Cluster& cluster) { return cluster.size == 0; });
    int64_t corners = 0, edges = 0;
    for (const Cluster& cluster : clusters_) {
      for_each_edge(cluster, [&](int a, int b, Index) {
        corners += std::popcount(cluster.links[a] & cluster.links[b]);
        ++edges;
      });
    }
    for (const Index id : owner_) cover.covered.push_back(id >= 0);
    if (edges > 0) cover.edge_share = 2.0 * edges / skeleton_.num_arcs();
    if (triangles_ > 0) cover.triangle_share = corners / 3.0 / triangles_;
    cover.clusters = std::move(clusters_);
    return cover;
  }

 private:
  using Triangle = Skeleton::Triangle;
  static constexpr Index kBridge = -2;  // as the owner of an edge that is on no loop
  // A cluster stops growing when a node would add less than this share to its weight. That leaves
  // the edges for other clusters.
  static constexpr double kLeastGain = 0.1;
  // More tries than these gain next to nothing, and on a large network would take seconds.
  static constexpr double kTriesPerCluster = 8, kMostTries = 20'000;
  static constexpr int64_t kVisitsPerPass = 3'000'000;  // a tenth of a second, on a dense network
  // Edges in no triangle are tried only within a budget of arc visits, which grows with each
  // cluster found. On a large tree-like network, the search for longer loops would take minutes and
  // find nothing.
  static constexpr int64_t kFreeVisits = 20'000'000, kVisitsPerCluster = 500;

  // The one of an edge's two arcs that stands for the edge.
  Index lower_arc(Index arc) const { return std::min(arc, skeleton_.reverse(arc)); }

  double weight_of(const Triangle& triangle) const {
    const auto [a, b, c] = triangle.nodes;
    return grower_.gain(a) * grower_.gain(b) * grower_.gain(c);
  }

  // Calls visit(a, b, arc) for each edge of the cluster, where a and b index its members.
  template <class Visit>
  void for_each_edge(const Cluster& cluster, Visit visit) const {
    for (int a = 0; a < cluster.size; ++a) {
      for (int b = 0; b < a; ++b) {
        if (cluster.links[a] >> b & 1)
          visit(a, b, skeleton_.arc_between(cluster.nodes[a], cluster.nodes[b]));
      }
    }
  }

  // Sets the owner of the cluster's edges; kNone frees them.
  void assign(const Cluster& cluster, Index id) {
    for_each_edge(cluster,
                  [&](int, int, Index arc) { owner_[arc] = owner_[skeleton_.reverse(arc)] = id; });
  }

  void take(const Cluster& cluster) {
    context_.check();
    if (cluster.size <= 2) return;
    assign(cluster, static_cast<Index>(clusters_.size()));
    clusters_.push_back(cluster);
  }

  // Grows a cluster from each of these edges that is still free, those with the heaviest triangles
  // first.
  void grow_from(Buffer<Index>& arcs) {
    sort_by(arcs, [&](Index arc) { return -weights_[arc]; });
    for (const Index arc : arcs) {
      if (weights_[arc] == 0 &&
          grower_.visits() > kFreeVisits + kVisitsPerCluster * std::ssize(clusters_))
        break;
      if (owner_[arc] != kNone) continue;
      const std::array ends{skeleton_.neighbour(arc), skeleton_.neighbour(skeleton_.reverse(arc))};
      take(grower_.grow(ends, kLeastGain));
    }
  }

  // Dissolves the clusters that share the triangle, and covers their edges anew, starting with it.
  // Keeps whichever holds more weight.
  void try_around(const Triangle& triangle) {
    Buffer<Index> dissolved, freed;
    double gain = 0;
    for (const Index edge : triangle.arcs) {
      if (owner_[edge] == kNone) continue;
      const Cluster& cluster = clusters_[dissolved.emplace_back(owner_[edge])];
      gain -= grower_.weight(cluster);
      for_each_edge(cluster, [&](int, int, Index arc) { freed.push_back(lower_arc(arc)); });
      assign(cluster, kNone);
    }
    const std::size_t first_new = clusters_.size();
    take(grower_.grow(triangle.nodes, kLeastGain));
    grow_from(freed);
    for (std::size_t i = first_new; i < clusters_.size(); ++i) gain += grower_.weight(clusters_[i]);
    if (gain > 0) {
      for (const Index id : dissolved) clusters_[id] = {};
      return;
    }
    for (; clusters_.size() > first_new; clusters_.pop_back()) assign(clusters_.back(), kNone);
    for (const Index id : dissolved) assign(clusters_[id], id);
  }

  const Skeleton& skeleton_;
  int most_;
  Context& context_;
  Buffer<Index> owner_;  // per arc: its cluster
  Grower grower_;
  Buffer<float> weights_;     // of each edge's triangles, at its lower arc
  Buffer<Cluster> clusters_;  // empty where one has been dissolved
  int64_t triangles_ = 0;
  double total_weight_ = 0;
};

}  // namespace

// Packs the graph with clusters of at most `cluster_size` nodes that share no edge, so that they
// enclose as many of the short loops as they can, by weight.
Cover find_cover(const Skeleton& skeleton, int cluster_size, Context& context) {
  require(cluster_size >= 2 && cluster_size <= kMaxClusterSize, "the cluster size is out of range");
  Packing packing(skeleton, cluster_size, context);
  if (cluster_size > 2) {
    packing.take_small_blocks();
    packing.take_free_edges();
    constexpr int kPasses = 4;  // each pass splits other triangles, which the next can try
    for (int i = 0; i < kPasses; ++i) {
      if (!packing.rearrange()) break;
    }
    packing.fill_up();
  }
  return packing.finish();
}

}  // namespace cascadence
