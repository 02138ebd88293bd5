// Adoption by chance at each step: the processes, and their theories.

#include "bindings/glue.hpp"
#include "ensemble/master_equation.hpp"
#include "message_passing/dynamic.hpp"
#include "simulation/hazards/hazard_process.hpp"
#include "simulation/repeated_tries.hpp"

namespace cascadence::bindings {
namespace {

template <class T>
Buffer<T> buffer_of(const Array<T>& array) {
  return Buffer<T>(array.data(), array.data() + array.size());
}

StepTable step_table_of(const Array<double>& array) {
  require(array.ndim() == 2, "a table needs a row for each step");
  return StepTable(view(array), array.shape(1));
}

// Binds the simulated processes: repeated tries, and the general hazard model.
void register_hazard_processes(py::module_& module) {
  module.attr("CERTAIN_HAZARD") = kCertainHazard;
  module.attr("NEVER_ADOPTS") = kNeverAdopts;

  py::class_<RepeatedTries, Process>(module, "RepeatedTries")
      .def(py::init([](const Graph& graph, const Array<double>& chances,
                       const Array<double>& susceptible, double tries, double fade) {
             return std::make_unique<RepeatedTries>(graph, view(chances), view(susceptible),
                                                    Tries{tries, fade});
           }),
           "graph"_a, "chances"_a, "susceptible"_a, "tries"_a, "fade"_a, py::keep_alive<1, 2>());

  py::class_<HazardProcess, Process>(module, "HazardProcess")
      .def(py::init([](const Graph& graph, const Array<double>& amounts, double tries, double fade,
                       const Array<double>& knots, const Array<double>& values,
                       const Array<int64_t>& starts, const Array<Index>& function_of_node,
                       const Array<double>& scales, const Array<double>& shifts,
                       bool has_thresholds, double frailty_variance, const Array<double>& rates,
                       const Array<double>& susceptible, const Array<double>& spontaneous,
                       double noise, int64_t elapsed, const Array<int64_t>& past_steps,
                       bool is_monotone, const Options& options) {
             HazardModel model{.graph = graph,
                               .amounts = buffer_of(amounts),
                               .tries = {tries, fade},
                               .responses = PiecewiseLinear(view(knots), view(values), view(starts),
                                                            view(function_of_node)),
                               .scales = step_table_of(scales),
                               .shifts = step_table_of(shifts),
                               .has_thresholds = has_thresholds,
                               .frailty_variance = frailty_variance,
                               .rates = buffer_of(rates),
                               .susceptible = buffer_of(susceptible),
                               .spontaneous = step_table_of(spontaneous),
                               .noise = noise,
                               .elapsed = elapsed,
                               .past_steps = buffer_of(past_steps)};
             return run(options, [&](Context& context) {
               return std::make_unique<HazardProcess>(std::move(model), is_monotone, context);
             });
           }),
           "graph"_a, py::kw_only(), "amounts"_a, "tries"_a, "fade"_a, "knots"_a, "values"_a,
           "starts"_a, "function_of_node"_a, "scales"_a, "shifts"_a, "has_thresholds"_a,
           "frailty_variance"_a, "rates"_a, "susceptible"_a, "spontaneous"_a, "noise"_a,
           "elapsed"_a, "past_steps"_a, "is_monotone"_a, "options"_a, py::keep_alive<1, 2>())
      .def(
          "conditional_chances",
          [](const HazardProcess& process, const Array<double>& times, int64_t steps,
             const Options& options) {
            ConditionalChances found = run(options, [&](Context& context) {
              return conditional_chances(process.model(), view(times), steps, context);
            });
            return py::make_tuple(to_numpy(std::move(found.sums)),
                                  to_numpy(std::move(found.runs_at_risk)));
          },
          "times"_a, "steps"_a, "options"_a);
}

// Binds their theories: dynamic message passing, and the approximate master equation.
void register_hazard_theories(py::module_& module) {
  module.def(
      "dynamic_message_passing",
      [](const Graph& graph, const Array<double>& chances, double tries, double fade,
         const Array<double>& seeds, const Array<double>& susceptible,
         const WithArrays<Timing>& timing, int64_t steps, const Array<int64_t>& values,
         const Options& options) {
        const DynamicProblem problem{.graph = graph,
                                     .chances = view(chances),
                                     .tries = {tries, fade},
                                     .seeds = view(seeds),
                                     .susceptible = view(susceptible),
                                     .timing = timing,
                                     .steps = steps,
                                     .values = view(values)};
        DynamicSolution found = run(
            options, [&](Context& context) { return dynamic_message_passing(problem, context); });
        return py::make_tuple(to_numpy(std::move(found.node_probability)),
                              to_numpy(std::move(found.rho)));
      },
      "graph"_a, py::kw_only(), "chances"_a, "tries"_a, "fade"_a, "seeds"_a, "susceptible"_a,
      "timing"_a, "steps"_a, "values"_a, "options"_a);

  module.def(
      "solve_master_equation",
      [](const Array<Index>& degrees, const Array<double>& shares,
         const Array<double>& value_shares, const Array<double>& chances, double seed,
         double susceptible, double rate, const Array<double>& spontaneous, int64_t steps,
         const Options& options) {
        const MasterProblem problem{.degrees = view(degrees),
                                    .shares = view(shares),
                                    .value_shares = view(value_shares),
                                    .chances = view(chances),
                                    .seed = seed,
                                    .susceptible = susceptible,
                                    .timing = {.rate = rate,
                                               .spontaneous = view(spontaneous),
                                               .noise = 0,
                                               .susceptible = {}},
                                    .steps = steps};
        MasterSolution found =
            run(options, [&](Context& context) { return solve_master_equation(problem, context); });
        return py::make_tuple(to_numpy(std::move(found.degree_probability)),
                              to_numpy(std::move(found.rho)));
      },
      py::kw_only(), "degrees"_a, "shares"_a, "value_shares"_a, "chances"_a, "seed"_a,
      "susceptible"_a, "rate"_a, "spontaneous"_a, "steps"_a, "options"_a);
}

}  // namespace

void register_hazards(py::module_& module) {
  register_hazard_processes(module);
  register_hazard_theories(module);
}

}  // namespace cascadence::bindings
