"""How much work the core's local search gets, and when it stops.

Work is counted in visits to arcs and not in seconds, so that a result repeats for an `rng`. A chain
is one independent local search, from its own starting set.

Within a budget, a short trial comes first. Each chain builds a set greedily, and then tries to
improve it. Only if that gains more than the sampling error does the search get all its
work. Where one giant cascade decides nearly everything, it does not.
"""

import math

import numpy as np

from cascadence import _core
from cascadence._arguments import random_key
from cascadence._arrays import Array
from cascadence._problem.seeds import Seeding
from cascadence._searches.evaluator import FINAL_RUNS, Evaluator

_PASSES = 50_000  # a chain may visit each arc this many times, within the limits below
_MOST_WORK = 2_000_000_000  # visits to arcs, which take some fifteen seconds
_LEAST_PASSES = 200  # enough to build a first set, so allowed however low the effort
_LEAST_WORK = 10_000_000  # visits that even a small network gets
_LEAST_WORK_IF_RANDOM = 100_000_000  # the same if runs are random, since many are then needed
_CACHED_SIZE = 500_000  # arcs and nodes; beyond it a run leaves the cache, and a visit costs more
_TAPER = 0.7  # so the most work falls from there, as this power of the size

_TRIAL_SHARE = 1 / 8  # of the work
_LONGEST_TRIAL = 2 / 3  # as a share; one that must be longer might as well be the whole search
_QUICK_WORK = 100_000_000  # visits, about a second's worth: a trial of less would save nothing
# A trial that improves on the greedy sets by less than this share of their effect ends the search.
# More effort lowers it in proportion.
_NEGLIGIBLE_GAIN = 0.003

_SAMPLE_SIZE = 15_000_000  # arcs times runs, which a chain holds in memory
# Each run of the sample is charged this many further arcs, which limits the runs on small networks.
# The charge is higher with a budget, where more moves help more than more runs do.
_ARCS_PER_RUN, _ARCS_PER_RUN_TO_TARGET = 50_000, 8000
_FEWEST_RUNS, _MOST_RUNS = 8, 2048


def within_budget(evaluator: Evaluator, starts: list[Array], baselines: list[Array]) -> Array:
    """The best set that a chain from each start finds, or one of the `baselines` if that is as
    good."""
    size = evaluator.problem.process.size
    runs = sample_runs(evaluator, has_target=False)
    work = _work(evaluator, runs, _MOST_WORK * min(_CACHED_SIZE / size, 1) ** _TAPER)
    trial = max(math.ceil(_TRIAL_SHARE * work), _least_work(size), _QUICK_WORK)
    if trial > _LONGEST_TRIAL * work:
        trial = work

    chains = _run_chains(evaluator, starts, runs, trial, trial / work)
    if trial == work:
        return evaluator.best([*baselines, *_all_of(chains)], FINAL_RUNS)
    greedy = evaluator.best([*baselines, *(sets[0] for sets in chains)], FINAL_RUNS)
    best = evaluator.best([greedy, *_all_of([sets[1:] for sets in chains])], FINAL_RUNS)
    if not evaluator.improves(best, greedy, _NEGLIGIBLE_GAIN / evaluator.effort):
        return best

    # Chains do best with all the work from their own starts. Where work is so scarce that the trial
    # took much of it, they go on from the trial instead.
    if trial > 2 * _TRIAL_SHARE * work:
        starts, work = [sets[1] for sets in chains], work - trial
    chains = _run_chains(evaluator, starts, runs, work, 1)
    return evaluator.best([best, *_all_of(chains)], FINAL_RUNS)


def to_target(evaluator: Evaluator, target: float, worst_case: bool) -> list[Array]:
    """Cheap sets that reach this share of all values in the search's own sample; none if all
    candidates fall short. With `worst_case`, the sample is one run in which every threshold is as
    high as it can be.

    It spends all its work, since annealing gains most at its end.
    """
    runs = 1 if worst_case else sample_runs(evaluator, has_target=True)
    limit = evaluator.problem.node_values.needed(target, runs)
    work = _work(evaluator, runs, _MOST_WORK)
    search = _search(evaluator, runs, limit, work, has_target=True, worst_case=worst_case)
    options = evaluator.options_until(1, _core.CHAINS_TO_TARGET * _core.PROGRESS_PER_CHAIN)
    return list(_core.local_search(evaluator.problem.reversible_process, search, [], options))


def sample_runs(evaluator: Evaluator, has_target: bool) -> int:
    """The number of runs in the sample on which the local search optimises."""
    process = evaluator.problem.process
    if evaluator.deterministic:
        return 1
    charge = _ARCS_PER_RUN_TO_TARGET if has_target else _ARCS_PER_RUN
    affordable = _SAMPLE_SIZE / (process.size + charge)
    affordable *= min(math.sqrt(evaluator.effort), 2)
    return int(np.clip(affordable, _FEWEST_RUNS, _MOST_RUNS))


def _work(evaluator: Evaluator, runs: int, most: float) -> int:
    """For each chain. `most` is the limit at an effort of 1."""
    size = evaluator.problem.process.size
    least = _LEAST_WORK if runs == 1 else _LEAST_WORK_IF_RANDOM
    usual = min(max(_PASSES * size, least), most)
    return max(math.ceil(evaluator.effort * usual), _least_work(size))


def _least_work(size: int) -> int:
    return min(_LEAST_PASSES * size, _MOST_WORK)


def _run_chains(
    evaluator: Evaluator, starts: list[Array], runs: int, work: int, progress: float
) -> list[list[Array]]:
    """For each start, three sets: after greedy filling, after rounds of greedy exchange, and after
    annealing. `progress` is the share of the whole search that is then done."""
    search = _search(evaluator, runs, evaluator.candidate_set.budget, work)
    options = evaluator.options_until(progress, len(starts) * _core.PROGRESS_PER_CHAIN)
    given = [start.astype(np.int32) for start in starts]
    sets: list[Array] = list(
        _core.local_search(evaluator.problem.reversible_process, search, given, options)
    )
    each = len(sets) // len(starts)
    return [sets[first : first + each] for first in range(0, len(sets), each)]


def _all_of(chains: list[list[Array]]) -> list[Array]:
    return [nodes for sets in chains for nodes in sets]


def _search(
    evaluator: Evaluator,
    runs: int,
    limit: int,
    work: int,
    has_target: bool = False,
    worst_case: bool = False,
) -> _core.Search:
    """The settings of the core's local search, on a sample of `runs` runs.

    `limit` is the budget in units of cost, or with `has_target` the size that the cascades must
    reach. `work` is in visits to arcs. With `worst_case`, each threshold is as high as it can be.
    """
    problem, seeding = evaluator.problem, evaluator.problem.seeding
    if worst_case:  # only the named seeds can be relied on
        seeding = Seeding(np.floor(seeding.drawn(problem.network)))
    plan = _core.SamplePlan(
        immune=evaluator.immune,
        seeds=seeding.drawn(problem.network),
        seed_count=seeding.count,
        seed_followers=seeding.neighbours,
        runs=runs,
        worst_case=worst_case,
        values=problem.node_values.units,
        scheme=problem.update_scheme,
    )
    return _core.Search(
        plan=plan,
        candidates=evaluator.candidate_set.nodes,
        costs=evaluator.candidate_set.units,
        has_target=has_target,
        limit=limit,
        work=work,
        random_key=random_key(evaluator.rng),
    )
