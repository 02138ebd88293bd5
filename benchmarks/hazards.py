"""Repeated tries, hazards and fading: the times in docs/performance.md.

python benchmarks/hazards.py [tries] [hazards] [seeds] [questions] [memory]
"""

import math
import warnings
from functools import partial

import numpy as np

import cascadence as cc
from common import best_time, cost_of, network, random_edges, ratio, row, run_sections, table

ENRON = "email-Enron"
STEPS, SEEDS, RUNS = 20, 50, 512
UNLIMITED = cc.Independent(0.01, tries=math.inf)
# Each is set so that it reaches about as far on Enron as those unlimited tries do.
ALIKE = {
    "Hazard, 1 - 0.99^m": cc.Hazard(lambda m, k: 1 - 0.99**m),
    "Hazard, reinforced": cc.Hazard([0, 0.005, 0.03, 0.06, 0.12]),
    "Hazard, tries=3": cc.Hazard(lambda m, k: 1 - 0.966**m, tries=3),
    "Hazard, fade=0.8": cc.Contagion(cc.Hazard(lambda m, k: 1 - 0.979**m), fade=0.8),
    "Uniform, fade=0.8": cc.Contagion(cc.Uniform(0, 0.52), fade=0.8),
    "Normal, fade=0.8, rate=0.5": cc.Contagion(
        cc.Normal(0.1, 0.24, truncate=True), fade=0.8, rate=0.5
    ),
}


def _simulation(net: cc.Network, rule: object, runs: int = RUNS) -> partial:
    return partial(
        cc.simulate, net, rule, seed_count=SEEDS, steps=STEPS, runs=runs, rng=1, threads=1
    )


def _si_state(net: cc.Network, p: float, runs: int) -> partial:
    """The same runs in graph-tool, on one thread."""
    import graph_tool as gt
    from graph_tool.dynamics import SIState

    gt.openmp_set_num_threads(1)
    graph = gt.Graph(directed=False)
    graph.add_vertex(net.num_nodes)
    graph.add_edge_list(net.arcs[net.arcs[:, 0] < net.arcs[:, 1]])

    def mean_rho(rng: np.random.Generator) -> float:
        sizes = []
        for _ in range(runs):
            infected = graph.new_vertex_property("int32_t")
            infected.a[rng.choice(net.num_nodes, SEEDS, replace=False)] = 1
            state = SIState(graph, beta=p, s=infected)
            state.iterate_sync(niter=STEPS)
            sizes.append(state.get_state().a.mean())
        return float(np.mean(sizes))

    return partial(mean_rho, np.random.default_rng(1))


def tries() -> None:
    title = f"Unlimited tries on Enron: {SEEDS} seeds, {STEPS} steps, 128 runs, one thread"
    table(title, "p", "rho", "s", "SIState's rho", "s", "times as fast")
    net = network(ENRON)
    for p in (0.002, 0.01, 0.05, 0.3):
        ours, theirs = _simulation(net, cc.Independent(p, math.inf), 128), _si_state(net, p, 128)
        found = []
        own = best_time(ours, 3)
        peer = best_time(lambda: found.append(theirs()), 1)  # noqa: B023
        row(
            p,
            f"{ours().rho:.3f}",
            f"{own:.3f}",
            f"{found[0]:.3f}",
            f"{peer:.2f}",
            ratio(peer / own),
        )


def hazards() -> None:
    title = f"On Enron: {SEEDS} seeds, {STEPS} steps, {RUNS} runs, one thread"
    table(title, "rule", "rho", "s", "times unlimited tries")
    net = network(ENRON)
    reference = best_time(_simulation(net, UNLIMITED), 3)
    for name, rule in {"unlimited tries": UNLIMITED, **ALIKE}.items():
        call = _simulation(net, rule)
        seconds = best_time(call, 2)
        row(name, f"{call().rho:.3f}", f"{seconds:.2f}", ratio(seconds / reference))


def seeds() -> None:
    """One try is timed with the same p, and with the chance that any try succeeds in time."""
    headings = ("one try's p", "s", "times one try", "rho", "at best", "one try's seeds")
    table("choose_seeds, 50 under unlimited tries", "network", "p", "steps", *headings)
    sparse = cc.DegreeDistribution.poisson(3).sample(1000, rng=1)
    for name, net, p, steps in (
        ("Poisson(3), 1,000 nodes", sparse, 0.99, 2),
        ("hep-th", network("hep-th"), 0.05, 5),
        ("Enron", network(ENRON), 0.01, 3),
        ("Enron", network(ENRON), 0.01, 20),
    ):
        rule, found = cc.Independent(p, math.inf), []

        def choose(under: object) -> float:
            call = partial(cc.choose_seeds, net, under, 50, steps=steps, rng=1, threads=1)  # noqa: B023
            return best_time(lambda: found.append(call()), 1)  # noqa: B023

        seconds = choose(rule)
        for once in (p, 1 - (1 - p) ** steps):
            one_try = choose(cc.Independent(once))
            sets = [found[0].seeds, found[-1].seeds]
            own, other = cc.compare_seeds(net, rule, sets, steps=steps, runs=500, rng=2).rho
            figures = (f"{value:.4f}" for value in (own, found[0].upper_bound, other))
            row(name, p, steps, f"{once:.3g}", f"{seconds:.2f}", ratio(seconds / one_try), *figures)


def questions() -> None:
    table("Seconds on hep-th, with 10 steps and one thread", "rule", *_QUESTIONS)
    net = network("hep-th")
    for name, rule in {
        "unlimited tries": cc.Independent(0.04, math.inf),
        "Hazard": cc.Hazard([0, 0.02, 0.2]),
        "Uniform, fade=0.8": cc.Contagion(cc.Uniform(0, 0.8), fade=0.8),
    }.items():
        cells = []
        for question, options in _QUESTIONS.items():
            call = partial(getattr(cc, question), net, rule, steps=10, threads=1, **options)
            cells.append(f"{best_time(call, 1):.2f}")
        row(name, *cells)


_QUESTIONS = {
    "simulate": {"seed_fraction": 0.01, "rng": 1},
    "influence": {"seed_fraction": 0.01, "runs": 100, "rng": 1},
    "choose_seeds": {"count": 10, "effort": 0.1, "rng": 1},
    "choose_immune": {"count": 10, "seed_fraction": 0.01, "effort": 0.1, "rng": 1},
}


def memory() -> None:
    title = "Random networks of mean degree 10, with 1% seeds, 20 steps and one thread"
    table(title, "call", "edges", "s", "bytes for each edge")
    options = {"seed_fraction": 0.01, "steps": STEPS, "threads": 1}
    unlimited = cc.Independent(0.05, math.inf)
    for edges in (250_000, 1_000_000):
        net = cc.load(random_edges(edges // 5, edges))
        simulate = partial(cc.simulate, net, runs=8, rng=1, **options)
        for name, call in {
            "8 runs, unlimited tries": partial(simulate, unlimited),
            "8 runs, Hazard": partial(simulate, cc.Hazard([0, 0.05, 0.3])),
            "8 runs, fading": partial(simulate, cc.Contagion(cc.Uniform(0, 0.5), fade=0.8)),
            "predict, unlimited tries": partial(cc.predict, net, unlimited, **options),
        }.items():
            seconds, rise = cost_of(call, 1)
            row(name, f"{edges:,}", f"{seconds:.2f}", f"{rise / edges:.0f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_sections(tries, hazards, seeds, questions, memory)
