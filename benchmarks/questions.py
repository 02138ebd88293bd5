"""Every question under every rule, on one network: the table of times in docs/performance.md.

python benchmarks/questions.py
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import cascadence as cc
from common import best_time, row, run_sections, table

SEEDS = {"seed_fraction": 0.01}
RUNS = SEEDS | {"rng": 1}
QUESTIONS = {
    "simulate": RUNS,
    "predict": SEEDS,
    "compare": RUNS,
    "cascade_condition": {},
    "cascade_probability": {},
    "tipping_point": {"target": 0.3},
    "sensitivity": SEEDS,
    "seed_curve": {"rng": 1},
    "influence": RUNS,
    "choose_seeds": {"count": 10, "rng": 1, "effort": 0.1},
    "fewest_seeds": {"target": 0.1, "rng": 1, "effort": 0.1},
    "choose_immune": RUNS | {"count": 10, "effort": 0.1},
}


def _rules() -> dict[str, tuple[cc.Network, object]]:
    """All on the co-authors of hep-th. Layers and times are dealt to its edges at random."""
    weighted = cc.load("collection:hep-th", weights=True)
    plain = cc.load(weighted, weights=False)
    edges = plain.arcs[plain.arcs[:, 0] < plain.arcs[:, 1]]
    rng = np.random.default_rng(1)
    rows = {"source": edges[:, 0], "target": edges[:, 1]}
    layered = cc.load(pd.DataFrame(rows | {"layer": rng.integers(2, size=len(edges))}), layers=True)
    timed = cc.load(pd.DataFrame(rows | {"time": rng.integers(50, size=len(edges))}), contacts=True)
    uniform = cc.Uniform(0, 0.8)
    return {
        "Uniform": (plain, uniform),
        "Fixed": (plain, cc.Fixed(0.35)),
        "Uniform, weights": (weighted, uniform),
        "Fixed, weights": (weighted, cc.Fixed(0.35)),
        "Independent": (plain, cc.Independent(0.2)),
        "Layered": (layered, cc.Layered(cc.Uniform(0, 1.2))),
        "Recent": (timed, cc.Recent(uniform, 10)),
    }


def _time(question: str, net: cc.Network, rule: object) -> str:
    try:
        seconds = best_time(partial(getattr(cc, question), net, rule, **QUESTIONS[question]), 1)
    except cc.InputError:
        return ""
    return f"{seconds:.2f}"


def times() -> None:
    warnings.simplefilter("ignore")
    rules = _rules()
    table("Seconds on hep-th; a question that does not apply has none", "question", *rules)
    for question in QUESTIONS:
        row(f"`{question}`", *(_time(question, *case) for case in rules.values()))


if __name__ == "__main__":
    run_sections(times)
