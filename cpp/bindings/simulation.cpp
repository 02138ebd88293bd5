#include "bindings/glue.hpp"
#include "simulation/contacts/contact_process.hpp"
#include "simulation/repeated_tries.hpp"
#include "simulation/simulate.hpp"
#include "simulation/single_runs/forest_gains.hpp"
#include "simulation/single_runs/reach_gains.hpp"
#include "simulation/threshold_process.hpp"

namespace cascadence::bindings {

void register_simulation(py::module_& module) {
  module.attr("MOST_WORTH") = NodeValues::kMostTotal;
  module.attr("ENDLESS") = kEndless;
  py::class_<Process>(module, "Process")
      .def_property_readonly("size", &Process::size)
      .def_property_readonly("is_reversible", &Process::is_reversible)
      .def("seed_curve", [](const Process& process, const Array<double>& grid, int64_t target,
                            int64_t runs, uint64_t random_key, const Array<int64_t>& values,
                            const Options& options) {
        const CurveQuestion question{view(grid), target, runs, random_key, view(values)};
        SeedCurve curve =
            run(options, [&](Context& context) { return process.seed_curve(question, context); });
        return py::make_tuple(to_numpy(std::move(curve.rho.mean)),
                              to_numpy(std::move(curve.rho.standard_error)),
                              to_numpy(std::move(curve.tipping_points)));
      });
  py::class_<ThresholdProcess, Process>(module, "ThresholdProcess")
      .def(py::init<const Graph&, const Graph&, const ResponseTable&>(), py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>(), py::keep_alive<1, 4>())
      .def(py::init<const Graph&, const WeightedResponses&>(), py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>());

  py::class_<Timeline>(module, "Timeline")
      .def(py::init([](const Graph& graph, const Array<Index>& ends, const Array<Index>& moments,
                       const Array<Index>& window_starts, bool by_neighbours,
                       const Options& options) {
             return make<Timeline>(options, graph, view(ends), view(moments), view(window_starts),
                                   by_neighbours);
           }),
           py::keep_alive<1, 2>())
      .def_property_readonly(
          "windows", [](py::handle self) { return borrow(self.cast<Timeline&>().windows, self); });
  py::class_<RepeatedTries, Process>(module, "RepeatedTries")
      .def(py::init([](const Graph& graph, const Array<double>& chances,
                       const Array<double>& susceptible, double tries) {
             return std::make_unique<RepeatedTries>(graph, view(chances), view(susceptible), tries);
           }),
           py::keep_alive<1, 2>());
  py::class_<ContactProcess, Process>(module, "ContactProcess")
      .def(py::init([](const Timeline& timeline, const ResponseTable* by_node,
                       const ResponseTable* by_window, const WeightedResponses* by_share,
                       const Array<double>& susceptible, const py::object& row_of) {
             // The process keeps the function alive.
             const auto long_window = [function = row_of.ptr()](Index window) {
               const py::gil_scoped_acquire gil;
               const auto row = py::handle(function)(window).cast<Array<double>>();
               return std::vector(row.data(), row.data() + row.size());
             };
             return std::make_unique<ContactProcess>(
                 timeline, ContactProcess::Response{by_node, by_window, by_share, view(susceptible),
                                                    long_window});
           }),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>(), py::keep_alive<1, 4>(),
           py::keep_alive<1, 5>(), py::keep_alive<1, 7>());

  // With live edges and no deadline, it takes their forests or their components.
  module.def("gains",
             [](const Process& process, const LiveEdges* live, const Array<double>& seeds,
                int64_t seed_count, int64_t followers, int64_t runs, bool alike,
                uint64_t random_key, const Array<int64_t>& values, std::optional<int64_t> steps,
                const TimingParts& timing, const Options& options) {
               const GainQuestion question{view(seeds),
                                           followers,
                                           runs,
                                           alike,
                                           random_key,
                                           view(values),
                                           {steps, false, timing_of(timing)},
                                           seed_count};
               Estimates gains = run(options, [&](Context& context) {
                 if (live && !steps && live->are_independent())
                   return reach_gains(*live, question, context);
                 if (live && !steps && followers == 0)
                   return forest_gains(*live, question, context);
                 return process.gains(question, context);
               });
               return py::make_tuple(to_numpy(std::move(gains.mean)),
                                     to_numpy(std::move(gains.standard_error)));
             });

  using Lists = std::tuple<Array<Index>, Array<int64_t>, Array<int64_t>>;
  module.def("simulate", [](const Process& process, int64_t runs, uint64_t random_key,
                            const Array<double>& seeds, int64_t seed_count, const Lists& further,
                            int64_t seed_followers, std::optional<int64_t> steps, bool asynchronous,
                            const TimingParts& timing, bool each_run, bool record,
                            const Array<int64_t>& values, int way, const Options& options) {
    require(way >= 0 && way <= static_cast<int>(Way::in_batches), "there is no such way");
    const auto& [nodes, lists, rows] = further;
    const Experiment experiment{runs,
                                random_key,
                                view(seeds),
                                seed_count,
                                {view(nodes), view(lists), view(rows)},
                                seed_followers,
                                {steps, asynchronous, timing_of(timing)},
                                each_run,
                                record,
                                view(values),
                                static_cast<Way>(way)};
    Tally tally =
        run(options, [&](Context& context) { return simulate(process, experiment, context); });
    Buffer<double> newly_active(tally.newly_active.begin(), tally.newly_active.end());
    return py::make_tuple(to_numpy(std::move(tally.sizes)), to_numpy(std::move(tally.activations)),
                          to_numpy(std::move(tally.total_time)), to_numpy(std::move(newly_active)),
                          to_numpy(std::move(tally.by_run)), to_numpy(std::move(tally.times)));
  });
}

}  // namespace cascadence::bindings
