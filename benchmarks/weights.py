"""The figures of docs/weights.md: how well and how quickly `fit_weights` learns.

python benchmarks/weights.py [SECTION ...]
"""

import itertools
import math
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import minimize

import cascadence as cc
from common import best_time, data_file, network, peak_bytes, row, run_sections, table

sys.path.append(str(Path(__file__).parents[1] / "tests" / "python"))
import weight_oracles as oracle
from weight_oracles import LINEAR, rule_of

RULES = {"ic": 1, "lt": LINEAR}
SEEDS, RUNS = 5, 40_000
END = 40  # which every made-up cascade has finished by

warnings.simplefilter("ignore", UserWarning)


def _name(tries) -> str:
    return "linear thresholds" if tries == LINEAR else f"independent, tries={tries}"


def exactness() -> None:
    table("Against a plain loop and BFGS", "rule", "by", "log-likelihood", "weights")
    net = cc.load(nx.gnm_random_graph(6, 12, seed=1, directed=True))
    weights = np.random.default_rng(1).uniform(0.1, 0.9, 12) / net.degrees[net.arcs[:, 1]]
    for tries, by in itertools.product((1, 2, 3, math.inf, LINEAR), ("edge", "node")):
        times = oracle.cascades(net, weights, tries, 40, 4, np.random.default_rng(1), 0.1, 0.05)
        found = cc.fit_weights(net, times, rule_of(tries), by=by, end=4)
        plain = oracle.log_likelihood(net.arcs, found.weights, found.spontaneous, tries, times, 4)
        apart = np.abs(found.weights - oracle.optimum(found, tries, times, 4)[0]).max()
        row(_name(tries), by, f"{abs(found.log_likelihood - plain):.0e}", f"{apart:.0e}")


def _reference_sets():
    """Each rule, with its true network and its times."""
    for name, tries in RULES.items():
        if path := data_file(f"weights_{name}", "inference", ".npz"):
            data = np.load(path)
            arcs, nodes = np.column_stack((data["src"], data["dst"])), range(data["times"].shape[1])
            truth = cc.load(arcs, nodes=nodes, directed=True, weights=data["weights"])
            yield tries, truth, np.where(data["times"] < 0, np.nan, data["times"])[:, truth.labels]


def _plain_em(net: cc.Network, times: np.ndarray, tries) -> np.ndarray:
    """For comparison: 200 steps of EM on arrays of cascades by arcs, with a fixed prior. It takes
    no spontaneous adoption and gives no errors."""
    (sources, targets), size = net.arcs.T, net.num_nodes
    before, after = times[:, sources], times[:, targets]
    cascade, arc = np.nonzero(after == before + 1)
    _, event = np.unique(cascade * size + targets[arc], return_inverse=True)
    weights = np.full(len(sources), 0.5 / net.degrees.max())
    if tries == 1:
        exposures = np.count_nonzero((before >= 0) & ~(after <= before), axis=0)
        for _ in range(200):
            chances = -np.expm1(np.bincount(event, np.log1p(-weights)[arc]))
            successes = weights * np.bincount(arc, 1 / chances[event], len(weights))
            weights = (successes + 2) / (exposures + 6)
        return weights
    cascade, refused = np.nonzero((before >= 0) & np.isnan(after))
    keys, refusal = np.unique(cascade * size + targets[refused], return_inverse=True)
    for _ in range(200):
        credit = 1 / (1 - np.bincount(refusal, weights[refused]))
        by_node = np.bincount(keys % size, credit, size)
        heard = np.bincount(arc, 1 / np.bincount(event, weights[arc])[event], len(weights))
        heard += by_node[targets] - np.bincount(refused, credit[refusal], len(weights))
        counts = weights * heard + 1
        to_nobody = (1 - np.bincount(targets, weights, size)) * by_node + 1
        weights = counts / (np.bincount(targets, counts, size) + to_nobody)[targets]
    return weights


