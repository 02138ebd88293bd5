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

// Python gives the fields of `LawValues` as a named tuple, which is cheap to make at each point.
LawValues law_values(py::handle values) {
  const auto effects = values.attr("effects").cast<Array<double>>();
  return {.effects = std::vector<double>(effects.data(), effects.data() + effects.size()),
          .rate = values.attr("rate").cast<double>(),
          .fade = values.attr("fade").cast<double>(),
          .variance = values.attr("variance").cast<double>()};
}

// `nodes` is a named tuple with an array for each field of `Surveys::Node`.
Buffer<Surveys::Node> survey_nodes(py::handle nodes, Index size) {
  Buffer<Surveys::Node> found(size);
  const auto fill = [&]<class T>(const char* name, T Surveys::Node::* field) {
    const auto column = py::cast<Array<T>>(nodes.attr(name));
    require(column.size() == size, "each node needs one entry");
    for (Index node = 0; node < size; ++node) found[node].*field = column.data()[node];
  };
  fill("earliest", &Surveys::Node::earliest);
  fill("latest", &Surveys::Node::latest);
  fill("end", &Surveys::Node::end);
  fill("stratum", &Surveys::Node::stratum);
  fill("level", &Surveys::Node::level);
  fill("scale", &Surveys::Node::scale);
  fill("seed_odds", &Surveys::Node::seed_odds);
  return found;
}

// Binds the data of a fit to surveys: for each node, the steps between which it adopted.
void register_surveys(py::module_& module) {
  py::class_<Surveys>(module, "Surveys")
      .def(py::init([](const Graph& graph, const py::object& nodes, const Array<Index>& amounts,
                       const Array<Index>& rate_numbers, const Array<double>& covariates,
                       Index steps, Index num_levels) {
             const Buffer<Surveys::Node> listed = survey_nodes(nodes, graph.num_nodes());
             const Surveys::Data data{.nodes = listed,
                                      .amounts = view(amounts),
                                      .rate_numbers = view(rate_numbers),
                                      .covariates = view(covariates),
                                      .steps = steps,
                                      .num_levels = num_levels};
             return std::make_unique<Surveys>(graph, data);
           }),
           "graph"_a, py::kw_only(), "nodes"_a, "amounts"_a, "rate_numbers"_a, "covariates"_a,
           "steps"_a, "num_levels"_a, py::keep_alive<1, 2>());
}

// Binds the Markov chains that fit a model to such data, and their likelihood ratios.
void register_chain(py::module_& module) {
  using Numbers = std::vector<double>;
  py::class_<ChainStart>(module, "ChainStart")
      .def(py::init([](bool has_thresholds, const py::object& model_at, const Numbers& point,
                       const Numbers& lowest, const Numbers& highest, const Numbers& coefficients,
                       uint64_t random_key) {
             // A bare pointer can be copied without the GIL. The keep_alives keep it valid.
             const auto call = [function = model_at.ptr()](const Numbers& at) {
               const py::gil_scoped_acquire gil;
               const py::tuple prior_and_law = py::handle(function)(at);
               return ModelAtPoint{prior_and_law[0].cast<double>(), law_values(prior_and_law[1])};
             };
             return ChainStart{.has_thresholds = has_thresholds,
                               .model_at = call,
                               .point = point,
                               .lowest = lowest,
                               .highest = highest,
                               .coefficients = coefficients,
                               .random_key = random_key};
           }),
           py::kw_only(), "has_thresholds"_a, "model_at"_a, "point"_a, "lowest"_a, "highest"_a,
           "coefficients"_a, "random_key"_a, py::keep_alive<1, 3>());
  py::class_<WaveChain>(module, "WaveChain")
      .def(py::init([](const Surveys& surveys, const ChainStart& start, const Options& options) {
             return run(options, [&](Context&) { return WaveChain::make(surveys, start); });
           }),
           "surveys"_a, "start"_a, "options"_a, py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def("times", [](const WaveChain& chain) { return to_numpy(chain.times()); });
  module.def(
      "advance_chains",
      [](const std::vector<WaveChain*>& chains, int64_t sweeps, bool tuning,
         const Options& options) {
        const auto advance = [&](WaveChain& chain, int64_t, Context& context) {
          return chain.advance(sweeps, tuning, context);
        };
        py::list found;
        for (auto& rows : for_chains(chains, options, advance))
          found.append(to_numpy(std::move(rows)));
        return found;
      },
      "chains"_a, "sweeps"_a, "tuning"_a, "options"_a);

  py::class_<LikelihoodRatio>(module, "LikelihoodRatio")
      .def(py::init([](const py::object& law, const Numbers& rates, const Numbers& without) {
             return LikelihoodRatio{law_values(law), rates, without};
           }),
           py::kw_only(), "law"_a, "rates"_a, "rates_without_contagion"_a);
  module.def(
      "log_likelihood_ratios",
      [](const std::vector<WaveChain*>& chains, const std::vector<LikelihoodRatio>& ratios,
         int64_t stages, const Options& options) {
        require(ratios.size() == chains.size(), "each chain needs its models");
        return for_chains(chains, options, [&](WaveChain& chain, int64_t i, Context& context) {
          return chain.log_ratio(ratios[i], stages, context);
        });
      },
      "chains"_a, "ratios"_a, "stages"_a, "options"_a);
}

}  // namespace

void register_waves(py::module_& module) {
  register_surveys(module);
  register_chain(module);
}

}  // namespace cascadence::bindings
