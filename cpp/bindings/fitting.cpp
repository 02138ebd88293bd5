#include "bindings/glue.hpp"
#include "fitting/partial_likelihood.hpp"
#include "fitting/row_survival.hpp"
#include "fitting/two_step_paths.hpp"

namespace cascadence::bindings {
namespace {

// Gives a class of rows its two methods.
template <class Rows>
py::class_<WithArrays<Rows>> rows_class(py::module_& module, const char* name) {
  py::class_<WithArrays<Rows>> rows_type(module, name);
  rows_type.def(
      "survival",
      [](const WithArrays<Rows>& rows, const Options& options) {
        RowSurvival found =
            run(options, [&](Context& context) { return row_survival(rows, context); });
        return py::make_tuple(to_numpy(std::move(found.before)), to_numpy(std::move(found.after)));
      },
      "options"_a);
  rows_type.def(
      "gradient",
      [](const WithArrays<Rows>& rows, const Array<double>& by_before,
         const Array<double>& by_after, const Options& options) {
        const BySurvival by{view(by_before), view(by_after)};
        RowGradient found =
            run(options, [&](Context& context) { return row_gradient(rows, by, context); });
        return py::make_tuple(to_numpy(std::move(found.by_level)), found.by_rate, found.by_fade,
                              found.by_variance);
      },
      "by_before"_a, "by_after"_a, "options"_a);
  return rows_type;
}

// Binds the survival of nodes whose exposure is known at every step, and its gradient.
void register_survival(py::module_& module) {
  py::class_<WithArrays<Spells>>(module, "Spells")
      .def(py::init([](const Array<int64_t>& bounds, const Array<int64_t>& starts,
                       const Array<int64_t>& last) {
             KeptArrays kept;
             const Spells spells{kept.view(bounds), kept.view(starts), kept.view(last)};
             return WithArrays<Spells>{spells, std::move(kept)};
           }),
           py::kw_only(), "bounds"_a, "starts"_a, "last"_a);
  rows_class<ThresholdRows>(module, "ThresholdRows")
      .def(py::init([](const WithArrays<Spells>& spells, const Array<double>& responses,
                       const Array<int64_t>& level_of_spell, double rate) {
             KeptArrays kept;
             const ThresholdRows rows{
                 .spells = kept.nested(spells),
                 .responses = {kept.view(responses), kept.view(level_of_spell)},
                 .rate = rate};
             return WithArrays<ThresholdRows>{rows, std::move(kept)};
           }),
           py::kw_only(), "spells"_a, "responses"_a, "level_of_spell"_a, "rate"_a);
  rows_class<HazardRows>(module, "HazardRows")
      .def(py::init([](const WithArrays<Spells>& spells, const Array<double>& coefficients,
                       const Array<int64_t>& level_of_spell, const Array<double>& gains,
                       double fade, double variance) {
             KeptArrays kept;
             const HazardRows rows{
                 .spells = kept.nested(spells),
                 .coefficients = {kept.view(coefficients), kept.view(level_of_spell)},
                 .gains = kept.view(gains),
                 .fade = fade,
                 .variance = variance};
             return WithArrays<HazardRows>{rows, std::move(kept)};
           }),
           py::kw_only(), "spells"_a, "coefficients"_a, "level_of_spell"_a, "gains"_a, "fade"_a,
           "variance"_a);
  module.def(
      "faded_exposures",
      [](const WithArrays<Spells>& spells, const Array<double>& gains, double fade) {
        return to_numpy(faded_exposures(spells, view(gains), fade));
      },
      "spells"_a, "gains"_a, "fade"_a);
  module.def(
      "last_step_likelihoods",
      [](const Array<double>& before, const Array<double>& after,
         const Array<double>& spontaneous) {
        return to_numpy(last_step_likelihoods(view(before), view(after), view(spontaneous)));
      },
      "before"_a, "after"_a, "spontaneous"_a);
}

// Binds what the statistical tests of contagion need: Cox's partial likelihood, and two-step paths.
void register_tests(py::module_& module) {
  py::class_<WithArrays<RiskSets>>(module, "RiskSets")
      .def(py::init([](const Array<int64_t>& first, const Array<int64_t>& end,
                       const Array<double>& weights, const Array<int64_t>& adopters) {
             KeptArrays kept;
             const RiskSets sets{kept.view(first), kept.view(end), kept.view(weights),
                                 kept.view(adopters)};
             return WithArrays<RiskSets>{sets, std::move(kept)};
           }),
           py::kw_only(), "first"_a, "end"_a, "weights"_a, "adopters"_a)
      .def(
          "partial_likelihood",
          [](const WithArrays<RiskSets>& sets, const Array<double>& log_hazards,
             const Array<double>& covariates, const Options& options) {
            PartialLikelihood found = run(options, [&](Context& context) {
              return partial_likelihood(sets, view(log_hazards), view(covariates), context);
            });
            return py::make_tuple(found.log_likelihood, to_numpy(std::move(found.expected)),
                                  to_numpy(std::move(found.means)));
          },
          "log_hazards"_a, "covariates"_a, "options"_a);
  module.def(
      "two_step_paths",
      [](const Graph& graph, const Options& options) {
        return to_numpy(
            run(options, [&](Context& context) { return two_step_paths(graph, context); }));
      },
      "graph"_a, "options"_a);
}

}  // namespace

void register_fitting(py::module_& module) {
  register_survival(module);
  register_tests(module);
}

}  // namespace cascadence::bindings