def accuracy() -> None:
    headings = ("mean error", "within two stderr", "seconds", "plain EM: error", "seconds")
    table("The reference sets", "rule", "cascades", *headings)
    for (tries, truth, times), count in itertools.product(_reference_sets(), (100, 500, 2000)):
        ours = partial(cc.fit_weights, truth, times[:count], rule_of(tries), end=END)
        plain = partial(_plain_em, truth, times[:count], tries)
        found = ours()
        errors = np.abs(found.weights - truth.weights)
        covered, plain_error = np.mean(errors < 2 * found.stderr), np.abs(plain() - truth.weights)
        figures = f"{errors.mean():.4f}", f"{covered:.1%}", f"{best_time(ours):.3f}"
        row(_name(tries), count, *figures, f"{plain_error.mean():.4f}", f"{best_time(plain):.3f}")


def _reach(truth: cc.Network, tries, networks: list[cc.Network]) -> list[str]:
    """Under the true weights, of the seeds that are chosen on each network."""
    rule = rule_of(tries)
    sets = [cc.choose_seeds(net, rule, SEEDS, rng=1).seeds for net in networks]
    return [f"{rho:.4f}" for rho in cc.compare_seeds(truth, rule, sets, runs=RUNS, rng=2).rho]


def _equal(net: cc.Network, weight: float) -> cc.Network:
    weights = np.full(len(net.arcs), weight)
    return cc.load(net.labels[net.arcs], nodes=net.labels, directed=True, weights=weights)


def seeds() -> None:
    table("Five seeds from 500 cascades", "rule", "true weights", "learned", "equal")
    for tries, truth, times in _reference_sets():
        learned = cc.fit_weights(truth, times[:500], rule_of(tries), end=END).network
        row(
            _name(tries),
            *_reach(truth, tries, [truth, learned, _equal(truth, truth.weights.mean())]),
        )


def equal_weights() -> None:
    headings = ("learned: least", "most", "within two stderr", "reach: true weights", "learned")
    table("Equal weights, 500 cascades", "rule", "weight", *headings)
    for tries, reference, _ in _reference_sets():
        weight = 0.3 if tries == 1 else 0.15
        truth = _equal(reference, weight)
        times = oracle.cascades(truth, weight, tries, 500, END, np.random.default_rng(1), 0.05)
        found = cc.fit_weights(truth, times, rule_of(tries), end=END)
        covered = np.mean(np.abs(found.weights - weight) < 2 * found.stderr)
        figures = f"{found.weights.min():.3f}", f"{found.weights.max():.3f}", f"{covered:.1%}"
        row(_name(tries), weight, *figures, *_reach(truth, tries, [truth, found.network]))


def _real_sets():
    """Each with its edges, and a table of cascade, node and period."""
    if path := data_file("christianity_adoptions", "cascades", ".csv.gz"):
        times = pd.read_csv(path, usecols=["cascade", "node", "time"])
        times["time"] //= 182 * 24 * 3600
        yield "christianity, 182 days", path.with_name("christianity_edges.csv.gz"), times
    if path := data_file("lastfm_adoptions", "cascades", ".csv.gz"):
        times = pd.read_csv(path)
        dates = pd.to_datetime(times.pop("date")).dt
        times["time"] = 4 * dates.year + dates.quarter
        yield "lastfm, a quarter", path.with_name("lastfm_edges.csv.gz"), times
    if path := data_file("adoptions", "policies", ".csv.gz"):
        times = pd.read_csv(path, header=0, names=["node", "cascade", "time"])
        is_recent = times.groupby("cascade")["time"].transform("min") >= 1980
        yield "policies since 1980, a year", path.with_name("borders.csv"), times[is_recent]


def _score(adopted, chances, counts=1) -> float:
    return float(np.sum(counts * np.log(np.where(adopted, chances, 1 - chances))))


