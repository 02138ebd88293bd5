"""The small networks of the walk, as plain data. Nothing here calls the package."""

from dataclasses import dataclass, replace
from typing import NamedTuple

SIZE = 5
PROPERTIES = {
    "value": [1, 0.3, 4, 0, 2.5],
    "theta": [0.2, 0.3, 0.9, 0.2, 0.6],
    "pace": [0.5, 0.9, 0.2, 1, 0.6],
}


class Nodes(tuple):
    """Positions, which become labels when a question is asked."""


class Pairs(tuple):
    """The same for ties."""


class Edge(NamedTuple):
    source: int
    target: int
    weight: float = 1
    layer: str = "a"
    time: int = 1


# Message passing is exact on a tree. A vanishing seed can only grow where there are loops.
TREE = (
    Edge(0, 1, 0.8, "a", 1),
    Edge(1, 2, 0.55, "a", 2),
    Edge(1, 3, 0.35, "b", 4),
    Edge(3, 4, 0.7, "b", 5),
)
LOOPS = (*TREE, Edge(0, 2, 0.6, "b", 3), Edge(0, 3, 0.9, "a", 6), Edge(2, 3, 0.75, "b", 7))
DIRECTED_TREE = (*TREE, Edge(3, 1, 0.45))
DIRECTED_LOOPS = (*LOOPS, Edge(3, 1, 0.45), Edge(2, 0, 0.65))
HYPERTREE = ((0, 1, 2, 3), (3, 4))


def part_of(node):
    """Where a network has separate parts."""
    return "x" if node < 3 else "y"


def within_parts(edges):
    return tuple(edge for edge in edges if part_of(edge.source) == part_of(edge.target))


@dataclass(frozen=True)
class Graph:
    """With `hyperedges`, the `edges` play no part."""

    edges: tuple[Edge, ...]
    directed: bool = False
    weighted: bool = False
    hyperedges: tuple[tuple[int, ...], ...] = ()

    @property
    def arcs(self):
        arcs = list(self.edges)
        if not self.directed:
            arcs += [edge._replace(source=edge.target, target=edge.source) for edge in arcs]
        return arcs if self.weighted else [arc._replace(weight=1) for arc in arcs]

    def out_degree(self, node):
        if self.hyperedges:
            return sum(node in members for members in self.hyperedges)
        return sum(arc.source == node for arc in self.arcs)

    def degree(self, node):
        """The arcs that lead to the node or from it."""
        return sum(node in arc[:2] for arc in self.arcs)

    def friends_of_friends(self):
        """The pairs that two arcs join, and one does not."""
        arcs = {(arc.source, arc.target) for arc in self.arcs}
        pairs = {(u, y) for u, v in arcs for x, y in arcs if v == x and u != y} - arcs
        return sorted(pair for pair in pairs if self.directed or pair[0] < pair[1])

    def adding(self, pairs):
        return replace(self, edges=(*self.edges, *(Edge(*pair) for pair in pairs)))

    def cutting(self, pairs):
        gone = {tuple(pair) for pair in pairs}
        if not self.directed:
            gone |= {(v, u) for u, v in gone}
        return replace(self, edges=tuple(edge for edge in self.edges if edge[:2] not in gone))


@dataclass(frozen=True)
class Ensemble:
    """An infinite random network. A node of group a has `mixing[a][b]` neighbours in group b on
    average. Its degree is Poisson, or if `regular` always the mean."""

    sizes: tuple[float, ...]
    mixing: tuple[tuple[float, ...], ...]
    regular: bool = False
