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
    """How the seeds of a run are drawn. Named seeds are nodes whose chance is 1."""

    chances: float | Floats = 0.0  # of being a seed, for all nodes or for each
    count: int = 0  # a fixed number of further seeds, drawn in each run among nodes of chance 0
    neighbours: int = 0  # how many followers of each seed are seeded too, picked anew in each run

    @property
    def is_random(self) -> bool:
        """Whether the seeds can differ from run to run."""
        picks_neighbours = 0 < self.neighbours < ALL_NEIGHBOURS
        return self.count > 0 or picks_neighbours or not np.isin(self.chances, (0, 1)).all()

    @property
    def per_node(self) -> bool:
        return isinstance(self.chances, np.ndarray)

    def drawn(self, network: Network) -> Floats:
        """Each node's independent chance of being a seed. The seeds of `count` are not included."""
        return np.full(network.num_nodes, self.chances)

    def with_certain(self, network: Network, nodes: Array) -> "Seeding":
        """A copy in which `nodes` are always seeds. `count` shrinks if too few others remain."""
        chances = self.drawn(network)
        chances[nodes] = 1
        return replace(self, chances=chances, count=min(self.count, np.count_nonzero(chances < 1)))

    def expected(self, network: Network) -> Floats:
        """Each node's overall chance of being a seed, as the theories need it. They seed nodes
        independently, so `count` is spread evenly over the nodes that it draws from."""
        chances = self.drawn(network)
        if self.count:
            others = chances == 0
            chances[others] = self.count / np.count_nonzero(others)
        return chances


def seeding_of(network: Network | None, seed_fraction: Any, seeds: Any, seed_count: Any) -> Seeding:
    """Check the arguments that choose seeds. `network` is None for an ensemble."""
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
    """How many neighbours of each seed to seed too: True means all, and False none."""
    if isinstance(given, bool | np.bool_):
        return ALL_NEIGHBOURS if given else 0
    if not isinstance(given, numbers.Real):
        raise InputError(f"{name} must be True or False, or a whole number, not {show(given)}")
    return whole_number(name, given, 0, ALL_NEIGHBOURS)


def require_neighbours(network: Network, option: str) -> None:
    """Refuse an option that seeds neighbours on a hypergraph, whose nodes have none."""
    if internals(network).hyperedges:
        raise InputError(
            f"{option} needs a graph, and this is a hypergraph; take that of its members with "
            "Network.projected() (--projected), and plain thresholds in place of HigherOrder"
        )


def with_neighbours(seeding: Seeding, network: Network | None, count: int) -> Seeding:
    """Also seed up to `count` followers of each seed.

    If the seeds are fixed and none has more followers than that, nothing is left to chance. The
    followers then become named seeds, which the theories can take as well as simulation.
    """
    if network:
        require_neighbours(network, "seed_neighbours")
    if seeding.is_random or network is None:
        return replace(seeding, neighbours=count)
    chances, inner = seeding.drawn(network), internals(network)
    is_seed = chances == 1
    if (inner.out_degrees()[is_seed] > count).any():
        return replace(seeding, neighbours=count)
    followers = inner.targets()[is_seed[inner.graph.sources]]
    chances[followers] = 1
    return Seeding(chances)


def node_chances(
    network: Network, fraction: Any, named: Any, fraction_name: str, name: str
) -> float | Floats:
    """Combine a pair of arguments such as `seed_fraction` and `seeds` into probabilities.

    The `named` nodes get 1, and the others `fraction`. The result is one number if all nodes have
    the same. The two names are those of the arguments, for error messages.
    """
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
    """Whether a list is a Boolean mask over the nodes, and not a list of their labels."""
    if any(isinstance(value, bool | np.bool_) for value in listed[:1]):
        if not all(isinstance(value, bool | np.bool_) for value in listed):
            raise InputError(f"{name} mixes flags with labels")
        return True
    # A 0 or 1 for every node is surely a mask: as labels, they would only repeat nodes 0 and 1.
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
    """The indices of the nodes that an argument such as `seeds` names.

    It may be one label, several labels, a mask over the nodes, or the name of a property that holds
    a mask. A string that is both a label and a property means the label.
    """
    labels = internals(network).labels
    is_property = isinstance(seeds, str) and seeds in network.properties
    if is_property and labels.find([seeds])[0] < 0:
        mask = node_values(network, seeds, name, default=0.0)
        return _flagged(network, mask, name, fraction_name)
    if not is_per_node(seeds):  # a single label
        seeds = [seeds.item() if isinstance(seeds, np.ndarray) else seeds]
    # A dictionary or a property map is always a mask. A list or a pandas Series may be either.
    is_mapping = is_by_label(seeds) and not hasattr(seeds, "dtype") and not hasattr(seeds, "data")
    if not is_mapping and not graph_tool.is_a(seeds, "PropertyMap"):
        listed = seeds if isinstance(seeds, np.ndarray) and seeds.ndim == 1 else list(seeds)
        if not _are_flags(listed, network, name):
            return labels.require(listed, name)
        if not is_by_label(seeds):
            seeds = listed
    mask = node_values(network, seeds, name, default=0.0)
    return _flagged(network, mask, name, fraction_name)


def _flagged(network: Network, flags: Floats, name: str, fraction_name: str) -> Array:
    """The indices at which a mask is 1, after checking that it holds only 0 and 1."""
    valid = (flags == 0) | (flags == 1)
    hint = f" (probabilities go in {fraction_name})" if fraction_name else ""
    require_all(network, flags, valid, f"{name} takes 0 or 1{hint}")
    return np.flatnonzero(flags)


class SeedLists(NamedTuple):
    """Sets of further seeds for the simulator, packed into flat arrays.

    The simulator repeats all its runs once for each row, with the same thresholds. A row holds
    either one list of seeds for all runs, or one list for each run.
    """

    nodes: Indices  # all lists, one after another
    lists: Array  # where each list starts in `nodes`, and then the end
    rows: Array  # where each row starts in `lists`, and then the end

    @classmethod
    def of(cls, nodes: Array, lengths: Array | list[int], lists_by_row: Array | list[int]) -> Self:
        """From the concatenated lists, the length of each, and the number of lists in each row."""
        lists = np.cumsum(np.append(0, lengths), dtype=np.int64)
        rows = np.cumsum(np.append(0, lists_by_row), dtype=np.int64)
        return cls(np.ascontiguousarray(nodes, dtype=np.int32), lists, rows)

    @classmethod
    def by_run(cls, sets: Array) -> Self:
        """From a matrix that holds the seeds of each run in a row, padded with -1."""
        return cls.of(sets[sets >= 0], (sets >= 0).sum(axis=1), [len(sets)])


NO_LISTS = SeedLists(np.zeros(0, dtype=np.int32), *np.zeros((2, 0), dtype=np.int64))
