# The compiled core. scripts/check_stub.py, which `make lint` runs, checks this against it.

from collections.abc import Callable
from typing import overload

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.int32]
_Integers = NDArray[np.int64]

USUAL_LEVEL: int
CERTAIN_HAZARD: float
NEVER_ADOPTS: int
CURVE_TERMS: int
PROGRESS_PER_CHAIN: int
CHAINS_TO_TARGET: int
MAX_NODES: int
MAX_ARCS: int
MAX_CLUSTER_SIZE: int
NOT_INTEGER: int
ENDLESS: int
MAX_TOTAL_VALUE: int

class Options:
    def __init__(
        self,
        threads: int,
        vectors: bool,
        report: Callable[[int], None] | None,
        allowance: int,
        refuse: Callable[[], object],
    ) -> None: ...
    @property
    def threads(self) -> int: ...
    @property
    def instruction_set(self) -> str: ...

class Graph:
    def __init__(
        self, num_nodes: int, ends: _Indices, directed: bool, options: Options
    ) -> None: ...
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
        self, values: _Floats, starts: _Integers, lengths: _Indices, row_of_node: _Indices
    ) -> None: ...

class Timing:
    def __init__(
        self, *, rates: _Floats, spontaneous: _Floats, noise: float, susceptible: _Floats
    ) -> None: ...

class UpdateScheme:
    def __init__(self, *, steps: int | None, asynchronous: bool, timing: Timing) -> None: ...

class Experiment:
    def __init__(
        self,
        *,
        runs: int,
        random_key: int,
        seeds: _Floats,
        seed_count: int,
        further: tuple[_Indices, _Integers, _Integers],
        seed_followers: int,
        scheme: UpdateScheme,
        each_run: bool,
        record: bool,
        values: _Integers,
        way: int,
    ) -> None: ...

class GainQuestion:
    def __init__(
        self,
        *,
        seeds: _Floats,
        seed_count: int,
        followers: int,
        runs: int,
        alike: bool,
        random_key: int,
        values: _Integers,
        scheme: UpdateScheme,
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
    ) -> None: ...
    def at(self, nodes: _Indices, shares: _Floats) -> _Floats: ...

class LiveEdges:
    def __init__(
        self, graph: Graph, chances: _Floats, independent: bool, susceptible: _Floats
    ) -> None: ...

def delayed_edges(
    graph: Graph, chances: _Floats, susceptible: _Floats, tries: float, fade: float, timing: Timing
) -> LiveEdges: ...

class Process:
    @property
    def size(self) -> int: ...
    @property
    def is_reversible(self) -> bool: ...
    @property
    def is_monotone(self) -> bool: ...
    def seed_curve(
        self,
        grid: _Floats,
        target: int,
        runs: int,
        random_key: int,
        values: _Integers,
        options: Options,
    ) -> tuple[_Floats, _Floats, _Floats]: ...

class Timeline:
    def __init__(
        self,
        graph: Graph,
        ends: _Indices,
        moments: _Indices,
        window_starts: _Indices,
        by_neighbours: bool,
        options: Options,
    ) -> None: ...
    @property
    def windows(self) -> _Indices: ...

class RepeatedTries(Process):
    def __init__(
        self, graph: Graph, chances: _Floats, susceptible: _Floats, tries: float, fade: float
    ) -> None: ...

class HazardProcess(Process):
    def __init__(
        self,
        graph: Graph,
        *,
        amounts: _Floats,
        tries: float,
        fade: float,
        knots: _Floats,
        values: _Floats,
        starts: _Integers,
        function_of_node: _Indices,
        scales: _Floats,
        shifts: _Floats,
        has_thresholds: bool,
        frailty_variance: float,
        rates: _Floats,
        susceptible: _Floats,
        spontaneous: _Floats,
        noise: float,
        elapsed: int,
        past_steps: _Integers,
        is_monotone: bool,
        options: Options,
    ) -> None: ...
    def conditional_chances(
        self, times: _Floats, steps: int, options: Options
    ) -> tuple[_Floats, _Floats]: ...

def dynamic_message_passing(
    graph: Graph,
    *,
    chances: _Floats,
    tries: float,
    fade: float,
    seeds: _Floats,
    susceptible: _Floats,
    timing: Timing,
    steps: int,
    values: _Integers,
    options: Options,
) -> tuple[_Floats, _Floats]: ...
def solve_master_equation(
    *,
    degrees: _Indices,
    shares: _Floats,
    value_shares: _Floats,
    chances: _Floats,
    seed: float,
    susceptible: float,
    rate: float,
    spontaneous: _Floats,
    steps: int,
    options: Options,
) -> tuple[_Floats, _Floats]: ...

class ContactProcess(Process):
    def __init__(
        self,
        timeline: Timeline,
        by_node: ResponseTable | None,
        by_window: ResponseTable | None,
        by_share: WeightedResponses | None,
        susceptible: _Floats,
        long_window: Callable[[int], _Floats],
    ) -> None: ...

