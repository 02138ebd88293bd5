// A node's gain is about 1 / degree, and a loop's weight is the product of its nodes' gains:
// roughly the error that it causes in message passing. An ear is a path of one to three new nodes
// that closes loops with the cluster. An edge is free while it is in no cluster.

#include "message_passing/clusters/grower.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace cascadence {
namespace {

constexpr Members kInside = Members{1} << kMaxClusterSize;
// A hub's neighbours are too many for the frontier. Its edge to a node is looked up only when that
// node reaches the frontier through another member.
constexpr Index kHubDegree = 128;
constexpr int kVisitsPerSearch = 16;  // looking up one edge costs about so many arc visits
// After so many visits, paths of three nodes are no longer sought. They would take most of the
// time.
constexpr int64_t kLongPathVisits = 40'000'000;
// The gain falls a little slower than 1 / k, since nodes of high degree also pass more on.
constexpr double kGainPower = -0.85;
constexpr double kMostGain = 0.56;      // of a node on a loop, which has degree 2 or more
constexpr double kLightestPath = 2e-5;  // lighter ones do not repay the search
// Loops of four nodes count double, to stand in for the longer loops that are not counted.
constexpr double kSquares = 2;

}  // namespace

Grower::Grower(const Skeleton& skeleton, const Buffer<Index>& owner, int most)
    : skeleton_(skeleton), owner_(owner), most_(most), touches_(skeleton.num_nodes(), 0) {
  for (Index node = 0; node < skeleton.num_nodes(); ++node) {
    gain_.push_back(std::pow(std::max(skeleton.degree(node), 1), kGainPower));
  }
}

// Grows a cluster from `nodes` by adding the heaviest ear, until it is full or the ear would add
// less than the share `least_gain` of its weight.
Cluster Grower::grow(std::span<const Index> nodes, double least_gain) {
  cluster_ = {};
  hubs_ = 0;
  for (const Index node : nodes) add(node);
  for (double total = weight(cluster_); cluster_.size < most_;) {
    Ear ear = best_node();
    if (ear.length == 0) ear = best_path(std::max(least_gain * total, kLightestPath));
    if (ear.length == 0 || ear.weight < least_gain * total) break;
    total += ear.weight;
    for (int i = 0; i < ear.length; ++i) add(ear.nodes[i]);
  }
  for (const Index node : frontier_) touches_[node] = 0;
  for (const Index node : nodes) touches_[node] = 0;
  frontier_.clear();
  return cluster_;
}

// The total weight of the cluster's loops of three and four nodes.
double Grower::weight(const Cluster& cluster) const {
  double total = 0;
  for (int a = 0; a < cluster.size; ++a) {
    for (int b = 0; b < a; ++b) {
      // Sums over common neighbours: of gains, and of products of two.
      double shared = 0, pairs = 0;
      for (Members rest = cluster.links[a] & cluster.links[b]; rest; rest &= rest - 1) {
        const double gain = gain_[cluster.nodes[std::countr_zero(rest)]];
        pairs += shared * gain;
        shared += gain;
      }
      // A triangle is met at each of three edges, and a square at each of two diagonals.
      const double triangles = cluster.links[a] >> b & 1 ? shared / 3 : 0;
      total +=
          gain_[cluster.nodes[a]] * gain_[cluster.nodes[b]] * (triangles + kSquares * pairs / 2);
    }
  }
  return total;
}

bool Grower::is_free(Index node, Index other) const {
  const Index arc = skeleton_.arc_between(node, other);
  return arc != kNone && owner_[arc] == kNone;
}

bool Grower::is_hub(Index node) const { return skeleton_.degree(node) > kHubDegree; }

// The members to which a node outside the cluster has free edges.
Members Grower::links_of(Index node) const {
  if (touches_[node]) return touches_[node];
  Members links = 0;
  for (Members rest = hubs_; rest; rest &= rest - 1) {
    const int i = std::countr_zero(rest);
    links |= Members{is_free(cluster_.nodes[i], node)} << i;
  }
  return links;
}

// Calls visit(other) for each node outside the cluster to which `node` has a free edge.
template <class Visit>
void Grower::for_free_outsiders(Index node, Visit visit) const {
  visits_ += skeleton_.degree(node);
  for (Index arc = skeleton_.begin(node); arc < skeleton_.end(node); ++arc) {
    const Index other = skeleton_.neighbour(arc);
    if (owner_[arc] == kNone && touches_[other] != kInside) visit(other);
  }
}

