#include "bindings/glue.hpp"
#include "searches/reverse_cover.hpp"
#include "searches/search.hpp"
#include "searches/ties.hpp"

namespace cascadence::bindings {
namespace {

py::list to_list(std::vector<NodeSet> sets) {
  py::list list;
  for (NodeSet& set : sets) list.append(to_numpy(std::move(set)));
  return list;
}

}  // namespace

void register_searches(py::module_& module) {
  module.attr("PROGRESS_PER_CHAIN") = kProgressPerChain;

  module.attr("CHAINS_TO_TARGET") = kChainsToTarget;

  module.def(
      "cover_within_budget",
      [](const LiveEdges& live, const Array<Index>& candidates, const Array<int64_t>& costs,
         const Array<double>& seeds, const Array<int64_t>& values, std::optional<int64_t> steps,
         double effort, uint64_t random_key, int64_t budget, const Options& options) {
        const CoverQuestion question{
            {view(candidates), view(costs)}, view(seeds), view(values), steps, effort, random_key};
        CoveringSeeds found = run(options, [&](Context& context) {
          return cover_within_budget(live, question, budget, context);
        });
        return py::make_tuple(to_numpy(std::move(found.seeds)), found.upper_bound);
      });

  module.def(
      "cover_to_target",
      [](const LiveEdges& live, const Array<Index>& candidates, const Array<int64_t>& costs,
         const Array<double>& seeds, const Array<int64_t>& values, std::optional<int64_t> steps,
         double effort, uint64_t random_key, double target, const Options& options) {
        const CoverQuestion question{
            {view(candidates), view(costs)}, view(seeds), view(values), steps, effort, random_key};
        SeedsToTarget found = run(options, [&](Context& context) {
          return cover_to_target(live, question, target, context);
        });
        return py::make_tuple(to_numpy(std::move(found.seeds)), to_numpy(std::move(found.spares)));
      });

  module.def(
      "search_ties",
      [](const Graph& graph, const Array<Index>& amounts, const Array<double>& chances,
         const Array<Index>& tie_of, bool adds, const Array<double>& thresholds,
         const Array<double>& quantiles, bool are_shares, const Array<double>& susceptible,
         const Array<double>& seeds, int64_t seed_count, const Array<int64_t>& values,
         std::optional<int64_t> steps, const WithArrays<Timing>& timing, const Graph& ties,
         const Array<Index>& candidates, const Array<int64_t>& costs, int64_t budget,
         const std::vector<Array<Index>>& starts, int64_t runs, int64_t work, uint64_t random_key,
         const Options& options) {
        const SamplePlan of_nodes{
            Role::seed, view(seeds), runs, false, seed_count, view(values), {steps, false, timing},
            0};
        const TieModel model{
            graph,           view(amounts), view(chances),     view(tie_of), adds, view(thresholds),
            view(quantiles), are_shares,    view(susceptible), of_nodes};
        std::vector<NodeSet> sets;
        for (const auto& start : starts)
          sets.emplace_back(start.data(), start.data() + start.size());
        return to_list(run(options, [&](Context& context) {
          return search_ties(model, ties, {view(candidates), view(costs)}, budget, sets, work,
                             random_key, context);
        }));
      });

  // With no starts, the limit is a target.
  module.def("local_search",
             [](const Process& process, const Array<Index>& candidates, const Array<int64_t>& costs,
                int64_t limit, const std::vector<Array<Index>>& starts, bool immune,
                const Array<double>& seeds, int64_t seed_count, int64_t seed_followers,
                const Array<int64_t>& values, std::optional<int64_t> steps,
                const WithArrays<Timing>& timing, int64_t runs, bool worst_case, int64_t work,
                uint64_t random_key, const Options& options) {
               const SamplePlan plan{immune ? Role::immune : Role::seed,
                                     view(seeds),
                                     runs,
                                     worst_case,
                                     seed_count,
                                     view(values),
                                     {steps, false, timing},
                                     seed_followers};
               const Search search{
                   plan, {view(candidates), view(costs)}, starts.empty(), limit, work, random_key};
               std::vector<NodeSet> sets;
               for (const auto& start : starts)
                 sets.emplace_back(start.data(), start.data() + start.size());
               return to_list(run(options, [&](Context& context) {
                 return local_search(process, search, sets, context);
               }));
             });
}

}  // namespace cascadence::bindings