def _one_for_all(seen: pd.DataFrame, unseen: pd.DataFrame) -> np.ndarray:
    """The chances in `unseen` under one weight, from tables of `exposure`."""
    counts = seen.value_counts(["adopted", "active"]).reset_index(name="rows")

    def chances(log_hazards, active):
        return -np.expm1(-np.exp(log_hazards[0]) - np.exp(log_hazards[1]) * active)

    def loss(x):
        return -_score(counts["adopted"], chances(x, counts["active"]), counts["rows"])

    return chances(minimize(loss, [-5, -5], method="Nelder-Mead").x, unseen["active"])


def real_cascades() -> None:
    """The gain over no contagion in log-likelihood for each adoption, on every fifth cascade."""
    table("Held-out cascades, unlimited tries", "data, period", "one for all", "by node", "by edge")
    for name, edges, times in _real_sets():
        times = times.groupby(["cascade", "node"], as_index=False)["time"].min()
        net = cc.load(edges, nodes=times["node"].unique())
        is_held_out = pd.factorize(times["cascade"])[0] % 5 == 0
        seen, unseen = (cc.exposure(net, times[rows]) for rows in (~is_held_out, is_held_out))
        chances = [_one_for_all(seen, unseen)]
        for by in ("node", "edge"):
            found = cc.fit_weights(net, times[~is_held_out], rule_of(math.inf), by=by)
            chances.append(found.predict(times[is_held_out])["probability"])
        adopted = unseen["adopted"]
        no_contagion = _score(adopted, seen["adopted"].mean())
        row(name, *(f"{(_score(adopted, p) - no_contagion) / adopted.sum():.3f}" for p in chances))


def _write_large_cascades(path: Path, tries, count: int, size: int) -> None:
    """Each grows from 30 random seeds, and is cut off after the step in which it passes `size`."""
    net, rng = network("gowalla"), np.random.default_rng(1)
    followers, parts = net.to_scipy().tocsr(), []
    for cascade in range(count):
        adopters = newest = np.unique(rng.integers(net.num_nodes, size=30))
        steps = [np.zeros(len(newest), dtype=int)]
        while len(adopters) < size and len(newest):
            reached = followers[newest].indices
            chances = 1 / net.degrees[reached] if tries == LINEAR else 0.03
            newest = np.setdiff1d(reached[rng.random(len(reached)) < chances], adopters)
            adopters = np.append(adopters, newest)
            steps.append(np.full(len(newest), len(steps)))
        parts.append((np.full(len(adopters), cascade), net.labels[adopters], np.concatenate(steps)))
    columns = map(np.concatenate, zip(*parts, strict=True))
    pd.DataFrame(dict(zip(("cascade", "node", "time"), columns, strict=True))).to_csv(
        path, index=False
    )


def _fit_large(path: Path, tries, by: str) -> tuple[str, ...]:
    net, found = network("gowalla"), []
    seconds = best_time(lambda: found.append(cc.fit_weights(net, path, rule_of(tries), by=by)), 1)
    adopters = next(note for note in found[0].notes if "adopters" in note).split(": ")[1].split()[0]
    return adopters, f"{seconds:.1f}", f"{peak_bytes() / 1e9:.2f}", str(found[0].converged)


def _large(*cases) -> None:
    headings = ("adopters", "seconds", "peak GB", "converged")
    table("Gowalla, 10,000 cascades from a file", "rule", "by", *headings)
    if network("gowalla") is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        for tries, by in cases:
            path = Path(folder, f"{tries == LINEAR}.csv")
            if not path.exists():
                _write_large_cascades(path, tries, 10_000, 200)
            # A new process, so that its peak of memory is its own.
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                row(_name(tries), by, *process.submit(_fit_large, path, tries, by).result())


def large() -> None:
    _large((1, "edge"), (1, "node"))


def large_unlimited() -> None:
    _large((math.inf, "edge"))


def large_linear() -> None:
    _large((LINEAR, "edge"))


if __name__ == "__main__":
    sections = (exactness, accuracy, seeds, equal_weights, real_cascades)
    run_sections(*sections, large, large_unlimited, large_linear)
