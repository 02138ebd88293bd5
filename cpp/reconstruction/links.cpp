#include "reconstruction/links.hpp"

#include "model/ranking.hpp"
#include "spectral/two_core.hpp"

namespace cascadence {
namespace {

// Calls visit(source, target, chance) for each arc along which the observations allow influence.
template <class Visit>
void for_each_possible_influence(const CascadeModel& model, std::span<const TimeWindow> windows,
                                 Context& context, Visit visit) {
  const Adjacency& in = model.network->in();
  Pace pace(context);
  for (Index target = 0; target < model.network->num_nodes(); ++target, pace()) {
    const Index last_step = std::min(windows[target].last, model.steps);
    for (Index arc = in.offsets[target]; arc < in.offsets[target + 1]; ++arc) {
      const Index source = in.nodes[arc];
      if (model.chances[arc] > 0 && windows[source].first < last_step) {
        visit(source, target, model.chances[arc]);
      }
    }
  }
}

Graph graph_of_links(const CascadeModel& model, std::span<const TimeWindow> windows,
                     Context& context) {
  Buffer<Index> ends;
  for_each_possible_influence(model, windows, context, [&](Index source, Index target, double) {
    ends.push_back(source);
    ends.push_back(target);
  });
  return Graph(model.network->num_nodes(), ends, false, context);
}

// A depth-first search from each observed adopter, which passes no node that is known to be
// inactive.
Buffer<Index> label_outbreaks(const Graph& graph, std::span<const TimeWindow> windows,
                              Index never) {
  Buffer<Index> labels(graph.num_nodes(), kNone), stack;
  Index count = 0;
  for (Index start = 0; start < graph.num_nodes(); ++start) {
    if (windows[start].last == never || labels[start] != kNone) continue;
    labels[start] = count;
    stack.push_back(start);
    while (!stack.empty()) {
      const Index node = stack.back();
      stack.pop_back();
      for (const Index other : graph.in()[node]) {
        if (windows[other].first == never || labels[other] != kNone) continue;
        labels[other] = count;
        stack.push_back(other);
      }
    }
    ++count;
  }
  return labels;
}

// Gives each node, from the highest degree down, the first colour that no neighbour has yet.
std::vector<Buffer<Index>> greedy_colouring(const Graph& graph, Context& context) {
  std::vector<Buffer<Index>> colours;
  Buffer<Index> colour_of(graph.num_nodes(), kNone);
  std::vector<Index> barred_for;  // per colour: the last node that had a neighbour of that colour
  Pace pace(context);
  for (const Index node : by_falling_degree(graph)) {
    pace();
    for (const Index other : graph.in()[node]) {
      if (colour_of[other] != kNone) barred_for[colour_of[other]] = node;
    }
    Index colour = 0;
    while (colour < std::ssize(colours) && barred_for[colour] == node) ++colour;
    if (colour == std::ssize(colours)) {
      colours.emplace_back();
      barred_for.push_back(kNone);
    }
    colour_of[node] = colour;
  }
  // In the order of the nodes, which is that of their messages in memory.
  for (Index node = 0; node < graph.num_nodes(); ++node) colours[colour_of[node]].push_back(node);
  return colours;
}

}  // namespace

LinkGraph::LinkGraph(const CascadeModel& model, std::span<const TimeWindow> windows,
                     Context& context)
    : graph(graph_of_links(model, windows, context)),
      chances(graph.num_arcs(), 0.0),
      outbreaks(label_outbreaks(graph, windows, model.never())),
      colours(greedy_colouring(graph, context)) {
  const auto note_chance = [&](Index source, Index target, double chance) {
    chances[graph.arc(source, target)] = chance;
  };
  for_each_possible_influence(model, windows, context, note_chance);

  const Buffer<double> all_nodes(graph.num_nodes(), 1.0);
  for (const Index part : classify_two_core(graph, all_nodes)) in_two_core.push_back(part != kNone);
}

}  // namespace cascadence
