#include "bindings/glue.hpp"
#include "simulation/simulate.hpp"

namespace cascadence::bindings {

void register_simulation(py::module_& module) {
  module.def("simulate", [](const Graph& graph, const ResponseTable& responses,
                            const Array<double>& seeds, int64_t runs, uint64_t random_key,
                            int64_t seed_count, const Array<Index>& seed_sets,
                            std::optional<int64_t> steps, bool asynchronous,
                            const Options& options) {
    Tally tally = run(options, [&](Context& context) {
      return simulate(Problem(graph, responses, view(seeds)),
                      {runs, random_key, seed_count, view(seed_sets), steps, asynchronous},
                      context);
    });
    return py::make_tuple(to_numpy(std::move(tally.sizes)), to_numpy(std::move(tally.activations)),
                          to_numpy(std::move(tally.total_time)),
                          to_numpy(std::move(tally.newly_active)));
  });
}

}  // namespace cascadence::bindings
