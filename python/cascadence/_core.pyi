from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.int32]
_Integers = NDArray[np.int64]

MAX_NODES: int
MAX_ARCS: int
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

class Layout:
    def __init__(self, graph: Graph, o: Options, /) -> None: ...
    @property
    def num_slots(self) -> int: ...
    def by_node(self, state: _Floats, o: Options, /) -> _Floats: ...
    def by_arc(self, state: _Floats, o: Options, /) -> _Floats: ...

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
    def comments(self) -> list[tuple[int, str]]: ...
    def texts(self, codes: _Integers, /) -> list[str]: ...

def binomial_averages(
    responses: ResponseTable, trials: _Indices, q: _Floats, o: Options, /
) -> tuple[_Floats, _Floats]: ...
def take_steps(
    layout: Layout, responses: ResponseTable, seeds: _Floats, steps: int, o: Options, /
) -> tuple[_Floats, _Floats]: ...
def find_steady_state(
    layout: Layout,
    responses: ResponseTable,
    seeds: _Floats,
    tolerance: float,
    max_rounds: int,
    o: Options,
    /,
) -> tuple[_Floats, float, bool, int, _Floats]: ...
def reaches(
    layout: Layout,
    responses: ResponseTable,
    seeds: _Floats,
    target: float,
    floor: _Floats,
    o: Options,
    /,
) -> bool | None: ...
def sensitivity(
    layout: Layout, responses: ResponseTable, seeds: _Floats, steps: int | None, o: Options, /
) -> tuple[_Floats, bool]: ...
def classify_two_core(graph: Graph, gains: _Floats, o: Options, /) -> _Indices: ...
def symmetric_radius(
    graph: Graph, gains: _Floats, o: Options, /
) -> tuple[bool, float, _Floats]: ...
def simulate(
    graph: Graph,
    responses: ResponseTable,
    seeds: _Floats,
    runs: int,
    random_key: int,
    seed_count: int,
    seed_sets: _Indices,
    steps: int | None,
    asynchronous: bool,
    o: Options,
    /,
) -> tuple[_Integers, _Integers, _Integers, _Integers]: ...