class ThresholdProcess(Process):
    @overload
    def __init__(self, network: Graph, graph: Graph, responses: ResponseTable) -> None: ...
    @overload
    def __init__(self, network: Graph, responses: WeightedResponses) -> None: ...

class Wiring:
    def zeros(self, options: Options) -> _Floats: ...
    def by_node(self, state: _Floats, options: Options) -> _Floats: ...

class MessageLayout(Wiring):
    def __init__(self, graph: Graph, options: Options) -> None: ...
    def by_arc(self, state: _Floats, options: Options) -> _Floats: ...

class ClusterLayout(Wiring):
    def __init__(self, graph: Graph, cluster_size: int, options: Options) -> None: ...
    def transmissions(
        self, responses: ResponseTable, options: Options
    ) -> tuple[_Indices, _Indices, _Indices, _Floats]: ...
    @property
    def edge_share(self) -> float: ...
    @property
    def triangle_share(self) -> float: ...

class MonotoneMap:
    @property
    def wiring(self) -> Wiring: ...
    def count_by(self, values: _Integers) -> None: ...
    def initial_state(self, options: Options) -> _Floats: ...

class Equations(MonotoneMap): ...

class CountedEquations(Equations):
    def __init__(
        self, layout: MessageLayout, responses: ResponseTable, seeds: _Floats, options: Options
    ) -> None: ...

class WeightedSums:
    def __init__(
        self,
        layout: MessageLayout,
        responses: WeightedResponses,
        frequency: float,
        coefficients: NDArray[np.complex128],
        error: float,
        level: int,
        options: Options,
    ) -> None: ...
    @property
    def arcs_on_lattice(self) -> int: ...
    @property
    def arcs_by_series(self) -> int: ...
    @property
    def work(self) -> float: ...
    def expect_steps(self, steps: int) -> None: ...
    def raise_all(self, options: Options) -> int: ...
    def refine(self, state: _Floats, gap: float, most_levels: int, options: Options) -> int: ...

class WeightedEquations(Equations):
    def __init__(self, sums: WeightedSums, seeds: _Floats, side: int, options: Options) -> None: ...

class LayeredEquations(Equations):
    def __init__(
        self,
        layout: MessageLayout,
        layers: list[tuple[Graph, ResponseTable]],
        needs: _Indices,
        susceptible: _Floats,
        seeds: _Floats,
        options: Options,
    ) -> None: ...

class IndependentEquations(Equations):
    def __init__(
        self,
        layout: MessageLayout,
        chances: _Floats,
        susceptible: _Floats,
        seeds: _Floats,
        options: Options,
    ) -> None: ...

class ClusterEquations(MonotoneMap):
    def __init__(
        self, layout: ClusterLayout, responses: ResponseTable, seeds: _Floats, options: Options
    ) -> None: ...

MOST_RECONSTRUCTED_STEPS: int

class CascadeModel:
    def __init__(
        self,
        *,
        network: Graph,
        responses: ResponseTable,
        chances: _Floats,
        tries: int,
        steps: int,
        susceptible: _Floats,
        rates: _Floats,
        unprompted: _Floats,
    ) -> None: ...

class TimeMessages:
    def __init__(
        self,
        model: CascadeModel,
        earliest: _Indices,
        latest: _Indices,
        floor: float,
        options: Options,
    ) -> None: ...
    def set_seed_chances(self, chances: _Floats) -> None: ...
    def sweep(self, damped: bool, tolerance: float, options: Options) -> int: ...
    @property
    def has_loops(self) -> bool: ...
    @property
    def outbreaks(self) -> _Indices: ...
    @property
    def beliefs(self) -> _Floats: ...
    @property
    def unexplained(self) -> _Floats: ...

class Nonbacktracking:
    def __init__(self, graph: Graph, gains: _Floats, options: Options) -> None: ...
    def num_entries(self) -> int: ...
    def times(self, x: _Floats, transposed: bool, options: Options) -> _Floats: ...
    def rows(self, options: Options) -> tuple[_Floats, _Indices, _Integers]: ...

class Cells:
    def __init__(self, text: bytes, delimiter: str, comments: str, options: Options) -> None: ...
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
    def texts(self, codes: _Integers) -> list[str]: ...

def binomial_averages(
    responses: ResponseTable, trials: _Indices, q: _Floats, options: Options
) -> tuple[_Floats, _Floats]: ...
def independent_responses(
    graph: Graph, chances: _Floats, susceptible: _Floats
) -> WeightedResponses: ...
def take_steps(
    equations: Equations, steps: int, timing: Timing, options: Options
) -> tuple[_Floats, _Floats]: ...
def one_step_from(equations: Equations, state: _Floats, options: Options) -> _Floats: ...
def clustering(graph: Graph, options: Options) -> float: ...
def find_steady_state(
    equations: MonotoneMap, tolerance: float, max_rounds: int, floor: _Floats, options: Options
) -> tuple[_Floats, float, float, float, bool, int, _Floats]: ...
def rough_floor(equations: MonotoneMap, options: Options) -> _Floats: ...
def reaches(
    equations: MonotoneMap, target: float, distance: float, floor: _Floats, options: Options
) -> bool | None: ...
def sensitivity(
    equations: Equations, steps: int | None, options: Options, tolerance: float = ...
) -> tuple[_Floats, bool]: ...
def classify_two_core(graph: Graph, gains: _Floats, options: Options) -> _Indices: ...
def symmetric_radius(
    graph: Graph, gains: _Floats, options: Options
) -> tuple[bool, float, _Floats]: ...
def gains(
    process: Process, live: LiveEdges | None, question: GainQuestion, options: Options
) -> tuple[_Floats, _Floats]: ...
def rewire(
    ends: _Indices, movable: int, directed: bool, random_key: int, options: Options
) -> _Indices: ...
def simulate(
    process: Process, experiment: Experiment, options: Options
) -> tuple[_Integers, _Integers, _Integers, _Floats, _Indices, _Floats]: ...

