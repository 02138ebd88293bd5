#include <pybind11/complex.h>

#include "bindings/glue.hpp"
#include "message_passing/clusters/cluster_equations.hpp"
#include "message_passing/clusters/linearisation.hpp"
#include "message_passing/equations/counted_equations.hpp"
#include "message_passing/equations/independent_equations.hpp"
#include "message_passing/equations/layered_equations.hpp"
#include "message_passing/equations/weighted_equations.hpp"
#include "message_passing/solver/sensitivity.hpp"
#include "message_passing/solver/steady_state.hpp"
#include "message_passing/solver/trajectory.hpp"

namespace cascadence::bindings {
namespace {

template <class Map, class AnyLayout>
auto counted_constructor() {
  return py::init(
      [](const AnyLayout& layout, const ResponseTable& responses, const Array<double>& seeds,
         const Options& options) { return make<Map>(options, layout, responses, view(seeds)); });
}

// Binds the systems of message-passing equations, one for each rule of adoption.
void register_equations(py::module_& module) {
  // Equations hold references to their first two arguments.
  const py::keep_alive<1, 2> keep_layout;
  const py::keep_alive<1, 3> keep_responses;
  py::class_<MonotoneMap>(module, "MonotoneMap")
      .def_property_readonly("wiring", [](const MonotoneMap& map) { return &map.wiring(); })
      .def(
          "count_by",
          [](MonotoneMap& map, const Array<int64_t>& values) {
            map.count_by(NodeValues(map.wiring().num_nodes(), view(values)));
          },
          "values"_a)
      .def(
          "initial_state",
          [](const MonotoneMap& map, const Options& options) {
            return to_numpy(
                run(options, [&](Context& context) { return map.initial_state(context); }));
          },
          "options"_a);
  py::class_<Equations, MonotoneMap>(module, "Equations");
  py::class_<CountedEquations, Equations>(module, "CountedEquations")
      .def(counted_constructor<CountedEquations, MessageLayout>(), "layout"_a, "responses"_a,
           "seeds"_a, "options"_a, keep_layout, keep_responses);
  py::class_<ClusterEquations, MonotoneMap>(module, "ClusterEquations")
      .def(counted_constructor<ClusterEquations, ClusterLayout>(), "layout"_a, "responses"_a,
           "seeds"_a, "options"_a, keep_layout, keep_responses);

  using Layers = std::vector<std::pair<const Graph*, const ResponseTable*>>;
  py::class_<LayeredEquations, Equations>(module, "LayeredEquations")
      .def(py::init([](const MessageLayout& layout, const Layers& given, const Array<Index>& needs,
                       const Array<double>& susceptible, const Array<double>& seeds,
                       const Options& options) {
             std::vector<LayerModel> layers;
             for (const auto& [graph, table] : given) layers.push_back({graph, table});
             return make<LayeredEquations>(options, layout, layers, view(needs), view(susceptible),
                                           view(seeds));
           }),
           "layout"_a, "layers"_a, "needs"_a, "susceptible"_a, "seeds"_a, "options"_a, keep_layout,
           keep_responses);

  py::class_<IndependentEquations, Equations>(module, "IndependentEquations")
      .def(py::init([](const MessageLayout& layout, const Array<double>& chances,
                       const Array<double>& susceptible, const Array<double>& seeds,
                       const Options& options) {
             return make<IndependentEquations>(options, layout, view(chances), view(susceptible),
                                               view(seeds));
           }),
           // The equations view these two arrays, so neither may be a temporary conversion.
           "layout"_a, py::arg("chances").noconvert(), py::arg("susceptible").noconvert(),
           "seeds"_a, "options"_a, keep_layout, py::keep_alive<1, 3>(), py::keep_alive<1, 4>());

  module.attr("USUAL_LEVEL") = WeightedSums::kUsualLevel;
  py::class_<WeightedSums>(module, "WeightedSums")
      .def(py::init([](const MessageLayout& layout, const WeightedResponses& weighted,
                       double frequency, const Array<std::complex<double>>& coefficients,
                       double error, int level, const Options& options) {
             const auto modes = view(coefficients);
             return make<WeightedSums>(options, layout, weighted,
                                       Series{frequency, {modes.begin(), modes.end()}, error},
                                       level);
           }),
           "layout"_a, "responses"_a, "frequency"_a, "coefficients"_a, "error"_a, "level"_a,
           "options"_a, keep_layout, keep_responses)
      .def_property_readonly(
          "arcs_on_lattice",
          [](const WeightedSums& sums) { return sums.arcs_by(WeightedSums::Summation::lattice); })
      .def_property_readonly(
          "arcs_by_series",
          [](const WeightedSums& sums) { return sums.arcs_by(WeightedSums::Summation::series); })
      .def_property_readonly("work", &WeightedSums::work)
      .def("expect_steps", &WeightedSums::expect_steps, "steps"_a)
      .def(
          "raise_all",
          [](WeightedSums& sums, const Options& options) {
            return run(options, [&](Context& context) { return sums.raise_all(context); });
          },
          "options"_a)
      .def(
          "refine",
          [](WeightedSums& sums, const Array<double>& state, double gap, int most_levels,
             const Options& options) {
            return run(options, [&](Context& context) {
              return WeightedEquations::refine(sums, view(state), gap, most_levels, context);
            });
          },
          "state"_a, "gap"_a, "most_levels"_a, "options"_a);
  py::class_<WeightedEquations, Equations>(module, "WeightedEquations")
      .def(py::init([](const WeightedSums& sums, const Array<double>& seeds, int sign,
                       const Options& options) {
             std::optional<Side> side;
             if (sign != 0) side = sign < 0 ? Side::below : Side::above;
             return make<WeightedEquations>(options, sums, view(seeds), side);
           }),
           "sums"_a, "seeds"_a, "side"_a, "options"_a, py::keep_alive<1, 2>());
}

// Binds the layouts, which say where in a state each message is stored.
void register_layouts(py::module_& module) {
  py::class_<Wiring>(module, "Wiring")
      .def(
          "zeros",
          [](const Wiring& wiring, const Options& options) {
            return to_numpy(run(options, [&](Context&) { return State(wiring.num_slots(), 0.0); }));
          },
          "options"_a)
      .def(
          "by_node",
          [](const Wiring& wiring, const Array<double>& state, const Options& options) {
            return to_numpy(run(
                options, [&](Context& context) { return wiring.by_node(view(state), context); }));
          },
          "state"_a, "options"_a);

  py::class_<MessageLayout, Wiring>(module, "MessageLayout")
      .def(py::init([](std::shared_ptr<Graph> graph, const Options& options) {
             return run(options, [&](Context& context) {
               return std::make_unique<MessageLayout>(graph, context);
             });
           }),
           "graph"_a, "options"_a)
      .def(
          "by_arc",
          [](const MessageLayout& layout, const Array<double>& state, const Options& options) {
            return to_numpy(run(
                options, [&](Context& context) { return layout.by_arc(view(state), context); }));
          },
          "state"_a, "options"_a);

  module.attr("MAX_CLUSTER_SIZE") = kMaxClusterSize;
  py::class_<ClusterLayout, Wiring>(module, "ClusterLayout")
      .def(py::init([](std::shared_ptr<Graph> graph, int cluster_size, const Options& options) {
             return run(options, [&](Context& context) {
               return std::make_unique<ClusterLayout>(graph, cluster_size, context);
             });
           }),
           "graph"_a, "cluster_size"_a, "options"_a)
      .def(
          "transmissions",
          [](const ClusterLayout& layout, const ResponseTable& responses, const Options& options) {
            Transmissions found = run(options, [&](Context& context) {
              return transmissions(layout, responses, context);
            });
            return py::make_tuple(to_numpy(std::move(found.node_of_port)),
                                  to_numpy(std::move(found.from)), to_numpy(std::move(found.to)),
                                  to_numpy(std::move(found.chances)));
          },
          "responses"_a, "options"_a)
      .def_readonly("edge_share", &ClusterLayout::edge_share)
      .def_readonly("triangle_share", &ClusterLayout::triangle_share);

  module.def(
      "clustering",
      [](const Graph& graph, const Options& options) {
        return run(options, [&](Context& context) { return clustering(graph, context); });
      },
      "graph"_a, "options"_a);
}

}  // namespace

// Binds all of message passing: the layouts and equations above, and the solvers.
void register_message_passing(py::module_& module) {
  register_layouts(module);
  register_equations(module);

  module.def(
      "find_steady_state",
      [](const MonotoneMap& map, double tolerance, int64_t max_rounds, const Array<double>& floor,
         const Options& options) {
        SteadyState result = run(options, [&](Context& context) {
          return find_steady_state(map, tolerance, max_rounds, context, view(floor));
        });
        return py::make_tuple(to_numpy(std::move(result.state)), result.rho, result.rho_lower,
                              result.rho_upper, result.converged, result.rounds,
                              to_numpy(std::move(result.still_rising)));
      },
      "equations"_a, "tolerance"_a, "max_rounds"_a, "floor"_a, "options"_a);

  module.def(
      "rough_floor",
      [](const MonotoneMap& map, const Options& options) {
        return to_numpy(run(options, [&](Context& context) { return rough_floor(map, context); }));
      },
      "equations"_a, "options"_a);

  module.def(
      "reaches",
      [](const MonotoneMap& map, double target, double distance, Array<double>& floor,
         const Options& options) {
        const std::span state(floor.mutable_data(), floor.size());
        return run(options, [&](Context& context) {
          return reaches(map, target, distance, state, context);
        });
      },
      "equations"_a, "target"_a, "distance"_a, "floor"_a, "options"_a);

  module.def(
      "take_steps",
      [](const Equations& equations, int64_t steps, const WithArrays<Timing>& timing,
         const Options& options) {
        Trajectory result = run(options, [&](Context& context) {
          return take_timed_steps(equations, timing, steps, context);
        });
        return py::make_tuple(to_numpy(std::move(result.state)), to_numpy(std::move(result.rho)));
      },
      "equations"_a, "steps"_a, "timing"_a, "options"_a);

  module.def(
      "one_step_from",
      [](const Equations& equations, const Array<double>& state, const Options& options) {
        return to_numpy(run(options, [&](Context& context) {
          return one_step_from(equations, view(state), context);
        }));
      },
      "equations"_a, "state"_a, "options"_a);

  module.def(
      "sensitivity",
      [](const Equations& equations, std::optional<int64_t> steps, const Options& options,
         double tolerance) {
        Sensitivity result = run(options, [&](Context& context) {
          return steps ? sensitivity_after(equations, *steps, context)
                       : steady_sensitivity(equations, tolerance, context);
        });
        return py::make_tuple(to_numpy(std::move(result.slopes)), result.converged);
      },
      "equations"_a, "steps"_a, "options"_a, "tolerance"_a = kSensitivityTolerance);
}

}  // namespace cascadence::bindings
