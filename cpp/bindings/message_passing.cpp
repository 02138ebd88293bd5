#include "bindings/glue.hpp"
#include "clusters/cluster_equations.hpp"
#include "message_passing/sensitivity.hpp"
#include "message_passing/solve.hpp"

namespace cascadence::bindings {
namespace {

template <class Map, class Places, class Solve>
auto solve_with(const Places& layout, const Posed& posed, const Options& options, Solve solve) {
  return run(options,
             [&](Context& context) { return solve(Map(layout, posed.problem, context), context); });
}

// What any equations can be asked. The class of the layout tells Python's calls apart.
template <class Map, class Places>
void register_steady_state(py::module_& module) {
  module.def("find_steady_state", [](const Places& layout, const Posed& posed, double tolerance,
                                     int64_t max_rounds, const Options& options) {
    SteadyState result =
        solve_with<Map>(layout, posed, options, [&](const Map& map, Context& context) {
          return find_steady_state(map, tolerance, max_rounds, context);
        });
    return py::make_tuple(to_numpy(std::move(result.state)), result.rho, result.converged,
                          result.rounds, to_numpy(std::move(result.still_rising)));
  });

  module.def("reaches", [](const Places& layout, const Posed& posed, double target, double distance,
                           Array<double>& floor, const Options& options) {
    const std::span state(floor.mutable_data(), floor.size());
    return solve_with<Map>(layout, posed, options, [&](const Map& map, Context& context) {
      return reaches(map, target, distance, state, context);
    });
  });
}

void register_layouts(py::module_& module) {
  py::class_<Wiring>(module, "Wiring")
      .def_property_readonly("num_slots", [](const Wiring& wiring) { return wiring.num_slots(); })
      .def("by_node", [](const Wiring& wiring, const Array<double>& state, const Options& options) {
        return to_numpy(
            run(options, [&](Context& context) { return wiring.by_node(view(state), context); }));
      });

  py::class_<Layout, Wiring>(module, "Layout")
      .def(py::init([](std::shared_ptr<Graph> graph, const Options& options) {
        return run(options,
                   [&](Context& context) { return std::make_unique<Layout>(graph, context); });
      }))
      .def("by_arc", [](const Layout& layout, const Array<double>& state, const Options& options) {
        return to_numpy(
            run(options, [&](Context& context) { return layout.by_arc(view(state), context); }));
      });

  module.attr("MAX_CLUSTER_SIZE") = kMaxClusterSize;
  py::class_<ClusterLayout, Wiring>(module, "ClusterLayout")
      .def(py::init([](std::shared_ptr<Graph> graph, int cluster_size, const Options& options) {
        return run(options, [&](Context& context) {
          return std::make_unique<ClusterLayout>(graph, cluster_size, context);
        });
      }))
      .def_readonly("edge_share", &ClusterLayout::edge_share)
      .def_readonly("triangle_share", &ClusterLayout::triangle_share);

  module.def("clustering", [](const Graph& graph, const Options& options) {
    return run(options, [&](Context& context) { return clustering(graph, context); });
  });
}

}  // namespace

void register_message_passing(py::module_& module) {
  register_layouts(module);
  register_steady_state<Equations, Layout>(module);
  register_steady_state<ClusterEquations, ClusterLayout>(module);

  module.def("take_steps", [](const Layout& layout, const Posed& posed, int64_t steps,
                              const TimingParts& parts, const Options& options) {
    const Timing timing = timing_of(parts);
    Trajectory result = solve_with<Equations>(
        layout, posed, options, [&](const Equations& equations, Context& context) {
          return take_timed_steps(equations, timing, steps, context);
        });
    return py::make_tuple(to_numpy(std::move(result.state)), to_numpy(std::move(result.rho)));
  });

  module.def("sensitivity", [](const Layout& layout, const Posed& posed,
                               std::optional<int64_t> steps, const Options& options) {
    Sensitivity result = solve_with<Equations>(
        layout, posed, options, [&](const Equations& equations, Context& context) {
          return steps ? sensitivity_after(equations, *steps, context)
                       : steady_sensitivity(equations, context);
        });
    return py::make_tuple(to_numpy(std::move(result.slopes)), result.converged);
  });
}

}  // namespace cascadence::bindings
