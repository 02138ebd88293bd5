// A port is a node's connection to one cluster, or to one edge that is in none. A group is up to
// four clusters of equal size, one in each SIMD lane. Slots and batches are as in wiring.hpp.

#include "message_passing/clusters/cluster_layout.hpp"

#include <bit>
#include <cmath>
#include <limits>
#include <numeric>

#include "runtime/require.hpp"
#include "runtime/sort_by.hpp"

namespace cascadence {
namespace {

// Calls visit(group, member, node), in the order of the groups' slots.
template <class Visit>
void for_each_member(Buffer<ClusterGroup>& groups, const Cover& cover, Visit visit) {
  auto cluster = cover.clusters.begin();
  for (Index g = 0; g < std::ssize(groups); ++g) {
    for (int lane = 0; lane < groups[g].used; ++lane, ++cluster) {
      for (int i = 0; i < cluster->size; ++i)
        visit(g, groups[g].members[lane][i], cluster->nodes[i]);
    }
  }
}

}  // namespace

// Finds clusters of at most `cluster_size` nodes, and gives each message between a node and a
// cluster its slot in the state.
ClusterLayout::ClusterLayout(std::shared_ptr<const Graph> graph, int cluster_size, Context& context)
    : graph_(std::move(graph)) {
  require(graph_ != nullptr, "a layout needs a graph");
  const Skeleton skeleton(*graph_, context);
  Cover cover = find_cover(skeleton, cluster_size, context);
  edge_share = cover.edge_share;
  triangle_share = cover.triangle_share;
  form_groups(cover.clusters);
  form_batches(skeleton, cover);
  link(skeleton, cover, context);

  // A group's sum has 3^size terms, and about 8 of those take as long as a slot of eq. (20).
  constexpr double kTermsPerSlot = 8;
  double terms = 0;
  for (const ClusterGroup& group : groups) terms += std::pow(3, group.size);
  slot_cost = 1 + static_cast<int64_t>(terms / kTermsPerSlot / num_slots());
}

// Sorts the clusters by size, and packs those of equal size into groups of four.
void ClusterLayout::form_groups(Buffer<Cluster>& clusters) {
  sort_by(clusters, &Cluster::size);
  for (const Cluster& cluster : clusters) {
    if (groups.empty() || groups.back().size != cluster.size || groups.back().used == kLanes) {
      groups.push_back({cluster.size, 0, {}});
    }
    ClusterGroup::Member* const members = groups.back().members[groups.back().used++];
    for (int i = 0; i < cluster.size; ++i) {
      members[i].inputs = cluster.links[i];
      for (int j = 0; j < cluster.size && graph_->directed(); ++j) {
        if (graph_->arc(cluster.nodes[j], cluster.nodes[i]) == kNone)
          members[i].inputs &= ~(1u << j);
      }
    }
  }
}

void ClusterLayout::add_batch(Index node, int64_t rows) {
  require(num_slots() + rows < std::numeric_limits<Slot>::max(),
          "the network is too large for clusters");
  batches.push_back({num_slots(), static_cast<Index>(rows), 1, {node, kNone, kNone, kNone}});
  starts.push_back(num_slots() + batches.back().size());
}

// Counts the ports and rows of each node, and the rows of each group, and assigns their slots.
void ClusterLayout::form_batches(const Skeleton& skeleton, const Cover& cover) {
  const Index nodes = graph_->num_nodes();
  Buffer<int64_t> rows(nodes + groups.size(), 0);
  port_offsets_.assign(nodes + 1, 0);
  for (Index node = 0; node < nodes; ++node) {
    const auto first = cover.covered.begin();
    rows[node] = std::count(first + skeleton.begin(node), first + skeleton.end(node), false);
    port_offsets_[node + 1] = static_cast<Index>(rows[node]);
  }
  for_each_member(groups, cover, [&](Index group, const ClusterGroup::Member& member, Index node) {
    ++port_offsets_[node + 1];
    rows[node] += std::popcount(member.inputs) + 1;
    rows[nodes + group] += std::popcount(member.inputs);
  });
  std::partial_sum(port_offsets_.begin(), port_offsets_.end(), port_offsets_.begin());
  starts.push_back(0);
  for (Index node = 0; node < nodes; ++node) {
    positions.push_back({num_slots(), node});
    add_batch(node, rows[node]);
  }
  for (std::size_t group = 0; group < groups.size(); ++group) add_batch(kNone, rows[nodes + group]);
}

// Records where each port and each member reads, and which batch reads each slot.
void ClusterLayout::link(const Skeleton& skeleton, const Cover& cover, Context& context) {
  ports_.resize(port_offsets_.back());
  neighbour.assign(num_slots(), 0);
  Buffer<Index> next_port = port_offsets_;
  Buffer<Slot> next_row = starts;

  // A lone edge needs no cluster between its ends: each reads what the other writes.
  Buffer<Slot> row_of(skeleton.num_arcs());
  for (Index node = 0; node < num_nodes(); ++node) {
    for (Index arc = skeleton.begin(node); arc < skeleton.end(node); ++arc) {
      if (!cover.covered[arc]) row_of[arc] = next_row[node]++;
    }
  }
  Pace pace(context);
  for (Index node = 0; node < num_nodes(); ++node, pace()) {
    for (Index arc = skeleton.begin(node); arc < skeleton.end(node); ++arc) {
      if (cover.covered[arc]) continue;
      const Index other = neighbour[row_of[arc]] = skeleton.neighbour(arc);
      const bool listens = !graph_->directed() || graph_->arc(other, node) != kNone;
      ports_[next_port[node]++] = {row_of[skeleton.reverse(arc)], listens, 1};
    }
  }

  for_each_member(groups, cover, [&](Index group, ClusterGroup::Member& member, Index node) {
    const Index batch = num_nodes() + group;
    const auto most = static_cast<uint8_t>(std::popcount(member.inputs));
    member.source = next_row[node];
    ports_[next_port[node]++] = {next_row[batch], most, static_cast<uint8_t>(most + 1)};
    for (int m = 0; m <= most; ++m) neighbour[next_row[node]++] = batch;
    for (int m = 0; m < most; ++m) neighbour[next_row[batch]++] = node;
  });
}

}  // namespace cascadence
