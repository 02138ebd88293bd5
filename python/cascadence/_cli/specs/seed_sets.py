"""From the command line to sets of seeds, and to designs that draw them."""

from argparse import Namespace
from typing import Any

import numpy as np

from cascadence._arguments import whole_number
from cascadence._arrays import Array
from cascadence._cli.specs.nodes import named_and_fraction, network_of
from cascadence._cli.specs.words import Template, one_number
from cascadence._errors import InputError, show
from cascadence._network.network import Network, internals
from cascadence._reading.tables.node_values import read_seed_sets

_DESIGNS = ("random", "friends", "degree", "cluster")


def seed_sets(args: Namespace, source: Template) -> dict[str, Any]:
    """The sets of --sets and --set by name, as `compare_seeds` takes them."""
    net = network_of(source, "compare-seeds")
    sets: dict[str, Any] = (
        {} if args.sets is None else read_seed_sets(args.sets, net, args.encoding)
    )
    for text in args.set or ():
        name, _, spec = text.partition("=") if "=" in text else (text, "", text)
        if name in sets:
            raise InputError(f"--set names {show(name)} twice")
        kind, colon, count = spec.partition(":")
        if colon and kind in _DESIGNS:
            sets[name] = _design(
                net,
                kind,
                whole_number(
                    f"the count in {show(text)}", one_number(count, text), 1, net.num_nodes
                ),
            )
        else:
            own = Namespace(**{**vars(args), "set": spec})
            sets[name] = named_and_fraction(own, source, "set", "", "seeds", "")["set"]
    if not sets:
        raise InputError("give the sets of seeds with --set NAME=SEEDS, or --sets FILE")
    return sets


def _design(net: Network, kind: str, count: int) -> Any:
    """`count` seeds by the strategy `kind`: the labels for "degree", and otherwise a function that
    draws them from a random generator."""
    from scipy.sparse.csgraph import breadth_first_order

    links, graph = net.to_scipy(), internals(net).graph

    def at_random(rng: np.random.Generator) -> Array:
        return rng.choice(net.num_nodes, count, replace=False)

    def first_distinct(nodes: Array) -> Array:
        return nodes[np.sort(np.unique(nodes, return_index=True)[1])][:count]

    def friends(rng: np.random.Generator) -> Array:
        """Seeding by the friendship paradox: random nodes each nominate a random neighbour. If that
        gives too few distinct nodes, all others nominate too, and random nodes fill any gap."""
        asked = at_random(rng)
        named = first_distinct(named_by(asked, rng))
        if len(named) < count:
            rest = rng.permutation(np.setdiff1d(np.arange(net.num_nodes), asked))
            named = first_distinct(np.concatenate((named, named_by(rest, rng), asked)))
        return named

    def named_by(asked: Array, rng: np.random.Generator) -> Array:
        """A random in-neighbour of each asked node, or the node itself if it has none."""
        named, linked = asked.copy(), net.degrees[asked] > 0
        arcs = graph.offsets[asked[linked]] + rng.integers(net.degrees[asked[linked]])
        named[linked] = graph.sources[arcs]
        return named

    def cluster(rng: np.random.Generator) -> Array:
        """The nodes nearest to a random one, with further random centres if it reaches too few."""
        nodes = np.zeros(0, dtype=np.int64)
        while len(nodes) < count:
            if (start := rng.integers(net.num_nodes)) not in nodes:
                reached = breadth_first_order(links, start, return_predecessors=False)
                nodes = first_distinct(np.concatenate((nodes, reached[:count])))
        return nodes

    if kind == "degree":
        return net.labels[np.argsort(-internals(net).out_degrees(), kind="stable")[:count]]
    draw = {"random": at_random, "friends": friends, "cluster": cluster}[kind]
    return lambda rng: net.labels[draw(rng)]
