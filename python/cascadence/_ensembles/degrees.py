"""Ensembles of infinite random networks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cascadence._arguments import Rng, flag, floats, generator, number, whole_number
from cascadence._arrays import Array, Floats, Frozen, frozen
from cascadence._ensembles import sampling
from cascadence._ensembles.node_types import NodeTypes, edge_shares
from cascadence._errors import InputError, show
from cascadence._network.network import Network, NetworkLike, internals
from cascadence._reading.load import load
from cascadence._runtime import require_memory

MAX_DEGREE = 10**7


class DegreeDistribution(Frozen):
    """The configuration model: random networks in which a node has degree k with probability p_k.

    Parameters
    ----------
    pk : array or mapping
        `pk[k]` is the probability of degree k. They must sum to 1.

    Raises
    ------
    InputError
        If the probabilities are negative, or do not sum to 1.

    Examples
    --------
    >>> DegreeDistribution({2: 0.5, 4: 0.5}).mean_degree
    3.0
    """

    def __init__(self, pk: ArrayLike | Mapping[int, float]) -> None:
        if isinstance(pk, Mapping):
            self._keep(_degrees(list(pk)), _probabilities("pk", list(pk.values()), 1))
        else:
            chances = _probabilities("pk", pk, 1)
            self._keep(np.arange(len(chances)), chances)

    def _keep(self, degrees: Array, masses: Array) -> Self:
        """Store the degrees that have positive mass, in rising order, with the masses
        normalised."""
        order = np.argsort(degrees, kind="stable")
        order = order[masses[order] > 0]
        self._degrees = frozen(degrees[order].astype(np.int64))
        self._probabilities: Floats = frozen(masses[order] / masses.sum())
        return self

    @classmethod
    def _in_proportion(cls, degrees: Array, masses: Array) -> Self:
        """Make a distribution from unnormalised masses, with none of the checks of user input."""
        return cls.__new__(cls)._keep(degrees, masses)

    @classmethod
    def poisson(cls, z: float) -> Self:
        """Poisson degrees of mean `z`, as in Erdős–Rényi networks.

        Parameters
        ----------
        z : float

        Returns
        -------
        DegreeDistribution

        Raises
        ------
        InputError
            If `z` is negative.

        Examples
        --------
        >>> round(DegreeDistribution.poisson(4).mean_degree, 9)
        4.0
        """
        from scipy.special import gammaln, xlogy

        z = number("the mean degree z", z, 0, MAX_DEGREE)
        reach = 10 * math.sqrt(z) + 25  # the tails beyond hold less than 1e-20
        k = np.arange(max(0, math.floor(z - reach)), math.ceil(z + reach))
        return cls._in_proportion(k, np.exp(xlogy(k, z) - z - gammaln(k + 1)))

    @classmethod
    def regular(cls, k: int) -> Self:
        """Every node has degree `k`.

        Parameters
        ----------
        k : int

        Returns
        -------
        DegreeDistribution

        Raises
        ------
        InputError
            If `k` is not a whole number from 0.

        Examples
        --------
        >>> DegreeDistribution.regular(3).degrees
        array([3])
        """
        return cls({whole_number("the degree k", k, 0, MAX_DEGREE): 1.0})

    @classmethod
    def power_law(cls, gamma: float, kmin: int, kmax: int) -> Self:
        """p_k proportional to k ** -gamma from `kmin` to `kmax`, both included.

        Parameters
        ----------
        gamma : float
        kmin, kmax : int

        Returns
        -------
        DegreeDistribution

        Raises
        ------
        InputError
            Unless 1 <= kmin <= kmax <= 1e7.

        Examples
        --------
        >>> DegreeDistribution.power_law(2, 1, 2).probabilities
        array([0.8, 0.2])
        """
        kmin = whole_number("kmin", kmin, 1, MAX_DEGREE)
        k = np.arange(kmin, whole_number("kmax", kmax, kmin, MAX_DEGREE) + 1)
        logs = -number("gamma", gamma, -1000, 1000) * np.log(k)
        return cls._in_proportion(k, np.exp(logs - logs.max()))

    @classmethod
    def from_network(cls, network: NetworkLike) -> Self:
        """The degrees of an undirected network.

        Parameters
        ----------
        network : anything that `load` takes

        Returns
        -------
        DegreeDistribution

        Raises
        ------
        InputError
            If the network is directed.

        Examples
        --------
        >>> DegreeDistribution.from_network([(0, 1), (1, 2)]).degrees
        array([1, 2])
        """
        degrees, classes = internals(undirected(network)).degree_classes
        return cls._in_proportion(degrees, np.bincount(classes))

    @property
    def degrees(self) -> Array:
        """The degrees that occur, in rising order."""
        return self._degrees

    @property
    def probabilities(self) -> Floats:
        """The share of nodes that has each of `degrees`."""
        return self._probabilities

    @property
    def _types(self) -> NodeTypes:
        """The ensemble for the theory: a type for each degree, all in one block."""
        degrees, shares = self._degrees, self._probabilities
        one = np.zeros(len(degrees), dtype=np.int64)
        return NodeTypes(degrees, shares, one, one, edge_shares(degrees, shares), np.ones((1, 1)))

    @property
    def mean_degree(self) -> float:
        """The mean number of neighbours, z."""
        return float((self._degrees * self._probabilities).sum())

    def sample(self, n: int, rng: Rng = None, *, directed: bool = False) -> Network:
        """A random simple network of `n` nodes whose degrees are drawn from the distribution.

        Parameters
        ----------
        n : int
        rng : int or numpy.random.Generator, optional
        directed : bool
            Draw arcs, with a node's in-degree and out-degree independent of each other.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If `n` is too small for the degrees.

        Examples
        --------
        >>> DegreeDistribution.regular(3).sample(100, rng=1).num_edges
        150
        """
        size = whole_number("n", n, 1)
        draw = sampling.directed if flag("directed", directed) else sampling.uncorrelated
        return draw(self._degrees, self._probabilities, size, generator(rng))

    def __repr__(self) -> str:
        span = f"degrees {self._degrees[0]:,} to {self._degrees[-1]:,}"
        return f"<DegreeDistribution: {span}, mean {self.mean_degree:.6g}>"


class JointDegreeDistribution(Frozen):
    """Random networks with degree correlations.

    Parameters
    ----------
    degrees : array
        Distinct degrees.
    pkk : square array
        `pkk[i, j]` is the probability that a random edge, read in a random direction, joins
        `degrees[i]` to `degrees[j]`. It must be symmetric and sum to 1.
    isolated : float
        The share of nodes with no edge, which `pkk` cannot express.

    Raises
    ------
    InputError
        If `pkk` is not such an array.

    References
    ----------
    Newman, Phys. Rev. Lett. 89, 208701 (2002).

    Examples
    --------
    >>> JointDegreeDistribution([1, 3], [[0, 0.5], [0.5, 0]])
    <JointDegreeDistribution: degrees 1 to 3, mean 1.5>
    """

    def __init__(self, degrees: ArrayLike, pkk: ArrayLike, *, isolated: float = 0.0) -> None:
        k, joint = _degrees(degrees), _probabilities("pkk", pkk, 2)
        isolated = number("isolated", isolated, 0, 1 - 1e-12)
        if joint.shape != (len(k), len(k)):
            raise InputError(f"pkk has shape {joint.shape}, but there are {len(k)} degrees")
        if not np.allclose(joint, joint.T, rtol=1e-9, atol=1e-15):
            raise InputError("pkk must be symmetric, since an edge can be read in either direction")
        if joint[k == 0].any():
            raise InputError("pkk gives edges to degree 0; isolated= sets the share of such nodes")
        order = np.argsort(k)
        order = order[joint.any(axis=1)[order]]
        k, joint = k[order], ((joint + joint.T) / 2)[np.ix_(order, order)]
        # The share of nodes with degree k is proportional to its share of edge ends, over k.
        nodes = joint.sum(axis=1) / k
        nodes *= (1 - isolated) / nodes.sum()
        if isolated:
            k, nodes, joint = np.append(0, k), np.append(isolated, nodes), np.pad(joint, (1, 0))
        self._marginal = DegreeDistribution._in_proportion(k, nodes)
        self._pkk: Floats = frozen(joint)

    @classmethod
    def from_network(cls, network: NetworkLike) -> Self:
        """The degrees at the two ends of the edges of an undirected network.

        Parameters
        ----------
        network : anything that `load` takes

        Returns
        -------
        JointDegreeDistribution

        Raises
        ------
        InputError
            If the network is directed, or has no edge.

        Examples
        --------
        >>> JointDegreeDistribution.from_network([(0, 1), (1, 2)]).pkk.tolist()
        [[0.0, 0.5], [0.5, 0.0]]
        """
        net = undirected(network)
        if net.num_edges == 0:
            raise InputError("a network with no edges has no joint degree distribution")
        degrees, classes = internals(net).degree_classes
        joint = joint_of(net, classes, len(degrees))
        return cls(degrees, joint, isolated=float(np.mean(net.degrees == 0)))

    @property
    def degrees(self) -> Array:
        """The degrees that occur, in rising order."""
        return self._marginal.degrees

    @property
    def _types(self) -> NodeTypes:
        """The ensemble for the theory: a type for each degree, each in its own block."""
        each = np.arange(len(self.degrees))
        return self._marginal._types._replace(
            blocks=each, within=np.ones(len(each)), joint=self._pkk
        )

    @property
    def pkk(self) -> Floats:
        """The joint probabilities, in the order of `degrees`."""
        return self._pkk

    def sample(self, n: int, rng: Rng = None) -> Network:
        """A random simple network of `n` nodes with these degrees and correlations.

        Parameters
        ----------
        n : int
        rng : int or numpy.random.Generator, optional

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If `n` is too small for the degrees.

        Examples
        --------
        >>> JointDegreeDistribution([3], [[1]]).sample(100, rng=1).num_edges
        150
        """
        size, shares = whole_number("n", n, 1), self._marginal.probabilities
        return sampling.correlated(self.degrees, shares, self._pkk, size, generator(rng))

    def __repr__(self) -> str:
        return repr(self._marginal).replace("<", "<Joint")


def joint_of(network: Network, types: Array, size: int) -> Floats:
    """The matrix of the share of arcs between each two types, given each node's type below
    `size`."""
    require_memory(40.0 * size**2, f"the joint distribution of {size:,} degrees")
    pairs = np.repeat(types.astype(np.int64) * size, network.degrees)
    pairs += types[internals(network).graph.sources]
    return np.bincount(pairs, minlength=size**2).reshape(size, size) / max(len(pairs), 1)


def undirected(source: Any) -> Network:
    """Load a network from which to fit an ensemble, and refuse a directed one or a hypergraph."""
    network = load(source)
    internals(network).require_graph("an ensemble other than Hypergraphs")
    if network.directed:
        raise InputError(
            "the ensemble theories cannot express a directed network; use the method "
            "'message_passing', or load it as undirected"
        )
    return network


def _degrees(values: Any) -> Array:
    """Check a user's list of degrees, which must be distinct integers from 0."""
    k = floats("degrees", values)
    if k.ndim != 1 or not ((k >= 0) & (k <= MAX_DEGREE) & (k == np.floor(k))).all():
        raise InputError(f"degrees must be whole numbers from 0 to {MAX_DEGREE:,}: {show(values)}")
    if len(np.unique(k)) != len(k):
        raise InputError(f"degrees must be distinct: {show(values)}")
    return k.astype(np.int64)


def _probabilities(name: str, values: Any, dimensions: int) -> Floats:
    """Check a user's array of probabilities, and make it sum to 1 exactly."""
    array = floats(name, values)
    if array.ndim != dimensions:
        raise InputError(f"{name} must have {dimensions} dimension(s), not shape {array.shape}")
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN")
    if (array < 0).any():
        raise InputError(f"{name} holds the negative probability {array.min():g}")
    if abs(array.sum() - 1) > 1e-6:
        raise InputError(f"{name} sums to {array.sum():g}, not 1; divide it by its sum")
    return np.asarray(array / array.sum())
