#include "bindings/glue.hpp"
#include "simulation/contacts/contact_process.hpp"
#include "simulation/simulate.hpp"
#include "simulation/single_runs/forest_gains.hpp"
#include "simulation/single_runs/reach_gains.hpp"
#include "simulation/threshold_process.hpp"

namespace cascadence::bindings {
namespace {

// Binds the processes that can be simulated: thresholds on a network, or on timed contacts.
void register_processes(py::module_& module) {
  module.attr("MAX_TOTAL_VALUE") = NodeValues::kMostTotal;
  module.attr("ENDLESS") = kEndless;
  py::class_<Process>(module, "Process")
      .def_property_readonly("size", &Process::size)
      .def_property_readonly("is_reversible", &Process::is_reversible)
      .def_property_readonly("is_monotone", &Process::is_monotone)
      .def(
          "seed_curve",
          [](const Process& process, const Array<double>& grid, int64_t target, int64_t runs,
             uint64_t random_key, const Array<int64_t>& values, const Options& options) {
            const CurveQuestion question{view(grid), target, runs, random_key, view(values)};
            SeedCurve curve = run(
                options, [&](Context& context) { return process.seed_curve(question, context); });
            return py::make_tuple(to_numpy(std::move(curve.rho.mean)),
                                  to_numpy(std::move(curve.rho.standard_error)),
                                  to_numpy(std::move(curve.tipping_points)));
          },
          "grid"_a, "target"_a, "runs"_a, "random_key"_a, "values"_a, "options"_a);
  py::class_<ThresholdProcess, Process>(module, "ThresholdProcess")
      .def(py::init<const Graph&, const Graph&, const ResponseTable&>(), "network"_a, "graph"_a,
           "responses"_a, py::keep_alive<1, 2>(), py::keep_alive<1, 3>(), py::keep_alive<1, 4>())
      .def(py::init<const Graph&, const WeightedResponses&>(), "network"_a, "responses"_a,
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>());

  py::class_<Timeline>(module, "Timeline")
      .def(py::init([](const Graph& graph, const Array<Index>& ends, const Array<Index>& moments,
                       const Array<Index>& window_starts, bool by_neighbours,
                       const Options& options) {
             return make<Timeline>(options, graph, view(ends), view(moments), view(window_starts),
                                   by_neighbours);
           }),
           "graph"_a, "ends"_a, "moments"_a, "window_starts"_a, "by_neighbours"_a, "options"_a,
           py::keep_alive<1, 2>())
      .def_property_readonly(
          "windows", [](py::handle self) { return borrow(self.cast<Timeline&>().windows, self); });
  py::class_<ContactProcess, Process>(module, "ContactProcess")
      .def(py::init([](const Timeline& timeline, const ResponseTable* by_node,
                       const ResponseTable* by_window, const WeightedResponses* by_share,
                       const Array<double>& susceptible, const py::object& row_of) {
             // A bare pointer can be copied without the GIL. The last keep_alive keeps it valid.
             const auto long_window = [function = row_of.ptr()](Index window) {
               const py::gil_scoped_acquire gil;
               const auto row = py::handle(function)(window).cast<Array<double>>();
               return std::vector(row.data(), row.data() + row.size());
             };
             return std::make_unique<ContactProcess>(
                 timeline, ContactProcess::Response{by_node, by_window, by_share, view(susceptible),
                                                    long_window});
           }),
           "timeline"_a, "by_node"_a, "by_window"_a, "by_share"_a, "susceptible"_a, "long_window"_a,
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>(), py::keep_alive<1, 4>(),
           py::keep_alive<1, 5>(), py::keep_alive<1, 7>());
}

void register_update_scheme(py::module_& module) {
  py::class_<WithArrays<UpdateScheme>>(module, "UpdateScheme")
      .def(py::init([](std::optional<int64_t> steps, bool asynchronous,
                       const WithArrays<Timing>& timing) {
             KeptArrays kept;
             const UpdateScheme scheme{
                 .steps = steps, .asynchronous = asynchronous, .timing = kept.nested(timing)};
             return WithArrays<UpdateScheme>{scheme, std::move(kept)};
           }),
           py::kw_only(), "steps"_a, "asynchronous"_a, "timing"_a);
}

// Without a deadline, a model that has live edges gives all gains in one pass over each run.
Estimates quickest_gains(const Process& process, const LiveEdges* live,
                         const GainQuestion& question, Context& context) {
  if (live && !live->have_delays() && !question.scheme.steps) {
    if (live->are_independent()) return reach_gains(*live, question, context);
    if (question.followers == 0) return forest_gains(*live, question, context);
  }
  return process.gains(question, context);
}

// Binds the marginal gains: how much each node adds to the cascade as one more seed.
void register_gains(py::module_& module) {
  py::class_<WithArrays<GainQuestion>>(module, "GainQuestion")
      .def(py::init([](const Array<double>& seeds, int64_t seed_count, int64_t followers,
                       int64_t runs, bool alike, uint64_t random_key, const Array<int64_t>& values,
                       const WithArrays<UpdateScheme>& scheme) {
             KeptArrays kept;
             const GainQuestion question{.seeds = kept.view(seeds),
                                         .followers = followers,
                                         .runs = runs,
                                         .alike = alike,
                                         .random_key = random_key,
                                         .values = kept.view(values),
                                         .scheme = kept.nested(scheme),
                                         .seed_count = seed_count};
             return WithArrays<GainQuestion>{question, std::move(kept)};
           }),
           py::kw_only(), "seeds"_a, "seed_count"_a, "followers"_a, "runs"_a, "alike"_a,
           "random_key"_a, "values"_a, "scheme"_a);

  module.def(
      "gains",
      [](const Process& process, const LiveEdges* live, const WithArrays<GainQuestion>& question,
         const Options& options) {
        Estimates gains = run(options, [&](Context& context) {
          return quickest_gains(process, live, question, context);
        });
        return py::make_tuple(to_numpy(std::move(gains.mean)),
                              to_numpy(std::move(gains.standard_error)));
      },
      "process"_a, "live"_a, "question"_a, "options"_a);
}

// Binds `simulate`, and the `Experiment` that says which runs it makes.
void register_experiments(py::module_& module) {
  using SeedListArrays = std::tuple<Array<Index>, Array<int64_t>, Array<int64_t>>;
  py::class_<WithArrays<Experiment>>(module, "Experiment")
      .def(py::init([](int64_t runs, uint64_t random_key, const Array<double>& seeds,
                       int64_t seed_count, const SeedListArrays& further, int64_t seed_followers,
                       const WithArrays<UpdateScheme>& scheme, bool each_run, bool record,
                       const Array<int64_t>& values, int way) {
             require(way >= 0 && way <= static_cast<int>(Way::in_batches), "there is no such way");
             const auto& [nodes, lists, rows] = further;
             KeptArrays kept;
             const Experiment experiment{
                 .runs = runs,
                 .random_key = random_key,
                 .seeds = kept.view(seeds),
                 .seed_count = seed_count,
                 .further = {kept.view(nodes), kept.view(lists), kept.view(rows)},
                 .seed_followers = seed_followers,
                 .scheme = kept.nested(scheme),
                 .each_run = each_run,
                 .record = record,
                 .values = kept.view(values),
                 .way = static_cast<Way>(way)};
             return WithArrays<Experiment>{experiment, std::move(kept)};
           }),
           py::kw_only(), "runs"_a, "random_key"_a, "seeds"_a, "seed_count"_a, "further"_a,
           "seed_followers"_a, "scheme"_a, "each_run"_a, "record"_a, "values"_a, "way"_a);

  module.def(
      "simulate",
      [](const Process& process, const WithArrays<Experiment>& experiment, const Options& options) {
        Tally tally =
            run(options, [&](Context& context) { return simulate(process, experiment, context); });
        Buffer<double> newly_active(tally.newly_active.begin(), tally.newly_active.end());
        return py::make_tuple(
            to_numpy(std::move(tally.sizes)), to_numpy(std::move(tally.activations)),
            to_numpy(std::move(tally.total_time)), to_numpy(std::move(newly_active)),
            to_numpy(std::move(tally.by_run)), to_numpy(std::move(tally.times)));
      },
      "process"_a, "experiment"_a, "options"_a);
}

}  // namespace

void register_simulation(py::module_& module) {
  register_processes(module);
  register_update_scheme(module);
  register_gains(module);
  register_experiments(module);
}

}  // namespace cascadence::bindings
