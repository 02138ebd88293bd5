#pragma once

// What surveys say of a cascade: for each node, the steps between which it adopted. A `Course` is
// one guess at the steps themselves, with every node's exposure at every step.

#include "model/graph.hpp"

namespace cascadence {

struct Surveys {
  // Exposure is a sum of whole amounts, so that taking one off restores it exactly.
  using Amount = int32_t;

  struct Node {
    Index earliest, latest;  // of its adoption; both 0 for a seed, or else its last step observed
    bool adopts;
    Index stratum;  // which has its own spontaneous rates
    float scale;    // from its amounts to levels of exposure
  };

  // `amounts` follows the arcs. `groups` has a row for each stratum, with the number of the
  // spontaneous rate at each step from 0. `exposures` has the value of each level.
  Surveys(const Graph& network, std::span<const Amount> amounts, Buffer<Node> its_nodes,
          std::span<const Index> groups, Index last_step, std::span<const double> exposures,
          std::span<const double> its_covariates = {});

  // Any exposure at all is above the level 0.
  Index level(Index node, Amount amount) const {
    const auto nearest = static_cast<Index>(static_cast<float>(amount) * nodes[node].scale + 0.5f);
    return std::clamp<Index>(nearest, amount > 0, static_cast<Index>(exposure_of.size()) - 1);
  }
  Index group(Index node, Index step) const {
    return group_of[static_cast<int64_t>(nodes[node].stratum) * (steps + 1) + step];
  }

  // Calls visit(follower, amount).
  template <class Visit>
  void for_followers(Index node, Visit visit) const {
    const Amount* amount = given.data() + graph.out().offsets[node];
    for (const Index follower : graph.out()[node]) visit(follower, *amount++);
  }

  const Graph& graph;
  Index steps, num_groups = 0;
  Buffer<Node> nodes;
  Buffer<Amount> given;  // in the order of `Graph::out`
  Buffer<Index> group_of;
  Buffer<double> exposure_of;
  Buffer<double> covariates;  // of spontaneous adoption; a row for each node
  int64_t num_covariates;
};

class Course {
 public:
  using Amount = Surveys::Amount;

  // With each node at its step of adoption, or at its last one observed.
  Course(const Surveys& surveys, Buffer<Index> last_steps);

  Index last(Index node) const { return last_[node]; }
  // By step: what the node's sources had given before it.
  const Amount* exposure(Index node) const { return &exposure_[node * width_]; }
  void move(Index node, Index step);

 private:
  const Surveys& surveys_;
  int64_t width_;
  Buffer<Index> last_;
  Buffer<Amount> exposure_;
};

}  // namespace cascadence
