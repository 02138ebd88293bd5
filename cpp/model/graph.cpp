// Builds the adjacency lists from an edge list by a parallel counting sort: count each node's arcs,
// scatter them to their lists, then sort each list and drop its repeats.

#include "model/graph.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/require.hpp"

namespace cascadence {
namespace {

constexpr int64_t kCheckEvery = 1 << 18;
constexpr std::size_t kArcsAhead = 32;  // how many arcs ahead to prefetch

// In whose list an arc goes: its target's, its source's, or for an undirected edge both.
enum class ListedBy { target, source, both };

struct Arc {
  Index owner, other;  // `other` goes in the list of `owner`
};

// Calls visit(arcs, count) on chunks of some thousands of arcs, without self-loops. Each thread
// scans all edges and keeps the arcs that its own range of nodes owns, so no two threads write to
// the same list. A chunk is padded with `kArcsAhead` valid entries, for prefetching.
template <class Visit>
void for_chunks_of_arcs(int64_t num_nodes, std::span<const Index> ends, ListedBy listed_by,
                        Context& context, Visit visit) {
  constexpr int kMostThreads = 8;  // each scans all edges, so more gain nothing
  constexpr std::size_t kChunk = 8192;
  const int parts = std::min(context.threads_for(std::ssize(ends) / 64), kMostThreads);
  context.for_each(parts, parts, [&](int64_t part, int) {
    const int64_t first = num_nodes * part / parts, last = num_nodes * (part + 1) / parts;
    const auto owns = [&](Index node) { return (node >= first) & (node < last); };
    std::vector<Arc> arcs(std::min(kChunk, ends.size()) + kArcsAhead + 1, Arc{});
    for (std::size_t begin = 0; begin < ends.size(); begin += kChunk) {
      context.check();
      std::size_t count = 0;
      for (std::size_t i = begin; i < std::min(begin + kChunk, ends.size()); i += 2) {
        const Index source = ends[i], target = ends[i + 1];
        // Without branches: an arc is always written, and kept only if `count` advances.
        arcs[count] = {target, source};
        count += (listed_by != ListedBy::source) & (source != target) & owns(target);
        arcs[count] = {source, target};
        count += (listed_by != ListedBy::target) & (source != target) & owns(source);
      }
      std::fill_n(&arcs[count], kArcsAhead, arcs[count > 0 ? count - 1 : 0]);
      visit(arcs.data(), count);
    }
  });
}

// Sorts the list in place and drops repeats. Returns its new size.
Index sort_unique(Index* nodes, Index size) {
  constexpr Index kShort = 64;  // up to here, the rank sort below is quicker than std::sort
  if (size > kShort) {
    if (!std::is_sorted(nodes, nodes + size)) std::sort(nodes, nodes + size);
    return static_cast<Index>(std::unique(nodes, nodes + size) - nodes);
  }
  // Rank sort: an entry's place is the number of smaller entries, which vectorises and has no
  // branches. Repeats land on the same place, and leave gaps of kNone that are removed at the end.
  constexpr Index kVector = 4;
  Index padded[kShort], sorted[kShort];
  const Index padded_size = (size + kVector - 1) / kVector * kVector;
  std::fill(std::copy_n(nodes, size, padded), padded + padded_size, kMaxNodes);
  std::fill_n(sorted, size, kNone);
  for (Index i = 0; i < size; ++i) {
    Index smaller = 0;
    for (Index j = 0; j < padded_size; ++j) smaller += padded[j] < padded[i];
    sorted[smaller] = padded[i];
  }
  return static_cast<Index>(std::remove_copy(sorted, sorted + size, nodes, kNone) - nodes);
}

// Sorts each list, drops its repeats, and closes the gaps that they leave between lists.
void sort_and_merge(Adjacency& lists, Context& context) {
  const int64_t num_nodes = std::ssize(lists.offsets) - 1;
  Index* const nodes = lists.nodes.data();
  Buffer<Index> kept(num_nodes);
  context.for_ranges(num_nodes, std::ssize(lists.nodes), [&](int64_t begin, int64_t end) {
    for (int64_t node = begin; node < end; ++node) {
      kept[node] =
          sort_unique(nodes + lists.offsets[node], lists.offsets[node + 1] - lists.offsets[node]);
    }
  });
  Index size = 0;
  for (int64_t node = 0; node < num_nodes; ++node) {
    const Index first = lists.offsets[node];
    if (first != size) std::copy(nodes + first, nodes + first + kept[node], nodes + size);
    lists.offsets[node] = size;
    size += kept[node];
  }
  lists.offsets[num_nodes] = size;
  lists.nodes.resize(size);
  if (lists.nodes.capacity() > 1.1 * size) lists.nodes.shrink_to_fit();
}

// The adjacency lists of the edges in `ends`, which holds source, target, source, target ...
// `listed_by` says in the list of which end an edge goes.
Adjacency build(int64_t num_nodes, std::span<const Index> ends, ListedBy listed_by,
                Context& context) {
  Adjacency lists;
  lists.offsets.assign(num_nodes + 1, 0);
  Index* const counts = lists.offsets.data() + 1;
  for_chunks_of_arcs(num_nodes, ends, listed_by, context, [&](const Arc* arcs, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      __builtin_prefetch(counts + arcs[i + kArcsAhead].owner, 1);
      ++counts[arcs[i].owner];
    }
  });
  std::partial_sum(lists.offsets.begin(), lists.offsets.end(), lists.offsets.begin());
  lists.nodes.resize(lists.offsets.back());
  Buffer<Index> next = lists.offsets;
  for_chunks_of_arcs(num_nodes, ends, listed_by, context, [&](Arc* arcs, std::size_t count) {
    // Two passes, so that both random accesses can be prefetched. The first replaces each arc's
    // owner by its position in `lists.nodes`, and the second writes there.
    for (std::size_t i = 0; i < count; ++i) {
      __builtin_prefetch(next.data() + arcs[i + kArcsAhead].owner, 1);
      arcs[i].owner = next[arcs[i].owner]++;
    }
    for (std::size_t i = 0; i < count; ++i) {
      __builtin_prefetch(lists.nodes.data() + arcs[std::min(i + kArcsAhead, count - 1)].owner, 1);
      lists.nodes[arcs[i].owner] = arcs[i].other;
    }
  });
  sort_and_merge(lists, context);
  return lists;
}

}  // namespace

