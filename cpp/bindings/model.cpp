#include "bindings/glue.hpp"
#include "ensemble/binomial.hpp"
#include "model/live_edges.hpp"
#include "model/rewire.hpp"
#include "model/weighted_responses.hpp"
#include "runtime/require.hpp"

namespace cascadence::bindings {

// Binds the inputs that simulation and theory share: graphs, responses, timing and live edges.
void register_model(py::module_& module) {
  module.attr("MAX_NODES") = kMaxNodes;
  module.attr("MAX_ARCS") = kMaxArcs;

  py::class_<Graph, std::shared_ptr<Graph>>(module, "Graph")
      .def(py::init([](int64_t num_nodes, const Array<Index>& ends, bool directed,
                       const Options& options) {
             return run(options, [&](Context& context) {
               return std::make_shared<Graph>(num_nodes, view(ends), directed, context);
             });
           }),
           "num_nodes"_a, "ends"_a, "directed"_a, "options"_a)
      .def_property_readonly("num_nodes", [](const Graph& graph) { return graph.num_nodes(); })
      .def_property_readonly("directed", [](const Graph& graph) { return graph.directed(); })
      .def_property_readonly("self_loops", [](const Graph& graph) { return graph.self_loops(); })
      .def_property_readonly(
          "offsets", [](py::handle self) { return borrow(self.cast<Graph&>().in().offsets, self); })
      .def_property_readonly(
          "sources", [](py::handle self) { return borrow(self.cast<Graph&>().in().nodes, self); });

  py::class_<ResponseTable>(module, "ResponseTable")
      .def(py::init([](const Array<double>& values, const Array<int64_t>& starts,
                       const Array<Index>& lengths, const Array<Index>& row_of_node) {
             return std::make_unique<ResponseTable>(view(values), view(starts), view(lengths),
                                                    view(row_of_node));
           }),
           "values"_a, "starts"_a, "lengths"_a, "row_of_node"_a);

  py::class_<WithArrays<Timing>>(module, "Timing")
      .def(py::init([](const Array<double>& rates, const Array<double>& spontaneous, double noise,
                       const Array<double>& susceptible) {
             require(rates.size() > 0, "give one rate, or one for each node");
             KeptArrays kept;
             const std::span<const double> given = kept.view(rates);
             const Timing timing{.rate = *std::max_element(given.begin(), given.end()),
                                 .spontaneous = kept.view(spontaneous),
                                 .noise = noise,
                                 .susceptible = kept.view(susceptible),
                                 .node_rates = given.first(given.size() > 1 ? given.size() : 0)};
             return WithArrays<Timing>{timing, std::move(kept)};
           }),
           py::kw_only(), "rates"_a, "spontaneous"_a, "noise"_a, "susceptible"_a);

  module.attr("CURVE_TERMS") = Curve::kTerms;
  py::class_<WeightedResponses>(module, "WeightedResponses")
      .def(py::init([](const Graph& graph, const Array<double>& shares, const Array<double>& nodes,
                       const Array<double>& knots, const Array<double>& coefficients, bool jumps) {
             std::optional<Curve> curve;
             if (knots.size() > 0) curve.emplace(view(knots), view(coefficients));
             return std::make_unique<WeightedResponses>(graph, view(shares), view(nodes),
                                                        std::move(curve), jumps);
           }),
           "graph"_a, "shares"_a, "nodes"_a, "knots"_a, "coefficients"_a, "jumps"_a,
           py::keep_alive<1, 2>())
      .def(
          "at",
          [](const WeightedResponses& responses, const Array<Index>& nodes,
             const Array<double>& shares) {
            require(nodes.size() == shares.size(), "each node needs one share");
            Buffer<double> values(nodes.size());
            for (std::size_t i = 0; i < values.size(); ++i) {
              const Index node = nodes.data()[i];
              require(node >= 0 && node < responses.graph().num_nodes(), "a node does not exist");
              values[i] = responses[node](shares.data()[i]);
            }
            return to_numpy(std::move(values));
          },
          "nodes"_a, "shares"_a);

  module.def(
      "independent_responses",
      [](const Graph& graph, const Array<double>& chances, const Array<double>& susceptible) {
        return independent_responses(graph, view(chances), view(susceptible));
      },
      "graph"_a, "chances"_a, "susceptible"_a, py::keep_alive<0, 1>());

  py::class_<LiveEdges>(module, "LiveEdges")
      .def(py::init([](const Graph& graph, const Array<double>& chances, bool independent,
                       const Array<double>& susceptible) {
             return std::make_unique<LiveEdges>(graph, view(chances), independent,
                                                view(susceptible));
           }),
           "graph"_a, "chances"_a, "independent"_a, "susceptible"_a, py::keep_alive<1, 2>());
  module.def(
      "delayed_edges",
      [](const Graph& graph, const Array<double>& chances, const Array<double>& susceptible,
         double tries, double fade, const WithArrays<Timing>& timing) {
        return std::make_unique<LiveEdges>(graph, view(chances), view(susceptible),
                                           Tries{tries, fade}, timing);
      },
      "graph"_a, "chances"_a, "susceptible"_a, "tries"_a, "fade"_a, "timing"_a,
      py::keep_alive<0, 1>());

  module.def(
      "rewire",
      [](const Array<Index>& ends, int64_t movable, bool directed, uint64_t random_key,
         const Options& options) {
        return to_numpy(run(options, [&](Context& context) {
          return rewire(view(ends), movable, directed, random_key, context);
        }));
      },
      "ends"_a, "movable"_a, "directed"_a, "random_key"_a, "options"_a);

  module.def(
      "binomial_averages",
      [](const ResponseTable& responses, const Array<Index>& trials, const Array<double>& q,
         const Options& options) {
        BinomialAverages result = run(options, [&](Context& context) {
          return binomial_averages(responses, view(trials), view(q), context);
        });
        return py::make_tuple(to_numpy(std::move(result.values)),
                              to_numpy(std::move(result.derivatives)));
      },
      "responses"_a, "trials"_a, "q"_a, "options"_a);
}

}  // namespace cascadence::bindings
