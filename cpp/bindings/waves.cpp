#include "bindings/glue.hpp"
#include "waves/chain.hpp"

namespace cascadence::bindings {
namespace {

// Calls body(chain, its index, context) for each, on as many threads as there are.
template <class Body>
auto for_chains(const std::vector<WaveChain*>& chains, const Options& options, Body body) {
  require(std::count(chains.begin(), chains.end(), nullptr) == 0, "a chain is missing");
  return run(options, [&](Context& context) {
    std::vector<decltype(body(*chains[0], 0, context))> found(chains.size());
    context.for_each(std::ssize(chains), context.threads(),
                     [&](int64_t i, int) { found[i] = body(*chains[i], i, context); });
    return found;
  });
}

}  // namespace

void register_waves(py::module_& module) {
  py::class_<Surveys>(module, "Surveys")
      .def(py::init([](const Graph& graph, const Array<Index>& amounts, const Array<Index>& rows,
                       const Array<double>& scales, const Array<Index>& groups, Index steps,
                       const Array<double>& exposures, const Array<double>& covariates) {
             constexpr int kColumns = 4;  // the first fields of `Surveys::Node`
             require(rows.size() == kColumns * scales.size(), "each node needs one row");
             Buffer<Surveys::Node> nodes;
             for (const Index* row = rows.data(); const double scale : view(scales)) {
               nodes.push_back({row[0], row[1], row[2] != 0, row[3], static_cast<float>(scale)});
               row += kColumns;
             }
             return std::make_unique<Surveys>(graph, view(amounts), std::move(nodes), view(groups),
                                              steps, view(exposures), view(covariates));
           }),
           py::keep_alive<1, 2>());

  py::class_<WaveChain>(module, "WaveChain")
      .def(py::init([](const Surveys& surveys, const std::string& family, std::vector<double> point,
                       std::vector<double> bounds, uint64_t random_key, const Options& options) {
             const std::vector<std::string> names{"normal", "uniform",     "free",
                                                  "count",  "independent", "simple"};
             const auto name = std::find(names.begin(), names.end(), family);
             require(name != names.end(), "there is no such family");
             const ChainStart start{static_cast<Family>(name - names.begin()), point, bounds,
                                    random_key};
             return run(options, [&](Context&) { return WaveChain::make(surveys, start); });
           }),
           py::keep_alive<1, 2>())
      .def("steps", [](const WaveChain& chain) { return to_numpy(chain.steps()); });

  module.def("advance_chains", [](const std::vector<WaveChain*>& chains, int64_t sweeps,
                                  bool tuning, const Options& options) {
    const auto advance = [&](WaveChain& chain, int64_t, Context& context) {
      return chain.advance(sweeps, tuning, context);
    };
    py::list found;
    for (auto& rows : for_chains(chains, options, advance)) found.append(to_numpy(std::move(rows)));
    return found;
  });

  using Values = std::tuple<std::vector<double>, double, std::vector<double>, std::vector<double>>;
  module.def("gains_of_chains", [](const std::vector<WaveChain*>& chains,
                                   const std::vector<Values>& values, int64_t stages,
                                   const Options& options) {
    require(values.size() == chains.size(), "each chain needs its parameters");
    return for_chains(chains, options, [&](WaveChain& chain, int64_t i, Context& context) {
      const auto& [of_family, rate, spontaneous, alone] = values[i];
      return chain.gain({of_family, rate, spontaneous}, alone, stages, context);
    });
  });
}

}  // namespace cascadence::bindings