class CoverQuestion:
    def __init__(
        self,
        *,
        candidates: _Indices,
        costs: _Integers,
        seeds: _Floats,
        values: _Integers,
        steps: int | None,
        effort: float,
        random_key: int,
    ) -> None: ...

def cover_within_budget(
    live: LiveEdges, question: CoverQuestion, budget: int, options: Options
) -> tuple[_Indices, float]: ...
def cover_to_target(
    live: LiveEdges, question: CoverQuestion, target: float, options: Options
) -> tuple[_Indices, _Indices]: ...

class SamplePlan:
    def __init__(
        self,
        *,
        immune: bool,
        seeds: _Floats,
        seed_count: int,
        seed_followers: int,
        runs: int,
        worst_case: bool,
        values: _Integers,
        scheme: UpdateScheme,
    ) -> None: ...

class Search:
    def __init__(
        self,
        *,
        plan: SamplePlan,
        candidates: _Indices,
        costs: _Integers,
        has_target: bool,
        limit: int,
        work: int,
        random_key: int,
    ) -> None: ...

class CandidateTies:
    def __init__(
        self,
        *,
        ends: _Indices,
        adds: bool,
        are_shares: bool,
        nearby: Graph,
        function_by_degree: _Indices,
    ) -> None: ...

def local_search(
    process: Process, search: Search, starts: list[_Indices], options: Options
) -> list[_Indices]: ...
def search_ties(
    process: Process,
    ties: CandidateTies,
    search: Search,
    starts: list[_Indices],
    options: Options,
) -> list[_Indices]: ...

class Spells:
    def __init__(self, *, bounds: _Integers, starts: _Integers, last: _Integers) -> None: ...

class ThresholdRows:
    def __init__(
        self, *, spells: Spells, responses: _Floats, level_of_spell: _Integers, rate: float
    ) -> None: ...
    def survival(self, options: Options) -> tuple[_Floats, _Floats]: ...
    def gradient(
        self, by_before: _Floats, by_after: _Floats, options: Options
    ) -> tuple[_Floats, float, float, float]: ...

class HazardRows:
    def __init__(
        self,
        *,
        spells: Spells,
        coefficients: _Floats,
        level_of_spell: _Integers,
        gains: _Floats,
        fade: float,
        variance: float,
    ) -> None: ...
    def survival(self, options: Options) -> tuple[_Floats, _Floats]: ...
    def gradient(
        self, by_before: _Floats, by_after: _Floats, options: Options
    ) -> tuple[_Floats, float, float, float]: ...

def faded_exposures(spells: Spells, gains: _Floats, fade: float) -> _Floats: ...
def last_step_likelihoods(before: _Floats, after: _Floats, spontaneous: _Floats) -> _Floats: ...

class RiskSets:
    def __init__(
        self, *, first: _Integers, end: _Integers, weights: _Floats, adopters: _Integers
    ) -> None: ...
    def partial_likelihood(
        self, log_hazards: _Floats, covariates: _Floats, options: Options
    ) -> tuple[float, _Floats, _Floats]: ...

def two_step_paths(graph: Graph, options: Options) -> _Indices: ...

class Surveys:
    def __init__(
        self,
        graph: Graph,
        *,
        nodes: object,
        amounts: _Indices,
        rate_numbers: _Indices,
        covariates: _Floats,
        steps: int,
        num_levels: int,
    ) -> None: ...

class ChainStart:
    def __init__(
        self,
        *,
        has_thresholds: bool,
        model_at: Callable[[list[float]], tuple[float, object]],
        point: list[float],
        lowest: list[float],
        highest: list[float],
        coefficients: list[float],
        random_key: int,
    ) -> None: ...

class WaveChain:
    def __init__(self, surveys: Surveys, start: ChainStart, options: Options) -> None: ...
    def times(self) -> _Indices: ...

def advance_chains(
    chains: list[WaveChain], sweeps: int, tuning: bool, options: Options
) -> list[_Floats]: ...

class LikelihoodRatio:
    def __init__(
        self, *, law: object, rates: list[float], rates_without_contagion: list[float]
    ) -> None: ...

def log_likelihood_ratios(
    chains: list[WaveChain], ratios: list[LikelihoodRatio], stages: int, options: Options
) -> list[tuple[float, float]]: ...
