"""How exact, how useful and how fast `reconstruct` is.

    python benchmarks/reconstruction.py [trees prior sources hep_th ditto speed]

`sources`, `ditto` and Gowalla need $CASCADENCE_DATA (docs/data.md).
"""

import math
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import optimize, stats

import cascadence as cc
from common import best_time, cost_of, data_file, network, row, run_sections, table

sys.path.append(str(Path(__file__).parents[1] / "tests" / "python"))
from histories import random_case

HEP_TH_RULES = (cc.Uniform(0, 0.6), cc.Independent(0.2), cc.Normal(0.3, 0.1, truncate=True))
# Recorded on the same cascades: sib (Braunstein and others), and DITTO (Qiu and others, KDD 2023).
SIB = {"ic1": "0.16 / 0.48", "lt1": "0.18 / 0.56", "ic10": "0.42", "lt10": "0.48"}
TIME_ERRORS = {"ba": (0.214, 0.204), "er": (0.223, 0.219)}  # DITTO's, and sib's

warnings.simplefilter("ignore", cc.ConvergenceWarning)


def hidden_times(net, rule, steps, rng, **seeding):
    return cc.simulate(net, rule, steps=steps, runs=1, record=True, rng=rng, **seeding).times[0]


def with_error(values) -> str:
    return f"{np.mean(values):.3f} ± {stats.sem(values):.3f}"


def trees() -> None:
    table("Random trees, against enumeration", "cases", "largest error", "converged")
    errors, converged = [], []
    for case in range(2000):
        arguments, keywords, exact = random_case(np.random.default_rng(case), 4 + case % 3)
        found = cc.reconstruct(*arguments, **keywords)
        errors.append(np.abs(found.time_probability - exact[:, :-1]).max())
        converged.append(found.converged)
    row(len(errors), f"{max(errors):.1e}", sum(converged))


def prior() -> None:
    table("No observations, on hep-th", "rule", "largest difference from predict")
    net, given = network("hep-th"), {"steps": 5, "seed_fraction": 0.02}
    slow = cc.Contagion(HEP_TH_RULES[0], rate=0.5, spontaneous=0.01, immune_fraction=0.1)
    for rule in (*HEP_TH_RULES, slow):
        found = cc.reconstruct(net, rule, [], unobserved=net.labels, **given)
        difference = found.node_probability - cc.predict(net, rule, **given).node_probability
        row(repr(rule), f"{np.abs(difference).max():.1e}")


def sources() -> None:
    table(
        "Sources among network scientists",
        "task",
        "cascades",
        "found",
        "claimed",
        "in the first five",
        "sib",
    )
    for task, by_sib in SIB.items():
        if not (path := data_file(f"sources_{task}", "inference", ".npz")):
            continue
        data = np.load(path)
        net, steps, count = cc.load(data["edges"]), int(data["steps"]), int(data["sources"])
        rule = cc.Independent(0.3) if task.startswith("ic") else cc.Uniform(0, 0.6)
        # Fifty cascades are few, so add 500 of the same kind: none smaller than the least of those.
        recorded = np.where(data["times"] >= 0, data["times"], np.nan)
        least = np.count_nonzero(recorded >= 0, axis=1).min()
        runs = cc.simulate(net, rule, seed_count=count, steps=steps, runs=3000, record=True, rng=1)
        further = runs.times[np.count_nonzero(runs.times >= 0, axis=1) >= least][:500]
        row(task, len(recorded), *scores(net, rule, steps, count, recorded), by_sib)
        row(task, len(further), *scores(net, rule, steps, count, further), "")


def scores(net, rule, steps, count, cascades) -> tuple[str, str, str]:
    found, claimed, in_five = [], [], []
    for times in cascades:
        result = cc.reconstruct(net, rule, times >= 0, steps=steps, seed_count=count)
        found.append(np.mean(times[result.top(count)] == 0))
        claimed.append(np.sort(result.seed_probability)[-count:].mean())
        in_five.append((times[result.top(5)] == 0).any())
    return with_error(found), f"{np.mean(claimed):.3f}", with_error(in_five) if count == 1 else ""


def area_under_curve(scores, labels) -> float:
    pairs = labels.sum() * (~labels).sum()
    return stats.mannwhitneyu(scores[labels], scores[~labels]).statistic / pairs


