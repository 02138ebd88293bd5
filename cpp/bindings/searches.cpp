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

std::vector<NodeSet> to_sets(const std::vector<Array<Index>>& arrays) {
  std::vector<NodeSet> sets;
  for (const auto& array : arrays) sets.emplace_back(array.data(), array.data() + array.size());
  return sets;
}

// Binds the local search for seeds, immune nodes and ties.
void register_local_search(py::module_& module) {
  py::class_<WithArrays<SamplePlan>>(module, "SamplePlan")
      .def(py::init([](bool immune, const Array<double>& seeds, int64_t seed_count,
                       int64_t seed_followers, int64_t runs, bool worst_case,
                       const Array<int64_t>& values, const WithArrays<UpdateScheme>& scheme) {
             KeptArrays kept;
             const SamplePlan plan{.role = immune ? Role::immune : Role::seed,
                                   .seeds = kept.view(seeds),
                                   .runs = runs,
                                   .worst_case = worst_case,
                                   .seed_count = seed_count,
                                   .values = kept.view(values),
                                   .scheme = kept.nested(scheme),
                                   .seed_followers = seed_followers};
             return WithArrays<SamplePlan>{plan, std::move(kept)};
           }),
           py::kw_only(), "immune"_a, "seeds"_a, "seed_count"_a, "seed_followers"_a, "runs"_a,
           "worst_case"_a, "values"_a, "scheme"_a);

  py::class_<WithArrays<Search>>(module, "Search")
      .def(py::init([](const WithArrays<SamplePlan>& plan, const Array<Index>& candidates,
                       const Array<int64_t>& costs, bool has_target, int64_t limit, int64_t work,
                       uint64_t random_key) {
             KeptArrays kept;
             const Search search{.plan = kept.nested(plan),
                                 .candidates = {kept.view(candidates), kept.view(costs)},
                                 .has_target = has_target,
                                 .limit = limit,
                                 .work = work,
                                 .random_key = random_key};
             return WithArrays<Search>{search, std::move(kept)};
           }),
           py::kw_only(), "plan"_a, "candidates"_a, "costs"_a, "has_target"_a, "limit"_a, "work"_a,
           "random_key"_a);

  module.def(
      "local_search",
      [](const Process& process, const WithArrays<Search>& search,
         const std::vector<Array<Index>>& starts, const Options& options) {
        const std::vector<NodeSet> sets = to_sets(starts);
        return to_list(run(options, [&](Context& context) {
          return local_search(process, search, sets, context);
        }));
      },
      "process"_a, "search"_a, "starts"_a, "options"_a);

  py::class_<WithArrays<CandidateTies>>(module, "CandidateTies")
      .def(py::init([](const Array<Index>& ends, bool adds, bool are_shares, const Graph& nearby,
                       const Array<Index>& function_by_degree) {
             KeptArrays kept;
             const CandidateTies ties{.ends = kept.view(ends),
                                      .adds = adds,
                                      .are_shares = are_shares,
                                      .nearby = &nearby,
                                      .function_by_degree = kept.view(function_by_degree)};
             return WithArrays<CandidateTies>{ties, std::move(kept)};
           }),
           py::keep_alive<1, 5>(), py::kw_only(), "ends"_a, "adds"_a, "are_shares"_a, "nearby"_a,
           "function_by_degree"_a);

  module.def(
      "search_ties",
      [](const Process& process, const WithArrays<CandidateTies>& ties,
         const WithArrays<Search>& search, const std::vector<Array<Index>>& starts,
         const Options& options) {
        const std::vector<NodeSet> sets = to_sets(starts);
        return to_list(run(options, [&](Context& context) {
          return search_ties(process, ties, search, sets, context);
        }));
      },
      "process"_a, "ties"_a, "search"_a, "starts"_a, "options"_a);
}

}  // namespace

// Binds all searches: the local one above, and those that cover reverse-reachable sets.
void register_searches(py::module_& module) {
  module.attr("PROGRESS_PER_CHAIN") = kProgressPerChain;

  module.attr("CHAINS_TO_TARGET") = kChainsToTarget;

  py::class_<WithArrays<CoverQuestion>>(module, "CoverQuestion")
      .def(py::init([](const Array<Index>& candidates, const Array<int64_t>& costs,
                       const Array<double>& seeds, const Array<int64_t>& values,
                       std::optional<int64_t> steps, double effort, uint64_t random_key) {
             KeptArrays kept;
             const CoverQuestion question{.candidates = {kept.view(candidates), kept.view(costs)},
                                          .seeds = kept.view(seeds),
                                          .values = kept.view(values),
                                          .steps = steps,
                                          .effort = effort,
                                          .random_key = random_key};
             return WithArrays<CoverQuestion>{question, std::move(kept)};
           }),
           py::kw_only(), "candidates"_a, "costs"_a, "seeds"_a, "values"_a, "steps"_a, "effort"_a,
           "random_key"_a);

  module.def(
      "cover_within_budget",
      [](const LiveEdges& live, const WithArrays<CoverQuestion>& question, int64_t budget,
         const Options& options) {
        CoveringSeeds found = run(options, [&](Context& context) {
          return cover_within_budget(live, question, budget, context);
        });
        return py::make_tuple(to_numpy(std::move(found.seeds)), found.upper_bound);
      },
      "live"_a, "question"_a, "budget"_a, "options"_a);

  module.def(
      "cover_to_target",
      [](const LiveEdges& live, const WithArrays<CoverQuestion>& question, double target,
         const Options& options) {
        SeedsToTarget found = run(options, [&](Context& context) {
          return cover_to_target(live, question, target, context);
        });
        return py::make_tuple(to_numpy(std::move(found.seeds)), to_numpy(std::move(found.spares)));
      },
      "live"_a, "question"_a, "target"_a, "options"_a);

  register_local_search(module);
}

}  // namespace cascadence::bindings