// Makes the node a member, with all its free edges to the other members.
void Grower::add(Index node) {
  const int position = cluster_.size++;
  const Members links = links_of(node), bit = Members{1} << position;
  cluster_.nodes[position] = node;
  cluster_.links[position] = links;
  for (int i = 0; i < position; ++i) cluster_.links[i] |= links >> i & 1 ? bit : 0;
  touches_[node] = kInside;
  if (cluster_.size == most_) return;
  note_neighbours(node, bit);
  extend_paths(position);
}

// Sets a new member's `bit` in `touches_` of its neighbours, and adds them to the frontier. A hub
// adds none, and scans either its own arcs or the frontier, whichever is cheaper.
void Grower::note_neighbours(Index node, Members bit) {
  if (is_hub(node)) {
    if (skeleton_.degree(node) < kVisitsPerSearch * std::ssize(frontier_)) {
      for_free_outsiders(node, [&](Index other) { touches_[other] |= touches_[other] ? bit : 0; });
    } else {
      for (const Index other : frontier_) {
        if (touches_[other] != kInside && is_free(node, other)) touches_[other] |= bit;
      }
    }
    hubs_ |= bit;
    return;
  }
  for_free_outsiders(node, [&](Index other) {
    if (!touches_[other]) frontier_.push_back(other);
    touches_[other] = links_of(other) | bit;
  });
}

// Updates `paths_` with the paths that end at the new member, and those of two edges that pass
// through it.
void Grower::extend_paths(int position) {
  const Members links = cluster_.links[position];
  const auto gain_of = [&](int member) { return gain_[cluster_.nodes[member]]; };
  for (int a = 0; a < position; ++a) {
    const double direct = links >> a & 1 ? gain_of(a) : 0;
    paths_[a][position] = paths_[position][a] =
        (direct + between(1 << a, links)) * gain_of(position);
  }
  paths_[position][position] = 0;
  for (int a = 0; a < position; ++a) {
    for (int b = 0; b < a; ++b) {
      if (links >> a & links >> b & 1)
        paths_[a][b] = paths_[b][a] += gain_of(a) * gain_of(position) * gain_of(b);
    }
  }
}

// The total weight of the paths from the members in `from` to those in `to`.
double Grower::between(Members from, Members to) const {
  double sum = 0;
  for (; from; from &= from - 1) {
    const int a = std::countr_zero(from);
    for (Members rest = to; rest; rest &= rest - 1) sum += paths_[a][std::countr_zero(rest)];
  }
  return sum;
}

// The single node that would close the most loop weight. It needs free edges to two members or
// more.
Grower::Ear Grower::best_node() const {
  Ear best;
  for (const Index node : frontier_) {
    const Members links = touches_[node];
    if (std::popcount(links) < 2) continue;
    const double weight = gain_[node] * between(links, links) / 2;
    if (weight > best.weight) best = {weight, 1, {node}};
  }
  return best;
}

// The heaviest ear of two or three nodes, if one weighs more than `least_weight`. Branches are
// pruned by `reach`, an upper bound on the weight of ears that start at x.
Grower::Ear Grower::best_path(double least_weight) const {
  Ear best{.weight = least_weight};
  const int room = std::min(most_ - cluster_.size, visits_ < kLongPathVisits ? 3 : 2);
  for (const Index x : frontier_) {
    if (room < 2 || touches_[x] == kInside || is_hub(x)) continue;
    const double reach = gain_[x] * between(touches_[x], (1 << cluster_.size) - 1);
    if (reach * kMostGain <= best.weight) continue;
    const auto consider = [&](double gains, int length, Index y, Index last) {
      const double weight = gains * gain_[last] * between(touches_[x], touches_[last]);
      if (weight > best.weight) best = {weight, length, {x, y, last}};
    };
    for_free_outsiders(x, [&](Index y) {
      if (touches_[y]) return consider(gain_[x], 2, y, y);
      if (room < 3 || is_hub(y) || reach * gain_[y] * kMostGain <= best.weight) return;
      for_free_outsiders(y, [&](Index z) {
        if (z != x && touches_[z]) consider(gain_[x] * gain_[y], 3, y, z);
      });
    });
  }
  return best;
}

}  // namespace cascadence