def hep_th() -> None:
    """Every fiftieth node is a seed. For the AUC, a random fifth of the nodes is observed."""
    headings = ("seeds found", "claimed", "a random adopter", "AUC", "converged")
    table("hep-th after 5 steps, in 20 cascades", "rule", *headings)
    net = network("hep-th")
    seeds = np.arange(net.num_nodes) % 50 == 0
    for rule in HEP_TH_RULES:
        rows = []
        for rng in range(20):
            adopted = ~np.isnan(hidden_times(net, rule, 5, rng, seeds=seeds))
            full = cc.reconstruct(net, rule, adopted, steps=5, seed_fraction=0.02)
            top = np.argsort(-full.seed_probability)[: seeds.sum()]
            unseen = np.random.default_rng(rng).random(net.num_nodes) > 0.2
            part = cc.reconstruct(
                net, rule, adopted & ~unseen, steps=5, seed_fraction=0.02, unobserved=unseen
            )
            area = area_under_curve(part.node_probability[unseen], adopted[unseen])
            shares = (seeds[top].mean(), full.seed_probability[top].mean(), seeds[adopted].mean())
            rows.append((*shares, area, full.converged))
        found, *others = np.transpose(rows)
        row(rule, with_error(found), *(f"{each.mean():.3f}" for each in others))


def ditto() -> None:
    """Only the last state and the number of seeds are given. The chance of each try is set so that
    simulation gives the final size. Never counts as the step after the last."""
    table("Error in the times, on DITTO's tests", "network", "reconstruct", "DITTO", "sib")
    for name, recorded in TIME_ERRORS.items():
        if not (path := data_file(f"ditto_{name}", "inference", ".npz")):
            continue
        data = np.load(path)
        net = cc.load(np.column_stack((data["src"], data["dst"])), directed=True)
        states, times = data["states"][net.labels], data["times"][net.labels]
        steps, count, adopted = states.shape[1] - 1, states[:, 0].sum(), states[:, -1] == 1

        def excess(p, net=net, steps=steps, count=count, adopted=adopted):
            rule = cc.Independent(p, math.inf)
            runs = cc.simulate(net, rule, steps=steps, seed_count=count, runs=200, rng=1)
            return runs.rho - adopted.mean()

        rule = cc.Independent(optimize.brentq(excess, 0.001, 0.9, xtol=1e-4), math.inf)
        found = cc.reconstruct(net, rule, adopted, steps=steps, seed_count=count)
        guesses = np.where(adopted, np.round(found.activation_time), steps + 1)
        row(name, f"{np.sqrt(np.mean((guesses - times) ** 2)) / (steps + 1):.3f}", *recorded)


def speed() -> None:
    headings = ("adopters", "seconds", "on one thread", "MB", "converged")
    table("Speed", "network", "rule", "given", *headings)
    slow = cc.Contagion(HEP_TH_RULES[0], rate=0.5)
    cases = [("hep-th", rule, 5, 0.02) for rule in (*HEP_TH_RULES, slow)]
    for name, rule, steps, fraction in [*cases, ("gowalla", cc.Uniform(0, 0.9), 4, 0.017)]:
        if not (net := network(name)):
            continue
        adopted = ~np.isnan(hidden_times(net, rule, steps, 1, seed_fraction=fraction))
        unseen = np.random.default_rng(1).random(net.num_nodes) > 0.2
        ways = {
            "the share of seeds": {"adopted": adopted, "seed_fraction": fraction},
            "only the adopters": {"adopted": adopted},
            "a fifth of the nodes": {
                "adopted": adopted & ~unseen,
                "seed_fraction": fraction,
                "unobserved": unseen,
            },
        }
        for way, given in ways.items():
            results = []

            def call(threads=None, arguments=(net, rule), steps=steps, given=given, kept=results):
                kept.append(cc.reconstruct(*arguments, steps=steps, threads=threads, **given))

            is_small = name == "hep-th"
            seconds, rise = cost_of(call, 2 if is_small else 1)
            alone = f"{best_time(lambda: call(1), 1):.2f}" if is_small else ""
            figures = (f"{seconds:.2f}", alone, f"{rise / 1e6:.0f}", results[0].converged)
            row(name, repr(rule), way, adopted.sum(), *figures)


if __name__ == "__main__":
    run_sections(trees, prior, sources, hep_th, ditto, speed)
