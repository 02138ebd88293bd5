// A port is a node's place in one cluster, where an edge in no cluster counts as a cluster of two.
// A group is up to four clusters of equal size, one in each SIMD lane.

#include "message_passing/clusters/linearisation.hpp"

#include <algorithm>
#include <bit>

#include "message_passing/clusters/cluster_equations.hpp"

namespace cascadence {
namespace {

// Numbers the ports. Returns, for the first slot that each port writes, the port's number.
Buffer<Index> number_ports(const ClusterLayout& layout, Buffer<Index>& node_of_port) {
  Buffer<Index> port_at(layout.starts[layout.num_nodes()], kNone);
  for (Index node = 0; node < layout.num_nodes(); ++node) {
    Slot slot = layout.starts[node];
    for (const Port& port : layout.ports(node)) {
      port_at[slot] = static_cast<Index>(node_of_port.size());
      node_of_port.push_back(node);
      slot += port.rows;
    }
  }
  return port_at;
}

// An edge in no cluster transmits with its target's F(1). Its ports read straight from a node.
void add_lone_edges(const ClusterLayout& layout, const ResponseTable& responses,
                    const Buffer<Index>& port_at, Transmissions& found) {
  Index number = 0;
  for (Index node = 0; node < layout.num_nodes(); ++node) {
    for (const Port& port : layout.ports(node)) {
      if (port.most > 0 && port.source < layout.starts[layout.num_nodes()]) {
        found.from.push_back(port_at[port.source]);
        found.to.push_back(number);
        found.chances.push_back(responses[node][1]);
      }
      ++number;
    }
  }
}

}  // namespace

// For each two ports of a cluster, the chance that the first node alone sets off the second, by any
// route within that cluster. These give the cascade condition.
Transmissions transmissions(const ClusterLayout& layout, const ResponseTable& responses,
                            Context& context) {
  const Buffer<double> no_seeds(layout.num_nodes(), 0.0);
  const ClusterEquations equations(layout, responses, no_seeds, context);
  Transmissions found;
  const Buffer<Index> port_at = number_ports(layout, found.node_of_port);
  add_lone_edges(layout, responses, port_at, found);

  // Each group writes its own stretch of the entries, so threads share none.
  const int64_t num_groups = std::ssize(layout.groups);
  Buffer<int64_t> first_entry(num_groups, 0);
  int64_t entries = std::ssize(found.chances);
  for (int64_t g = 0; g < num_groups; ++g) {
    const ClusterGroup& group = layout.groups[g];
    first_entry[g] = entries;
    entries += group.used * group.size * (group.size - 1);
  }
  found.from.resize(entries);
  found.to.resize(entries);
  found.chances.resize(entries);

  State state(layout.num_slots(), 0.0);
  const auto response_of = [&](const ClusterGroup::Member& member) -> const ResponseRow& {
    return responses[found.node_of_port[port_at[member.source]]];
  };

  // Solves a group's clusters with one member certain to be active, and the others unhelped from
  // outside. `tails` gets, for each member and each m from 1, the chance of m or more active
  // inputs.
  const auto solve_from = [&](int64_t g, int start, Workspace& work, double* tails) {
    const ClusterGroup& group = layout.groups[g];
    for (int lane = 0; lane < group.used; ++lane) {
      for (int i = 0; i < group.size; ++i) {
        const ClusterGroup::Member& member = group.members[lane][i];
        const ResponseRow& f = response_of(member);
        for (int m = 0; m <= std::popcount(member.inputs); ++m)
          state[member.source + m] = i == start ? 1.0 : f[m];
      }
    }
    equations.update(layout.num_nodes() + static_cast<Index>(g), state.data(), work, tails);
  };

  const int64_t cost = layout.slot_cost * layout.num_slots() * kMaxClusterSize;
  context.for_ranges(num_groups, cost, [&](int64_t begin, int64_t end) {
    Workspace work;
    double tails[kLanes * kMaxClusterSize * kMaxClusterSize];
    for (int64_t g = begin; g < end; ++g) {
      context.check();
      const ClusterGroup& group = layout.groups[g];
      int64_t entry = first_entry[g];
      for (int start = 0; start < group.size; ++start) {
        solve_from(g, start, work, tails);
        const double* tail = tails;
        for (int lane = 0; lane < group.used; ++lane) {
          for (int i = 0; i < group.size; ++i) {
            const ClusterGroup::Member& member = group.members[lane][i];
            const ResponseRow& f = response_of(member);
            double chance = 0;  // the mean of F, summed by parts
            for (int m = 1; m <= std::popcount(member.inputs); ++m)
              chance += *tail++ * (f[m] - f[m - 1]);
            if (i == start) continue;
            found.from[entry] = port_at[group.members[lane][start].source];
            found.to[entry] = port_at[member.source];
            found.chances[entry++] = chance;
          }
        }
      }
    }
  });
  return found;
}

}  // namespace cascadence
