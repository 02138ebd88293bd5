"""Comparing sets of seeds by simulation, with common random numbers: all meet the same thresholds.

A set is either fixed, or a "design": a function that draws new seeds for each run.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cascadence import _notebook
from cascadence._arguments import Rng, flag, random_key, whole_number
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._methods.simulation.process import require_record, run_options, tally
from cascadence._methods.simulation.result import standard_error
from cascadence._network.labels import label_array
from cascadence._network.network import Network, internals
from cascadence._network.node_values import PerNode, is_by_label, is_per_node
from cascadence._problem.options import question, shared
from cascadence._problem.problem import Problem, build_problem, warn_if_update_is_idle
from cascadence._problem.seeds import SeedLists, named_nodes, neighbour_count, require_neighbours
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._reading.load import load
from cascadence._results.result import Columns, Result
from cascadence._results.terminal import aligned
from cascadence._runtime import progress_bar, require_memory

Design = Callable[[np.random.Generator], Nodes]

_BYTES = 24  # for each set and run: its size as an integer, as a share, and a temporary copy
_BYTES_PER_SEED = 48  # the memory that one drawn label takes until it is looked up


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeedComparison(Result):
    """The spread of each set of seeds. `str` gives a table.

    `to_pandas` has `rho` and `stderr`, by name.

    Attributes
    ----------
    names : tuple
        The keys of a mapping, or the positions in a list.
    rho, stderr : array
        For each set, as in a `Simulation`. For the error of a difference, use `difference`.
    sizes : array
        A row for each set, and a column for each run.
    times : array or None
        With `record`, when each node adopted: by set, run and node, as in a `Simulation`.
    """

    names: tuple[Hashable, ...]
    rho: Floats
    stderr: Floats
    sizes: Floats
    times: Floats | None = None

    def difference(self, a: Hashable, b: Hashable) -> tuple[float, float]:
        """The mean of one set's size minus another's, and its standard error from paired runs.

        Parameters
        ----------
        a, b : names

        Returns
        -------
        (float, float)

        Raises
        ------
        InputError
            If there is no set of that name.

        Examples
        --------
        >>> compare_seeds([(0, 1), (2, 3)], 0.5, {"a": [0], "b": [0, 2]}).difference("b", "a")
        (0.5, 0.0)
        """
        for name in (a, b):
            if name not in self.names:
                raise InputError(f"there is no set {show(name)}; there are {show_some(self.names)}")
        gaps = self.sizes[self.names.index(a)] - self.sizes[self.names.index(b)]
        return float(gaps.mean()), standard_error(gaps)

    def _table(self) -> tuple[str, Columns]:
        return "name", {"name": label_array(self.names), "rho": self.rho, "stderr": self.stderr}

    def _rows(self, most: int | None = None) -> list[tuple[str, ...]]:
        """The headings, and a row of text for each of the `most` best sets."""
        order = np.argsort(-self.rho, kind="stable")[:most]
        rows: list[tuple[str, ...]] = [("seeds", "rho", "stderr", "behind the best", "stderr")]
        for i in order:
            gaps = self.sizes[order[0]] - self.sizes[i]
            numbers = (self.rho[i], self.stderr[i], gaps.mean(), standard_error(gaps))
            cells = [f"{number:.6f}" for number in numbers]
            rows.append((str(self.names[i]), *(cells if len(rows) > 1 else [*cells[:2], "", ""])))
        return rows

    def _view(self) -> list[str]:
        headings, *rows = self._rows(_notebook.MOST_ROWS)
        return [
            repr(self).strip("<>").partition(":")[0],
            _notebook.table(headings, rows, len(self.names)),
        ]

    def __str__(self) -> str:
        return aligned(self._rows())

    def __repr__(self) -> str:
        best, (sets, runs) = int(self.rho.argmax()), self.sizes.shape
        return (
            f"<SeedComparison of {count_of(sets, 'set')} in {count_of(runs, 'run')}: led by "
            f"{show(self.names[best])}, with rho = {self.rho[best]:.4g}>"
        )


@question
def compare_seeds(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    seed_sets: Iterable[Nodes | Design] | Mapping[str, Nodes | Design],
    *,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    seed_count: int | None = None,
    seed_neighbours: bool | int = False,
    runs: int = 1000,
    steps: int | None = None,
    update: str = "synchronous",
    record: bool = False,
    values: PerNode | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> SeedComparison:
    """Simulate many sets of seeds. All get the same thresholds, so differences have small errors.

    Parameters
    ----------
    network, thresholds
        As for `simulate`.
    seed_sets : a list, or a mapping by name
        Each entry is seeds, as for `simulate`. Or it is a design: a function that takes a NumPy
        `Generator`, and returns the seeds of one run.
    seed_fraction, seeds, seed_count
        Further seeds, beside those of each set.
    seed_neighbours, runs, steps, update, record, values, rng, threads, progress
        As for `simulate`.

    Returns
    -------
    SeedComparison
        A named set's row of `sizes` is what `simulate` gives for it with the same `rng`.

    Raises
    ------
    InputError
        If a set holds an unknown label, or the result cannot fit in memory.

    Examples
    --------
    >>> star = [("hub", "a"), ("hub", "b"), ("hub", "c")]
    >>> leaf = lambda rng: rng.choice(["a", "b", "c"])
    >>> compare_seeds(star, 0.5, {"hub": ["hub"], "a leaf": leaf}).rho
    array([1.  , 0.25])
    """
    # `build_problem` would add only the neighbours of `seeds`. Those of each set are needed too, so
    # the simulator adds them all.
    problem = build_problem(
        load(network), thresholds, **shared(locals()) | {"seed_neighbours": False}
    )
    if neighbours := neighbour_count("seed_neighbours", seed_neighbours):
        require_neighbours(problem.network, "seed_neighbours")
    problem = replace(problem, seeding=replace(problem.seeding, neighbours=neighbours))
    problem = problem.recorded(record := flag("record", record))
    warn_if_update_is_idle(problem, record)
    names, entries = _named(seed_sets)
    runs, key = whole_number("runs", runs, 1), random_key(rng)
    what = f"the sizes of {count_of(len(names), 'set')} in {count_of(runs, 'run')}"
    require_memory(
        float(_BYTES) * len(names) * runs, what, "take fewer runs, or fewer sets at a time"
    )
    if record:
        require_record(problem, len(names) * runs)
    lists = _seed_lists(problem.network, names, entries, runs, key)
    _check_sizes(problem, names, entries, lists)
    counts = np.diff(lists.rows)
    # If no run is random, each list of seeds is simulated once, and its size is copied to all runs.
    alike = problem.is_deterministic and not record
    made = int(counts.sum()) if alike else runs
    with progress_bar(progress, "runs", made if alike else runs * len(names)) as report:
        options = run_options(problem.network, threads, report)
        further = lists._replace(rows=lists.rows[[0, -1]]) if alike else lists
        tallied = tally(problem, problem.process, made, key, options, further=further)
    found, times = tallied.sizes, None
    if record:
        times = tallied.times.reshape(len(names), runs, -1)
        problem.responses.recorded(problem.network, times)
    if alike:
        found = np.repeat(found, np.repeat(runs // counts, counts))
    sizes = found.reshape(len(names), runs) / problem.node_values.total
    # Average the differences from the first run, so that equal runs give exactly their own size.
    first = sizes[:, :1]
    gaps = sizes - first
    means = gaps.mean(axis=1, keepdims=True)
    gaps -= means
    with np.errstate(invalid="ignore"):
        stderr = np.sqrt(np.einsum("ij,ij->i", gaps, gaps) / (runs * (runs - 1.0)))
    return SeedComparison(
        names=names, rho=(first + means).ravel(), stderr=stderr, sizes=sizes, times=times
    )


def _named(seed_sets: Any) -> tuple[tuple[Hashable, ...], list[Any]]:
    """The names and the entries of `seed_sets`. The sets of a list are named by position."""
    if not is_per_node(seed_sets) or isinstance(seed_sets, set | frozenset):
        raise InputError(
            f"seed_sets must be a list or a mapping of sets of seeds, not {show(seed_sets)}"
        )
    items = list(seed_sets.items() if is_by_label(seed_sets) else enumerate(seed_sets))
    if not items:
        raise InputError("seed_sets is empty")
    names, entries = zip(*items, strict=True)
    return names, list(entries)


def _is_design(entry: Any) -> bool:
    """Whether an entry is a function that draws seeds, and not a fixed set."""
    return callable(entry) and not is_per_node(entry)


def _check_sizes(
    problem: Problem, names: tuple[Hashable, ...], entries: list[Any], lists: SeedLists
) -> None:
    """Warn if a design names a node twice, and raise if a set leaves too few other nodes for
    `seed_count` to draw from.

    Each of the `entries` is a set of seeds, or a design: a function that draws one.
    """
    size, count = problem.network.num_nodes, problem.seeding.count
    if not count and not any(map(_is_design, entries)):
        return
    lengths = np.diff(lists.lists)
    of_seed = np.repeat(np.arange(len(lengths)), lengths)
    of_list = np.repeat(np.arange(len(names)), np.diff(lists.rows))
    # The distinct pairs of a list and a node, found by packing each pair into one integer.
    owners, nodes = np.divmod(np.unique(of_seed * size + lists.nodes), size)
    short = np.bincount(of_list, np.bincount(owners, minlength=len(lengths)) < lengths)
    for i in np.flatnonzero(short):
        if _is_design(entries[i]):
            warn(
                f"the design {show(names[i])} names a node twice in "
                f"{count_of(int(short[i]), 'run')}, so it has fewer seeds there than it lists"
            )
    free = problem.seeding.drawn(problem.network) < 1
    left = free.sum() - np.bincount(owners, free[nodes], len(lengths))
    if left.min() < count:
        raise InputError(
            f"seed_count is {count:,}, but the set {show(names[of_list[left.argmin()]])} leaves "
            f"only {count_of(int(left.min()), 'node')}; take fewer"
        )


def _seed_lists(
    network: Network, names: tuple[Hashable, ...], entries: list[Any], runs: int, key: int
) -> SeedLists:
    """The seeds of all sets as node indices, with each design called once for every run.

    Each of the `entries` is a set of seeds, or a design: a function that draws one. `key` seeds the
    designs' random generators.
    """
    sets, counts = [], []
    for i, (name, entry) in enumerate(zip(names, entries, strict=True)):
        if _is_design(entry):
            rng = np.random.default_rng([key, i])
            drawn = [_copied(entry(rng))]
            size = _BYTES_PER_SEED * np.size(drawn[0]) * runs
            require_memory(size, f"the seeds of {show(name)} in {count_of(runs, 'run')}")
            drawn += [_copied(entry(rng)) for _ in range(runs - 1)]
        else:
            drawn = [entry]
        sets += drawn
        counts.append(len(drawn))
    if (found := _all_at_once(network, sets)) is not None:
        return SeedLists.of(found, list(map(len, sets)), counts)
    owners = (name for name, count in zip(names, counts, strict=True) for _ in range(count))
    each = [
        named_nodes(network, seeds, f"the set {show(name)}", "seed_fraction")
        for seeds, name in zip(sets, owners, strict=True)
    ]
    return SeedLists.of(np.concatenate(each), list(map(len, each)), counts)


def _copied(seeds: Any) -> Any:
    """A copy of what a design returned, since it may shuffle and return the same array each
    time."""
    return seeds.copy() if isinstance(seeds, np.ndarray | list | set | dict) else seeds


def _all_at_once(network: Network, sets: list[Any]) -> Array | None:
    """The node indices of all sets, concatenated, or None unless all are plain lists of known
    labels. This fast path exists since looking up thousands of sets singly takes longer than their
    runs."""
    kinds = set(map(type, sets))
    if not kinds <= {list, tuple, np.ndarray} or any(getattr(s, "ndim", 1) != 1 for s in sets):
        return None
    if network.num_nodes in map(len, sets):  # a list of that length may be a mask
        return None
    if kinds == {np.ndarray} and all(each.dtype.kind == "i" for each in sets):
        labels: Any = np.concatenate(sets)
    else:
        labels = list(itertools.chain.from_iterable(sets))
        types = set(map(type, labels))
        if not all(issubclass(kind, str | int | np.integer) and kind is not bool for kind in types):
            return None
        if str not in types and (numbers := np.array(labels)).dtype.kind == "i":
            labels = numbers
    found = internals(network).labels.find(labels)
    return found if (found >= 0).all() else None
