#include "bindings/glue.hpp"
#include "simulation/influence.hpp"
#include "simulation/reverse_walks.hpp"
#include "simulation/rewire.hpp"
#include "simulation/seed_curve.hpp"
#include "simulation/simulate.hpp"

namespace cascadence::bindings {

void register_simulation(py::module_& module) {
  module.def("simulate", [](const Posed& posed, int64_t runs, uint64_t random_key,
                            int64_t seed_count, const Array<Index>& seed_sets,
                            std::optional<int64_t> steps, bool asynchronous, bool seed_followers,
                            const TimingParts& timing, bool each_run, const Options& options) {
    const Experiment experiment{runs,    random_key,   seed_count,     view(seed_sets),
                                steps,   asynchronous, seed_followers, timing_of(timing),
                                each_run};
    Tally tally = run(
        options, [&](Context& context) { return simulate(posed.problem, experiment, context); });
    return py::make_tuple(to_numpy(std::move(tally.sizes)), to_numpy(std::move(tally.activations)),
                          to_numpy(std::move(tally.total_time)),
                          to_numpy(std::move(tally.newly_active)),
                          to_numpy(std::move(tally.by_run)));
  });

  module.def("cover_reverse_walks", [](const Graph& graph, const Array<double>& gains, Index count,
                                       uint64_t random_key, const Options& options) {
    CoveringSeeds found = run(options, [&](Context& context) {
      return cover_reverse_walks(graph, view(gains), count, random_key, context);
    });
    return py::make_tuple(to_numpy(std::move(found.seeds)), found.upper_bound);
  });

  module.def("seed_curve", [](const Posed& posed, const Array<double>& grid, int64_t target,
                              int64_t runs, uint64_t random_key, const Options& options) {
    SeedCurve curve = run(options, [&](Context& context) {
      return seed_curve(posed.problem, view(grid), target, runs, random_key, context);
    });
    return py::make_tuple(to_numpy(std::move(curve.rho.mean)),
                          to_numpy(std::move(curve.rho.standard_error)),
                          to_numpy(std::move(curve.tipping_points)));
  });

  module.def("influence", [](const Posed& posed, bool with_followers, int64_t runs,
                             uint64_t random_key, const Options& options) {
    Estimates gains = run(options, [&](Context& context) {
      return influence(posed.problem, with_followers, runs, random_key, context);
    });
    return py::make_tuple(to_numpy(std::move(gains.mean)),
                          to_numpy(std::move(gains.standard_error)));
  });

  module.def("rewire", [](const Array<Index>& ends, bool directed, uint64_t random_key,
                          const Options& options) {
    return to_numpy(run(options, [&](Context& context) {
      return rewire(view(ends), directed, random_key, context);
    }));
  });
}

}  // namespace cascadence::bindings
