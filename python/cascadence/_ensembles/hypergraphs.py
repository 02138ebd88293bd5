"""Random hypergraphs with given degrees and sizes."""

from __future__ import annotations

from typing import Self

import numpy as np

from cascadence._arguments import Rng, generator, whole_number
from cascadence._arrays import Frozen
from cascadence._ensembles.degrees import DegreeDistribution
from cascadence._ensembles.node_types import NodeTypes
from cascadence._errors import InputError, show
from cascadence._network.draft import Draft, require_size
from cascadence._network.network import Network, NetworkLike, internals
from cascadence._reading.load import load


class Hypergraphs(Frozen):
    """The ensemble of infinite hypergraphs in which nodes join hyperedges at random.

    Parameters
    ----------
    degrees : DegreeDistribution
        Of the number of a node's hyperedges.
    sizes : DegreeDistribution
        Of the number of a hyperedge's members.

    Raises
    ------
    InputError
        If either is of another kind, or no hyperedge has a member.

    Examples
    --------
    >>> groups = Hypergraphs(DegreeDistribution.poisson(3), DegreeDistribution.regular(3))
    >>> round(predict(groups, HigherOrder(0.2, 0.3), seed_fraction=0.001).rho, 6)
    0.949887
    """

    def __init__(self, degrees: DegreeDistribution, sizes: DegreeDistribution) -> None:
        for name, given in (("degrees", degrees), ("sizes", sizes)):
            if not isinstance(given, DegreeDistribution):
                raise InputError(f"{name} must be a DegreeDistribution, not {show(given)}")
        if sizes.mean_degree == 0:
            raise InputError("sizes: no hyperedge has a member")
        self._degrees, self._sizes = degrees, sizes

    @classmethod
    def from_network(cls, network: NetworkLike) -> Self:
        """The ensemble with a hypergraph's degrees and sizes.

        Parameters
        ----------
        network : a Network with hyperedges

        Returns
        -------
        Hypergraphs

        Raises
        ------
        InputError
            If it has none.

        Examples
        --------
        >>> Hypergraphs.from_network(load([(0, 1, 2), (2, 3)], hyperedges=True)).sizes.mean_degree
        2.5
        """
        net = load(network)
        if not (hyperedges := internals(net).hyperedges) or not net.num_edges:
            raise InputError("the network has no hyperedges; load it with hyperedges=True")
        counted = (np.unique(each, return_counts=True) for each in (net.degrees, hyperedges.sizes))
        return cls(*(DegreeDistribution._in_proportion(*each) for each in counted))

    @property
    def degrees(self) -> DegreeDistribution:
        """Of the nodes."""
        return self._degrees

    @property
    def sizes(self) -> DegreeDistribution:
        """Of the hyperedges."""
        return self._sizes

    @property
    def _types(self) -> NodeTypes:
        return self._degrees._types

    def sample(self, n: int, rng: Rng = None) -> Network:
        """A hypergraph in which the nodes' memberships are dealt to the hyperedges at random.

        The last hyperedge may be cut short, and a node that is dealt twice to one counts once.

        Parameters
        ----------
        n : int
            The number of nodes.
        rng : int or numpy.random.Generator, optional

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an argument is invalid.

        Examples
        --------
        >>> pairs = Hypergraphs(DegreeDistribution.regular(1), DegreeDistribution.regular(2))
        >>> pairs.sample(10, rng=1).num_edges
        5
        """
        nodes, draws, sizes = whole_number("n", n, 1), generator(rng), self._sizes
        require_size(nodes, nodes * self._degrees.mean_degree, "the sample")
        degrees = draws.choice(self._degrees.degrees, nodes, p=self._degrees.probabilities)
        members = draws.permutation(np.repeat(np.arange(nodes), degrees))
        # Draw sizes of hyperedges until they have room for all the memberships.
        drawn = np.zeros(0, dtype=int)
        while (left := len(members) - drawn.sum()) > 0:
            more = draws.choice(
                sizes.degrees, int(left / sizes.mean_degree) + 1, p=sizes.probabilities
            )
            drawn = np.append(drawn, more)
        hyperedge_of = np.searchsorted(np.cumsum(drawn), np.arange(len(members)), side="right")
        return Network(
            Draft(
                np.arange(nodes), np.column_stack([members] * 2), False, hyperedge_of=hyperedge_of
            )
        )

    def __repr__(self) -> str:
        return (
            f"<Hypergraphs: mean degree {self._degrees.mean_degree:.6g}, mean size "
            f"{self._sizes.mean_degree:.6g}>"
        )
