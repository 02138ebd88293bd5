"""An ensemble of networks whose nodes belong to groups."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cascadence._arguments import Rng, floats, generator, whole_number
from cascadence._arrays import Array, Floats, freeze, frozen
from cascadence._ensembles import sampling
from cascadence._ensembles.degrees import MAX_DEGREE, DegreeDistribution, joint_of, undirected
from cascadence._ensembles.node_types import NodeTypes, edge_shares
from cascadence._errors import InputError, show, show_some
from cascadence._network.groups import numbered_groups
from cascadence._network.labels import label_array
from cascadence._network.network import Network, NetworkLike, internals
from cascadence._network.node_values import PerNode, is_by_label

# The relative mismatch in edges between two groups that is put down to rounded input.
_BALANCE = 1e-6


class Communities:
    """The stochastic block model: random networks in which each node belongs to a group.

    With this ensemble `seed_fraction`, `Fixed` and `Count` may have a value for each group, as a
    list in the order of `groups` or as a mapping.

    Parameters
    ----------
    sizes : array, or a mapping by the groups' names
        In any unit: only their proportions count.
    degrees : square array
        A node of group a has a Poisson number of neighbours in group b, with mean `degrees[a][b]`.

    Raises
    ------
    InputError
        Unless `sizes[a] * degrees[a][b] == sizes[b] * degrees[b][a]`, as in any undirected network.

    References
    ----------
    Gleeson, Phys. Rev. E 77, 046117 (2008). Melnik, Porter, Mucha and Gleeson, Chaos 24, 023106
    (2014).

    Examples
    --------
    >>> two = Communities([1, 1], [[16, 4], [4, 16]])
    >>> predict(two, 0.4, seed_fraction=[0.34, 0]).group_probability.round(3)
    array([1.   , 0.044])
    """

    def __init__(self, sizes: Iterable[float] | Mapping[str, float], degrees: ArrayLike) -> None:
        shares = floats("sizes", list(sizes.values()) if isinstance(sizes, Mapping) else sizes)
        means = floats("degrees", _in_order_of_groups(degrees, sizes))
        if shares.ndim != 1 or not len(shares) or not (np.isfinite(shares) & (shares > 0)).all():
            raise InputError(f"sizes must be a positive number for each group, not {show(sizes)}")
        if means.shape != shares.shape * 2 or not (np.isfinite(means) & (means >= 0)).all():
            raise InputError(
                f"degrees must be a {len(shares)} by {len(shares)} array of numbers from 0, for "
                f"those sizes, not {show(degrees)}"
            )
        self._groups = _names(list(sizes) if isinstance(sizes, Mapping) else range(len(shares)))
        given, shares = shares, shares / shares.max()  # so that no sum overflows
        # Counted from either group, the edges between two groups must be as many.
        edges = shares[:, None] * np.minimum(means, MAX_DEGREE + 1)
        if (uneven := ~np.isclose(edges, edges.T, rtol=_BALANCE, atol=0)).any():
            a, b = np.argwhere(uneven)[0]
            raise InputError(
                f"no undirected network has these sizes and degrees: "
                f"sizes[{a}] * degrees[{a}][{b}] is {float(given[a]) * float(means[a, b]):g}, "
                f"but sizes[{b}] * degrees[{b}][{a}] is {float(given[b]) * float(means[b, a]):g}"
            )
        shares = shares / shares.sum()
        # A type of node is a group and a degree. Within a group, the total degree is Poisson.
        each = [DegreeDistribution.poisson(z) for z in means.sum(axis=1)]
        groups = np.repeat(np.arange(len(each)), [len(own.degrees) for own in each])
        self._means: Floats | None = frozen(means.copy())
        self._types = NodeTypes(
            degrees=np.concatenate([own.degrees for own in each]),
            shares=shares[groups] * np.concatenate([own.probabilities for own in each]),
            groups=groups,
            blocks=groups,
            within=np.concatenate([edge_shares(own.degrees, own.probabilities) for own in each]),
            joint=(edges + edges.T) / (2 * edges.sum() or 1),
        )

    @classmethod
    def from_network(cls, network: NetworkLike, groups: str | PerNode) -> Self:
        """The ensemble that keeps how often each pair of (group, degree) is joined by an edge.

        Parameters
        ----------
        network : anything that `load` takes
            Undirected.
        groups : str, or a name for each node
            A vertex property's name; or an array, a mapping by label or a property map.

        Returns
        -------
        Communities
            With one group, its predictions are those of `JointDegreeDistribution`.

        Raises
        ------
        InputError
            If the network is directed, or a node has no group.

        Examples
        --------
        >>> Communities.from_network([(0, 1), (1, 2)], ["left", "left", "right"]).groups
        array(['left', 'right'], dtype=object)
        """
        net = undirected(network)
        names, numbers = numbered_groups(net, groups)
        pairs = np.column_stack((numbers, net.degrees))
        kinds, of_node = np.unique(pairs, axis=0, return_inverse=True)
        made = cls.__new__(cls)
        made._groups, made._means = _names(names), None
        made._types = NodeTypes(
            degrees=kinds[:, 1].copy(),
            shares=np.bincount(of_node.ravel()) / net.num_nodes,
            groups=kinds[:, 0].copy(),
            blocks=np.arange(len(kinds)),
            within=np.ones(len(kinds)),
            joint=joint_of(net, of_node.ravel(), len(kinds)),
        )
        return made

    @property
    def groups(self) -> Array:
        """The groups' names. Values for each group follow this order."""
        return self._groups

    def sample(self, n: int, rng: Rng = None) -> Network:
        """A random simple network of the ensemble.

        Parameters
        ----------
        n : int
            The number of nodes.
        rng : int or numpy.random.Generator, optional

        Returns
        -------
        Network
            Its nodes come group by group, in proportion to the sizes. The vertex property "group"
            names each one's.

        Raises
        ------
        InputError
            If `n` is too small for the degrees.

        Examples
        --------
        >>> Communities([1, 1], [[3, 1], [1, 3]]).sample(100, rng=1).num_nodes
        100
        """
        types, size = self._types, whole_number("n", n, 1)
        counts = self._counts(size)
        if self._means is None:
            drawn = sampling.by_types(types, counts, generator(rng))
        else:
            drawn = sampling.block_model(counts, self._means, generator(rng))
        named = {"group": np.repeat(self._groups, counts)}
        return Network(replace(internals(drawn).draft(), properties=named))

    def _counts(self, n: int) -> Array:
        """How many of a sample's `n` nodes fall in each group. They add up to `n` exactly."""
        bounds = np.cumsum(np.bincount(self._types.groups, self._types.shares))
        return np.diff(np.rint(bounds * n).astype(np.int64), prepend=0)

    def __getstate__(self) -> dict[str, Any]:
        return {"groups": self._groups, "means": self._means, "types": self._types._asdict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        freeze(state)
        self._groups, self._means = state["groups"], state["means"]
        self._types = NodeTypes(**state["types"])

    def __repr__(self) -> str:
        mean = float((self._types.degrees * self._types.shares).sum())
        return f"<Communities: groups {show_some(self._groups)}; mean degree {mean:.6g}>"


def _names(values: Iterable[Hashable]) -> Array:
    return frozen(label_array(values))


def _in_order_of_groups(degrees: Any, sizes: Any) -> Any:
    """Reorder a data frame whose rows and columns are labelled by the keys of `sizes`."""
    if not hasattr(degrees, "loc") or not is_by_label(sizes):
        return degrees
    groups = list(sizes.keys())
    is_labelled = set(degrees.index) == set(degrees.columns) == set(groups)
    return degrees.loc[groups, groups] if is_labelled else degrees


def group_values(
    ensemble: Communities, given: Any, name: str, default: float | None = None
) -> Floats:
    """A number for each of the ensemble's groups, from a list in their order or a mapping by
    name."""
    names = [str(group) for group in ensemble.groups]
    if isinstance(given, str):
        raise InputError(
            f"{name}: an ensemble has no vertex property {show(given)}; give one for each group"
        )
    if is_by_label(given):
        by_name = {str(group): value for group, value in given.items()}
        if unknown := [group for group in by_name if group not in names]:
            raise InputError(f"{name}: {show(unknown[0])} is not among {show_some(names, 20)}")
        given = [by_name.get(group, np.nan if default is None else default) for group in names]
    values = floats(name, list(given))
    if values.shape != (len(names),) or np.isnan(values).any():
        raise InputError(f"{name} needs a number for each of the groups {show_some(names, 20)}")
    return values