// Builds the graph from `ends`, which holds source, target, source, target ... Self-loops are
// counted and dropped, and repeats are merged.
Graph::Graph(int64_t num_nodes, std::span<const Index> ends, bool directed, Context& context)
    : directed_(directed) {
  require(num_nodes >= 0 && num_nodes <= kMaxNodes, "the number of nodes is out of range");
  require(ends.size() % 2 == 0, "an edge needs two ends");
  require(std::ssize(ends) / (directed ? 2 : 1) <= kMaxArcs, "there are too many edges");
  for (std::size_t i = 0; i < ends.size(); i += 2) {
    require(std::min(ends[i], ends[i + 1]) >= 0 && std::max(ends[i], ends[i + 1]) < num_nodes,
            "an edge names a node that does not exist");
    self_loops_ += ends[i] == ends[i + 1];
  }
  in_ = build(num_nodes, ends, directed ? ListedBy::target : ListedBy::both, context);
  if (directed) out_ = build(num_nodes, ends, ListedBy::source, context);
}

// For each arc, the arc that runs the other way, or kNone.
Buffer<Index> Graph::reverse_arcs(Context& context) const {
  // Targets come in rising order, so a cursor in each source's sorted list only moves forward.
  Buffer<Index> reverse(num_arcs()), cursor = in_.offsets;
  for (Index target = 0; target < num_nodes(); ++target) {
    for (Index arc = in_.offsets[target]; arc < in_.offsets[target + 1]; ++arc) {
      if (arc % kCheckEvery == 0) context.check();
      const Index source = in_.nodes[arc];
      Index& at = cursor[source];
      if (directed_) {
        const Index end = in_.offsets[source + 1];
        while (at < end && in_.nodes[at] < target) ++at;
        reverse[arc] = at < end && in_.nodes[at] == target ? at : kNone;
      } else {
        reverse[arc] = at++;
      }
    }
  }
  return reverse;
}

}  // namespace cascadence
