"""From the arguments that choose seeds to one `Seeding`."""

import numbers
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from cascadence import _core
from cascadence._arguments import number, whole_number
from cascadence._arrays import Array, Floats, Indices
from cascadence._errors import InputError, show, warn
from cascadence._network import graph_tool
from cascadence._network.network import Network, internals
from cascadence._network.node_values import (
    is_by_label,
    is_by_node,
    is_per_node,
    node_values,
    require_all,
)

UNSEEDED = (
    "there are no seeds and no node activates by itself, so the result can only be zero; "
    "give a seed fraction or seeds"
)
ALL_NEIGHBOURS = _core.MAX_NODES


@dataclass(frozen=True)
class Seeding:
    chances: float | Floats = 0.0  # of being a seed, for all nodes or for each
    count: int = 0  # further seeds in each run, drawn among the nodes with no chance
    neighbours: int = 0  # of each seed's followers, which each run picks and seeds as well

    @property
    def is_random(self) -> bool:
        picks = 0 < self.neighbours < ALL_NEIGHBOURS
        return self.count > 0 or picks or not np.isin(self.chances, (0, 1)).all()

    @property
    def per_node(self) -> bool:
        return isinstance(self.chances, np.ndarray)

    def drawn(self, network: Network) -> Floats:
        """Each node's chance, apart from the count."""
        return np.full(network.num_nodes, self.chances)

    def with_certain(self, network: Network, nodes: Array) -> "Seeding":
        """With these seeds as well. The count takes as many of the others as there are."""
        chances = self.drawn(network)
        chances[nodes] = 1
        return replace(self, chances=chances, count=min(self.count, np.count_nonzero(chances < 1)))

    def expected(self, network: Network) -> Floats:
        """Each node's chance in all: theories take independent seeds with the count's mean."""
        chances = self.drawn(network)
        if self.count:
            others = chances == 0
            chances[others] = self.count / np.count_nonzero(others)
        return chances


def seeding_of(network: Network | None, seed_fraction: Any, seeds: Any, seed_count: Any) -> Seeding:
    if network is None:
        if seeds is not None or is_by_node(seed_fraction) or seed_count is not None:
            raise InputError(
                "an ensemble has no nodes, so it cannot express named or per-node seeds, nor a "
                "seed_count; give one seed_fraction, or draw a network with .sample(n)"
            )
        return Seeding(number("seed_fraction", seed_fraction, 0, 1))
    chances = node_chances(network, seed_fraction, seeds, "seed_fraction", "seeds")
    if seed_count is None:
        return Seeding(chances)
    if np.any(node_chances(network, seed_fraction, None, "seed_fraction", "seeds")):
        raise InputError("give seed_count or seed_fraction, not both")
    others = network.num_nodes - int(np.count_nonzero(chances))
    return Seeding(chances, whole_number("seed_count", seed_count, 0, others))


def neighbour_count(name: str, given: Any) -> int:
    if isinstance(given, bool | np.bool_):
        return ALL_NEIGHBOURS if given else 0
    if not isinstance(given, numbers.Real):
        raise InputError(f"{name} must be True or False, or a whole number, not {show(given)}")
    return whole_number(name, given, 0, ALL_NEIGHBOURS)


def with_neighbours(seeding: Seeding, network: Network | None, count: int) -> Seeding:
    """All the followers of certain seeds are certain seeds, which every method on a network can
    take."""
    if network:
        internals(network).require_graph("seed_neighbours")
    if seeding.is_random or network is None:
        return replace(seeding, neighbours=count)
    chances, inner = seeding.drawn(network), internals(network)
    if (inner.out_degrees()[chances == 1] > count).any():
        return replace(seeding, neighbours=count)
    chances[inner.targets()[chances[inner.graph.sources] == 1]] = 1
    return Seeding(chances)


def node_chances(
    network: Network, fraction: Any, named: Any, fraction_name: str, name: str
) -> float | Floats:
    """A probability for all nodes or for each, which is 1 for those that are named."""
    if is_by_node(fraction):
        chances = node_values(network, fraction, fraction_name, default=0.0)
        valid = (chances >= 0) & (chances <= 1)
        require_all(network, chances, valid, f"{fraction_name} must lie in [0, 1]")
    elif named is None:
        return number(fraction_name, fraction, 0, 1)
    else:
        chances = np.full(network.num_nodes, number(fraction_name, fraction, 0, 1))
    if named is not None:
        chances[named_nodes(network, named, name, fraction_name)] = 1.0
    return chances


def _are_flags(listed: Any, network: Network, name: str) -> bool:
    if any(isinstance(value, bool | np.bool_) for value in listed[:1]):
        if not all(isinstance(value, bool | np.bool_) for value in listed):
            raise InputError(f"{name} mixes flags with labels")
        return True
    # As labels, these would name the nodes 0 and 1 again and again.
    if len(listed) == network.num_nodes > 2 and all(
        np.isscalar(value) and value in (0, 1) for value in listed
    ):
        warn(
            f"{name} holds a 0 or 1 for each node, so it is read as flags and not as the labels 0 "
            "and 1; make it Boolean to say so"
        )
        return True
    return False


def named_nodes(network: Network, seeds: Any, name: str, fraction_name: str) -> Array:
    """Positions of nodes that are given as one label, as several, or as a flag for each node."""
    is_property = isinstance(seeds, str) and seeds in network.properties
    if is_property and internals(network).labels.find([seeds])[0] < 0:  # a label wins over a name
        seeds = node_values(network, seeds, name, default=0.0)
        return _flagged(network, seeds, name, fraction_name)
    if not is_per_node(seeds):
        seeds = [seeds.item() if isinstance(seeds, np.ndarray) else seeds]
    keyed = is_by_label(seeds) and not hasattr(seeds, "dtype") and not hasattr(seeds, "data")
    if not keyed and not graph_tool.is_a(seeds, "PropertyMap"):
        listed = seeds if isinstance(seeds, np.ndarray) and seeds.ndim == 1 else list(seeds)
        if not _are_flags(listed, network, name):
            return internals(network).labels.require(listed, name)
        seeds = seeds if is_by_label(seeds) else listed
    return _flagged(network, node_values(network, seeds, name, default=0.0), name, fraction_name)


def _flagged(network: Network, flags: Floats, name: str, fraction_name: str) -> Array:
    valid = (flags == 0) | (flags == 1)
    require_all(network, flags, valid, f"{name} takes 0 or 1 (probabilities go in {fraction_name})")
    return np.flatnonzero(flags)


class SeedLists(NamedTuple):
    """See its namesake in the core."""

    nodes: Indices
    lists: Array
    rows: Array

    @classmethod
    def of(cls, nodes: Array, lengths: Array | list[int], lists_by_row: Array | list[int]) -> Self:
        lists, rows = (
            np.cumsum(np.append(0, each), dtype=np.int64) for each in (lengths, lists_by_row)
        )
        return cls(np.ascontiguousarray(nodes, dtype=np.int32), lists, rows)

    @classmethod
    def by_run(cls, sets: Array) -> Self:
        """From a row of seeds for each run, which may be filled up with -1."""
        return cls.of(sets[sets >= 0], (sets >= 0).sum(axis=1), [len(sets)])


NO_LISTS = SeedLists(np.zeros(0, dtype=np.int32), *np.zeros((2, 0), dtype=np.int64))
