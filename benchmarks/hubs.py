"""Every question on stars of 1,000 and 100,000 leaves, with and without weights.

python benchmarks/hubs.py [TEXT ...]

A hundred times the leaves should take about a hundred times as long, and not ten thousand. The
texts pick questions by parts of their names. Each cell is stopped after `LIMIT` seconds, as by
Ctrl-C, and then says how long that took.
"""

import signal
import sys
import time
import warnings
from functools import partial

import numpy as np

import cascadence as cc
from common import row, table

LEAVES = (1000, 100_000)
LIMIT = 10
RULES = (cc.Fixed(0.3), cc.Uniform(0, 0.8))

SEEDS = {"seed_fraction": 0.3}  # which puts the hub at its fixed threshold: the hardest case
RUNS = {"runs": 64, "rng": 1}
FEW = {"seed_fraction": 0.01}
SEARCH = {"effort": 0.01, "rng": 1}
QUESTIONS = {
    "simulate": partial(cc.simulate, **SEEDS, **RUNS),
    "simulate, asynchronous": partial(cc.simulate, steps=5, update="asynchronous", **SEEDS, **RUNS),
    "predict": partial(cc.predict, **SEEDS),
    "predict, 3 steps": partial(cc.predict, steps=3, **SEEDS),
    "predict, clustered": partial(cc.predict, method="clustered", **SEEDS),
    "cascade_condition": cc.cascade_condition,
    "cascade_probability": cc.cascade_probability,
    "tipping_point": cc.tipping_point,
    "sensitivity": partial(cc.sensitivity, **SEEDS),
    "seed_curve": partial(cc.seed_curve, **RUNS),
    "influence": partial(cc.influence, **SEEDS, **RUNS),
    "influence, 2 neighbours": partial(cc.influence, neighbours=2, **FEW, **RUNS),
    "influence, 3 steps": partial(cc.influence, steps=3, **SEEDS, **RUNS),
    "influence, 2 neighbours, 3 steps": partial(cc.influence, neighbours=2, steps=3, **FEW, **RUNS),
    "choose_seeds": partial(cc.choose_seeds, count=5, **SEARCH),
    "choose_seeds, 3 steps": partial(cc.choose_seeds, count=5, steps=3, **SEARCH),
    "fewest_seeds": partial(cc.fewest_seeds, target=0.9, **SEARCH),
    "choose_immune": partial(cc.choose_immune, count=5, **SEEDS, **SEARCH),
    "choose_ties, cut": partial(cc.choose_ties, count=5, action="cut", **SEEDS, **SEARCH),
    "choose_ties, add": partial(cc.choose_ties, count=5, action="add", **SEEDS, **SEARCH),
}


def star(leaves: int, weighted: bool) -> cc.Network:
    """The hub is the last node, so that nothing gains from meeting it first."""
    ends = np.column_stack((np.arange(leaves), np.full(leaves, leaves)))
    weights = np.random.default_rng(1).random(leaves) + 0.01
    return cc.load(ends, weights=weights if weighted else None)


def seconds_of(question, net: cc.Network, rule) -> str:
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(LIMIT)
    start = time.perf_counter()
    try:
        question(net, rule, threads=1)
    except cc.InputError:
        return "refused"
    except KeyboardInterrupt:
        return f"stopped in {time.perf_counter() - start - LIMIT:.1f}"
    finally:
        signal.alarm(0)
    return f"{time.perf_counter() - start:.2f}"


def main() -> None:
    warnings.simplefilter("ignore")
    cases = [(rule, weighted) for weighted in (False, True) for rule in RULES]
    stars = {weighted: [star(size, weighted) for size in LEAVES] for weighted in (False, True)}
    headings = [type(rule).__name__ + ", weights" * weighted for rule, weighted in cases]
    table(f"Seconds on one thread, with {LEAVES[0]:,} / {LEAVES[1]:,} leaves", "call", *headings)
    for name, question in QUESTIONS.items():
        if any(part in name for part in sys.argv[1:] or [""]):
            cells = [
                " / ".join(seconds_of(question, net, rule) for net in stars[weighted])
                for rule, weighted in cases
            ]
            row(name, *cells)


if __name__ == "__main__":
    main()
