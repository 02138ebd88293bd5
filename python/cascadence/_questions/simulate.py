"""How far a contagion spreads, by running it."""

from __future__ import annotations

from typing import cast

from cascadence._arguments import Rng
from cascadence._methods.method import Resources
from cascadence._methods.simulation.method import SIMULATION
from cascadence._methods.simulation.result import Simulation
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import build_problem
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._questions.asking import ask
from cascadence._reading.load import load


@question
def simulate(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    *,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    seed_count: int | None = None,
    seed_neighbours: bool | int = False,
    runs: int = 1000,
    steps: int | None = None,
    update: str = "synchronous",
    record: bool = False,
    values: PerNode | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Simulation:
    """Run the threshold model, drawing new thresholds and seeds for each run.

    A seed is active from the start. Any other node adopts, for good, once the active fraction of
    its neighbours reaches its threshold.

    Parameters
    ----------
    network : anything that `load` takes
    thresholds : number, Fixed, Count, Uniform, Normal, Response or an object with a cdf
        Or any of these in an `Absolute`, a `Layered`, a `Recent` or a `HigherOrder`. Or an
        `Independent`, a `Hazard` or the `model` of a fit. A `Contagion` adds immunity and timing.
    seed_fraction : number, or one for each node
        The probability that a node is a seed, independently of the others.
    seeds : labels, or a flag for each node
        Nodes that are seeds for certain.
    seed_count : int
        Exactly this many random seeds in each run, besides any `seeds` and in place of a
        `seed_fraction`. 1 is the experiment of Watts (2002).
    seed_neighbours : bool or int
        Also seed each seed's neighbours (followers, if directed), as Centola and Macy (2007) do. A
        number takes so many at random in each run, or all if there are fewer.
    runs : int
    steps : int
        Stop after this many steps, and keep the mean trajectory and activation times.
    update : "synchronous" or "asynchronous"
        An asynchronous step is N updates of nodes that are picked at random, with replacement. Both
        orders end in the same state, so they differ only with `steps` or `record`.
    record : bool
        Keep when each node adopted in each run, at 8 bytes for each node and run.
    values : a number for each node, or the name of a vertex property, optional
        Each node's value, such as its income. Fractions of the nodes are then shares of the total.
    rng : int or numpy.random.Generator
        The same value gives the same result, whatever the number of threads.
    threads : int
        By default the cores that this process may use, within any limit of its container, of Slurm
        or of OMP_NUM_THREADS.
    progress : bool
        By default, long work at a terminal or in a notebook shows a progress bar.

    Returns
    -------
    Simulation
        Its `rho` is the mean fraction of the nodes that end active, seeds included.

    Raises
    ------
    InputError
        If an argument is invalid, or the work or the record cannot fit in memory.

    References
    ----------
    Watts, PNAS 99, 5766 (2002). Centola and Macy, Am. J. Sociol. 113, 702 (2007).

    Examples
    --------
    >>> simulate([(0, 1), (1, 2)], 0.5, seeds=[0], steps=2, runs=1).activation_time
    array([0., 1., 2.])
    """
    problem = build_problem(load(network), thresholds, **shared(locals()))
    given = {"runs": runs, "rng": rng, "record": record}
    return cast(Simulation, ask(problem, [SIMULATION], given, Resources(threads, progress))[0])
