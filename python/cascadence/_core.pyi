from collections.abc import Callable
from typing import overload

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.int32]
_Integers = NDArray[np.int64]

_Timing = tuple[float, _Floats, _Floats]

CURVE_TERMS: int
MAX_NODES: int
MAX_ARCS: int
MAX_CLUSTER_SIZE: int
NOT_INTEGER: int

class Options:
    def __init__(
        self, threads: int, vectors: bool, report: Callable[[int], None] | None, /
    ) -> None: ...
    @property
    def threads(self) -> int: ...
    @property
    def instruction_set(self) -> str: ...

class Graph:
    def __init__(self, num_nodes: int, ends: _Indices, directed: bool, o: Options, /) -> None: ...
    @property
    def num_nodes(self) -> int: ...
    @property
    def directed(self) -> bool: ...
    @property
    def self_loops(self) -> int: ...
    @property
    def offsets(self) -> _Indices: ...
    @property
    def sources(self) -> _Indices: ...

class ResponseTable:
    def __init__(
        self, values: _Floats, starts: _Integers, lengths: _Indices, row_of_node: _Indices, /
    ) -> None: ...

class WeightedResponses:
    def __init__(
        self,
        graph: Graph,
        shares: _Floats,
        nodes: _Floats,
        knots: _Floats,
        coefficients: _Floats,
        jumps: bool,
        /,
    ) -> None: ...
    def needs_lattice(self) -> bool: ...
    def at(self, nodes: _Indices, shares: _Floats, /) -> _Floats: ...

class Problem:
    @overload
    def __init__(self, graph: Graph, responses: ResponseTable, seeds: _Floats, /) -> None: ...
    @overload
    def __init__(
        self, responses: WeightedResponses, seeds: _Floats, fineness: float, rough: bool, /
    ) -> None: ...

class Wiring:
    @property
    def num_slots(self) -> int: ...
    def by_node(self, state: _Floats, o: Options, /) -> _Floats: ...

class Layout(Wiring):
    def __init__(self, graph: Graph, o: Options, /) -> None: ...
    def by_arc(self, state: _Floats, o: Options, /) -> _Floats: ...

class ClusterLayout(Wiring):
    def __init__(self, graph: Graph, cluster_size: int, o: Options, /) -> None: ...
    @property
    def edge_share(self) -> float: ...
    @property
    def triangle_share(self) -> float: ...

class Nonbacktracking:
    def __init__(self, graph: Graph, gains: _Floats, o: Options, /) -> None: ...
    def num_entries(self) -> int: ...
    def times(self, x: _Floats, transposed: bool, o: Options, /) -> _Floats: ...
    def rows(self, o: Options, /) -> tuple[_Floats, _Indices, _Integers]: ...

class Cells:
    def __init__(self, text: bytes, delimiter: str, comments: str, o: Options, /) -> None: ...
    @property
    def codes(self) -> _Indices: ...
    @property
    def offsets(self) -> _Integers: ...
    @property
    def lines(self) -> _Indices: ...
    @property
    def integers(self) -> _Integers: ...
    @property
    def zeros(self) -> _Indices: ...
    @property
    def comments(self) -> list[tuple[int, str]]: ...
    def texts(self, codes: _Integers, /) -> list[str]: ...

def binomial_averages(
    responses: ResponseTable, trials: _Indices, q: _Floats, o: Options, /
) -> tuple[_Floats, _Floats]: ...
def take_steps(
    layout: Layout, problem: Problem, steps: int, timing: _Timing, o: Options, /
) -> tuple[_Floats, _Floats]: ...
def clustering(graph: Graph, o: Options, /) -> float: ...
def find_steady_state(
    layout: Wiring,
    problem: Problem,
    tolerance: float,
    max_rounds: int,
    o: Options,
    /,
) -> tuple[_Floats, float, bool, int, _Floats]: ...
def reaches(
    layout: Wiring,
    problem: Problem,
    target: float,
    distance: float,
    floor: _Floats,
    o: Options,
    /,
) -> bool | None: ...
def sensitivity(
    layout: Layout, problem: Problem, steps: int | None, o: Options, /
) -> tuple[_Floats, bool]: ...
def classify_two_core(graph: Graph, gains: _Floats, o: Options, /) -> _Indices: ...
def symmetric_radius(
    graph: Graph, gains: _Floats, o: Options, /
) -> tuple[bool, float, _Floats]: ...
def seed_curve(
    problem: Problem, grid: _Floats, target: int, runs: int, random_key: int, o: Options, /
) -> tuple[_Floats, _Floats, _Floats]: ...
def influence(
    problem: Problem, with_followers: bool, runs: int, random_key: int, o: Options, /
) -> tuple[_Floats, _Floats]: ...
def rewire(ends: _Indices, directed: bool, random_key: int, o: Options, /) -> _Indices: ...
def simulate(
    problem: Problem,
    runs: int,
    random_key: int,
    seed_count: int,
    seed_sets: _Indices,
    steps: int | None,
    asynchronous: bool,
    seed_followers: bool,
    timing: _Timing,
    each_run: bool,
    o: Options,
    /,
) -> tuple[_Integers, _Integers, _Integers, _Integers, _Indices]: ...
def cover_reverse_walks(
    graph: Graph, gains: _Floats, count: int, random_key: int, o: Options, /
) -> tuple[_Indices, float]: ...
