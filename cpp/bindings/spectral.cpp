#include "bindings/glue.hpp"
#include "spectral/bethe_hessian.hpp"
#include "spectral/nonbacktracking.hpp"
#include "spectral/two_core.hpp"

namespace cascadence::bindings {

// Binds the nonbacktracking matrix, and the steps towards its spectral radius.
void register_spectral(py::module_& module) {
  py::class_<Nonbacktracking>(module, "Nonbacktracking")
      .def(py::init([](std::shared_ptr<Graph> graph, const Array<double>& gains,
                       const Options& options) {
             return run(options, [&](Context& context) {
               return std::make_unique<Nonbacktracking>(graph, view(gains), context);
             });
           }),
           "graph"_a, "gains"_a, "options"_a)
      .def("num_entries", [](const Nonbacktracking& matrix) { return matrix.num_entries(); })
      .def(
          "times",
          [](const Nonbacktracking& matrix, const Array<double>& x, bool transposed,
             const Options& options) {
            return to_numpy(run(options, [&](Context& context) {
              return transposed ? matrix.transpose_times(view(x), context)
                                : matrix.times(view(x), context);
            }));
          },
          "x"_a, "transposed"_a, "options"_a)
      .def(
          "rows",
          [](const Nonbacktracking& matrix, const Options& options) {
            SparseRows rows = run(options, [&](Context& context) { return matrix.rows(context); });
            return py::make_tuple(to_numpy(std::move(rows.values)),
                                  to_numpy(std::move(rows.columns)),
                                  to_numpy(std::move(rows.offsets)));
          },
          "options"_a);

  module.def(
      "classify_two_core",
      [](const Graph& graph, const Array<double>& gains, const Options& options) {
        return to_numpy(
            run(options, [&](Context&) { return classify_two_core(graph, view(gains)); }));
      },
      "graph"_a, "gains"_a, "options"_a);

  module.def(
      "symmetric_radius",
      [](const Graph& graph, const Array<double>& gains, const Options& options) {
        PerronRoot root = run(options, [&](Context& context) {
          return symmetric_radius(graph, view(gains), context);
        });
        return py::make_tuple(root.found, root.value, to_numpy(std::move(root.scores)));
      },
      "graph"_a, "gains"_a, "options"_a);
}

}  // namespace cascadence::bindings
