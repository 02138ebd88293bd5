#include "bindings/glue.hpp"
#include "message_passing/sensitivity.hpp"
#include "message_passing/solve.hpp"

namespace cascadence::bindings {
namespace {

template <class Solve>
auto solve_with(const Layout& layout, const Posed& posed, const Options& options, Solve solve) {
  return run(options, [&](Context& context) {
    return solve(Equations(layout, posed.problem, context), context);
  });
}

}  // namespace

void register_message_passing(py::module_& module) {
  py::class_<Layout>(module, "Layout")
      .def(py::init([](std::shared_ptr<Graph> graph, const Options& options) {
        return run(options,
                   [&](Context& context) { return std::make_unique<Layout>(graph, context); });
      }))
      .def_property_readonly("num_slots", [](const Layout& layout) { return layout.num_slots(); })
      .def("by_node",
           [](const Layout& layout, const Array<double>& state, const Options& options) {
             return to_numpy(run(
                 options, [&](Context& context) { return layout.by_node(view(state), context); }));
           })
      .def("by_arc", [](const Layout& layout, const Array<double>& state, const Options& options) {
        return to_numpy(
            run(options, [&](Context& context) { return layout.by_arc(view(state), context); }));
      });

  module.def("take_steps", [](const Layout& layout, const Posed& posed, int64_t steps,
                              const Options& options) {
    Trajectory result =
        solve_with(layout, posed, options, [&](const Equations& equations, Context& context) {
          return take_steps(equations, steps, context);
        });
    return py::make_tuple(to_numpy(std::move(result.state)), to_numpy(std::move(result.rho)));
  });

  module.def("find_steady_state", [](const Layout& layout, const Posed& posed, double tolerance,
                                     int64_t max_rounds, const Options& options) {
    SteadyState result =
        solve_with(layout, posed, options, [&](const Equations& equations, Context& context) {
          return find_steady_state(equations, tolerance, max_rounds, context);
        });
    return py::make_tuple(to_numpy(std::move(result.state)), result.rho, result.converged,
                          result.rounds, to_numpy(std::move(result.still_rising)));
  });

  module.def("reaches", [](const Layout& layout, const Posed& posed, double target,
                           Array<double>& floor, const Options& options) {
    const std::span state(floor.mutable_data(), floor.size());
    return solve_with(layout, posed, options, [&](const Equations& equations, Context& context) {
      return reaches(equations, target, state, context);
    });
  });

  module.def("sensitivity", [](const Layout& layout, const Posed& posed,
                               std::optional<int64_t> steps, const Options& options) {
    Sensitivity result =
        solve_with(layout, posed, options, [&](const Equations& equations, Context& context) {
          return steps ? sensitivity_after(equations, *steps, context)
                       : steady_sensitivity(equations, context);
        });
    return py::make_tuple(to_numpy(std::move(result.slopes)), result.converged);
  });
}

}  // namespace cascadence::bindings
