#pragma once

// Grows one cluster greedily, by adding ears: paths of one to three new nodes that close loops with
// it.
//
// A perturbation passes through a node of degree k with a gain of about 1 / k. So the error that a
// loop causes in message passing is about the product of its nodes' gains, which is called the
// loop's weight. Each step adds the ear that closes the most weight.

#include <span>
#include <vector>

#include "message_passing/clusters/cover.hpp"

namespace cascadence {

class Grower {
 public:
  // `owner` has each arc's cluster, or kNone if the arc is free. A cluster has at most `most`
  // nodes.
  Grower(const Skeleton& skeleton, const Buffer<Index>& owner, int most);

  double gain(Index node) const { return gain_[node]; }

  int64_t visits() const { return visits_; }  // arcs examined so far, as a measure of work

  // Starts from these nodes and all free edges between them. Adds ears while each adds at least the
  // share `least_gain` of the weight so far.
  Cluster grow(std::span<const Index> nodes, double least_gain);

  // The total weight of the cluster's loops of three and four nodes.
  double weight(const Cluster& cluster) const;

 private:
  // A path of new nodes, of which the first and the last have free edges to the cluster.
  struct Ear {
    double weight = 0;
    int length = 0;
    std::array<Index, 3> nodes{};
  };

  bool is_free(Index node, Index other) const;
  bool is_hub(Index node) const;
  Members links_of(Index node) const;
  void add(Index node);
  void note_neighbours(Index node, Members bit);
  void extend_paths(int position);
  double between(Members from, Members to) const;
  Ear best_node() const;
  Ear best_path(double least_weight) const;
  template <class Visit>
  void for_free_outsiders(Index node, Visit visit) const;

  const Skeleton& skeleton_;
  const Buffer<Index>& owner_;
  int most_;
  Buffer<double> gain_;
  Buffer<Members> touches_;  // per node: `links_of` if on the frontier, kInside if a member
  Buffer<Index> frontier_;   // the nodes with a free edge to a member that is no hub
  Cluster cluster_;
  Members hubs_ = 0;  // the members that are hubs
  // For each pair of members, the weight of the short paths between them, with the gains of both
  // ends.
  double paths_[kMaxClusterSize][kMaxClusterSize];
  mutable int64_t visits_ = 0;
};

}  // namespace cascadence
