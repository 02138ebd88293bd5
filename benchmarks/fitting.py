"""The figures of docs/fitting.md: how often intervals, verdicts, checks and forecasts are right.

python benchmarks/fitting.py [SECTION ...]

DATA_SETS (50) and WORKERS (2) in the environment set the data sets of each kind, and the processes.
"""

import itertools
import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import cascadence as cc
from common import best_time, cost_of, data_file, network, row, run_sections, table
from workers import Worker

sys.path.append(str(Path(__file__).parents[1] / "tests" / "python"))
import known_models
from oracles import in_waves, timed_cascade
from surveys import load_survey

DATA_SETS, NODES, STEPS = int(os.environ.get("DATA_SETS", 50)), 1000, 18
WORKERS = int(os.environ.get("WORKERS", 2))
TRUTH = {"mean": 0.35, "std": 0.1, "rate": 0.5, "spontaneous": 0.01}
SIMPLE = {"p": 0.05, "spontaneous": 0.01}
TREND = {"spontaneous": np.linspace(0.005, 0.15, STEPS)}
LEAST_ADOPTERS = 100
TRUE_RUNS = 2000  # for a true gain, whose own error must be small beside the interval
# Each with its column of groups, and its code for never.
SURVEYS = {
    "medical_innovation": ("city", 18),
    "korean_family_planning": ("village", 11),
    "brazilian_farmers": ("village", 20),
}

warnings.simplefilter("ignore", UserWarning)  # the tables count what they warn of


def _data(seed: int, count: int = 0, nodes: int = NODES, **how) -> tuple[cc.Network, np.ndarray]:
    """On a clustered network with hubs, by the tests' own simulator."""
    net, rng = cc.load(nx.powerlaw_cluster_graph(nodes, 3, 0.5, seed)), np.random.default_rng(seed)
    if count:
        how["thresholds"] = (count - 0.5) / net.degrees
    elif not how:
        thresholds = rng.normal(TRUTH["mean"], TRUTH["std"], nodes)
        how = {"thresholds": thresholds, "rate": TRUTH["rate"], "spontaneous": TRUTH["spontaneous"]}
    while True:
        times = timed_cascade(net.to_scipy(), rng, STEPS, seeds=0.03 * max(count, 1), **how)
        if np.count_nonzero(times > 0) >= LEAST_ADOPTERS:
            return net, times


def _fit(seed: int, every: int = 1, waves: bool = False, **how) -> cc.Fit:
    net, times = _data(seed, **how)
    seen = in_waves(times, range(0, STEPS + 1, every))
    if waves:
        return cc.fit(net, seen, end=STEPS, waves=True, rng=seed, threads=1)
    return cc.fit(net, seen / every, end=STEPS // every, threads=1)


def _each(function, **how) -> np.ndarray:
    with ProcessPoolExecutor(WORKERS) as pool:
        return np.array(list(pool.map(partial(function, **how), range(DATA_SETS))), dtype=float)


def _shares(function, **how) -> list[str]:
    return [f"{x:.0%}" for x in _each(function, **how).mean(axis=0)]


def _from_the_first_half(seed: int) -> list[bool]:
    net, times = _data(seed)
    half = STEPS // 2
    result = cc.fit(net, times, end=half, threads=1)
    ahead = result.forecast(half, runs=512, rng=seed, threads=1)
    covered = [low <= TRUTH[name] <= high for name, (low, high) in result.intervals.items()]
    return covered + [
        ahead.low[i] <= np.mean(times <= half + i) <= ahead.high[i] for i in (1, half)
    ]


def coverage() -> None:
    table(f"Covered, in {DATA_SETS} data sets", *TRUTH, "1 step on", f"{STEPS // 2} steps on")
    row(*_shares(_from_the_first_half))


PHRASES = {
    "complex": "show complex",
    "by count": "Counts of neighbours explain",
    "by share": "Shares of neighbours explain",
    "simple": "show simple",
    "no contagion": "no contagion",
    "a check fails": "does not describe",
}


def _said(seed: int, **how) -> list[bool]:
    verdict = _fit(seed, **how).verdict
    return [phrase in verdict for phrase in PHRASES.values()]


def _verdicts(title: str, cases: dict[str, dict], **how) -> None:
    table(f"{title}, in {DATA_SETS} data sets", "data", *PHRASES)
    for name, case in cases.items():
        row(name, *_shares(_said, **case, **how))


def verdicts() -> None:
    cases = {f"Count({m}), rate {r}": {"count": m, "rate": r} for m in (2, 3) for r in (1, 0.5)}
    for name, case in {"normal": {}, "simple": SIMPLE, "a trend": TREND}.items():
        cases |= {name: case, f"{name}, every third step": {**case, "every": 3}}
    _verdicts("Verdicts without waves", cases)


def verdicts_in_waves() -> None:
    cases = {"simple": SIMPLE, "a trend": TREND}
    _verdicts("Verdicts from every third step, with waves", cases, every=3, waves=True)


def _mean_in_waves(seed: int, every: int) -> list[float]:
    result = _fit(seed, every, waves=True)
    low, high = result.intervals["mean"]
    unsettled = any("not settled" in note for note in result.notes)
    said = (PHRASES[name] in result.verdict for name in ("complex", "a check fails"))
    return [
        result.parameters["mean"] - TRUTH["mean"],
        low <= TRUTH["mean"] <= high,
        *said,
        unsettled,
    ]


def waves() -> None:
    headings = ("bias of the mean", "covered", "called complex", "a check fails", "not settled")
    table(f"Normal thresholds with waves, in {DATA_SETS} data sets", "seen", *headings)
    for every in (3, 9):
        bias, *shares = _each(_mean_in_waves, every=every).mean(axis=0)
        row(f"every {every} steps", f"{bias:+.4f}", *(f"{x:.0%}" for x in shares))


def _look_alike(seed: int, cause: str, given: bool) -> list[bool]:
    """Nobody influences anybody. Friends are alike, villages differ, or campaigns come to some."""
    rng, village = np.random.default_rng(seed), np.arange(NODES) // 50
    if cause == "homophily":
        graph = nx.random_geometric_graph(NODES, 0.05, seed=seed)
        trait = np.array([np.sin(6 * x) + np.sin(6 * y) for _, (x, y) in graph.nodes("pos")])
        factors, known = np.exp(trait), {"covariates": {"trait": trait}}
    else:
        graph = nx.planted_partition_graph(NODES // 50, 50, 0.15, 0.0005, seed=seed)
        factors, known = rng.lognormal(0, 0.8, NODES // 50)[village], {"groups": village}
    if cause == "campaigns":
        since = np.arange(STEPS)[:, None] - rng.integers(STEPS, size=NODES // 50)[village]
        campaign = 1.0 * ((since >= 0) & (since < 3))
        factors, known = 8**campaign, {"covariates": {"campaign": campaign}}
    net = cc.load(graph)
    times = timed_cascade(net.to_scipy(), rng, STEPS, spontaneous=0.02, seeds=0.03, factors=factors)
    result = cc.fit(net, times, end=STEPS, threads=1, **known if given else {})
    is_found = result.conclusion != "none"
    return [is_found, is_found and PHRASES["a check fails"] not in result.verdict]


def look_alikes() -> None:
    table(
        f"No contagion, in {DATA_SETS} data sets",
        "cause",
        "given",
        "contagion found",
        "and no check fails",
    )
    for cause, given in itertools.product(("homophily", "villages", "campaigns"), (True, False)):
        row(cause, given, *_shares(_look_alike, cause=cause, given=given))


def _simple(seed: int, kind: str) -> list[bool]:
    net, rng = cc.load(nx.powerlaw_cluster_graph(NODES, 3, 0.5, seed)), np.random.default_rng(seed)
    how = {
        "plain": {"p": 0.05},
        "1 / degree": {"p": 0.3 / net.degrees},
        "uneven": {"p": -np.expm1(-0.08 * rng.gamma(1, 1, NODES))},
        "fading": {"p": 0.15, "fade": 0.6},
    }[kind]
    times = timed_cascade(net.to_scipy(), rng, STEPS, spontaneous=0.01, seeds=0.03, **how)
    verdict = cc.fit(net, times, end=STEPS, threads=1).verdict
    return [PHRASES[name] in verdict for name in ("complex", "a check fails")]


def simple() -> None:
    table(f"Simple contagion, in {DATA_SETS} data sets", "kind", "called complex", "a check fails")
    for kind in ("plain", "1 / degree", "uneven", "fading"):
        row(kind, *_shares(_simple, kind=kind))


def _covered(seed: int, fading: bool) -> list[bool]:
    net, rng = cc.load(nx.powerlaw_cluster_graph(NODES, 3, 0.5, seed)), np.random.default_rng(seed)
    wealth = rng.normal(size=NODES) * (not fading)
    how = {"thresholds": rng.normal(0.35 + 0.08 * wealth, 0.1), "fade": 0.7 if fading else 1}
    times = timed_cascade(net.to_scipy(), rng, STEPS, rate=0.5, spontaneous=0.01, **how)
    known = {"fade": "fit"} if fading else {"threshold_covariates": {"wealth": wealth}}
    intervals = cc.fit(net, times, end=STEPS, threads=1, **known).intervals
    truth = TRUTH | ({"fade": 0.7} if fading else {"threshold:wealth": 0.08})
    return [intervals[name][0] <= value <= intervals[name][1] for name, value in truth.items()]


def coefficients() -> None:
    table(f"Covered, in {DATA_SETS} data sets", "with", *TRUTH, "that")
    row("a covariate of thresholds", *_shares(_covered, fading=False))
    row("fading at 0.7", *_shares(_covered, fading=True))


def _many(seed: int) -> list[bool]:
    net = cc.load(nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7)))
    rng = np.random.default_rng(seed)
    how = {"thresholds": 0.01, "rate": 0.01, "spontaneous": 0.02}
    times = [timed_cascade(net.to_scipy(), rng, 20, seeds=0.15, **how) for _ in range(300)]
    verdict = cc.fit(
        net, [each for each in times if (each == 0).any()], end=20, family="count", threads=1
    ).verdict
    return ["no contagion" not in verdict, "does not describe" not in verdict]


def many_cascades() -> None:
    table(f"300 small cascades, in {DATA_SETS} data sets", "contagion found", "checks pass")
    row(*_shares(_many))


def _among_hubs(seed: int, by_count: bool) -> list[bool]:
    net = cc.load("collection:polblogs", directed=False, weights=False, largest_component=True)
    how = {"thresholds": 1.5 / net.degrees} if by_count else {"p": 0.005, "spontaneous": 0.002}
    rng = np.random.default_rng(seed)
    times = timed_cascade(net.to_scipy(), rng, 8, seeds=20 / net.num_nodes, **how)
    conclusion = cc.fit(net, times, end=8, threads=1).conclusion
    return [conclusion != "none", conclusion == "complex"]


def hubs() -> None:
    table(f"On polblogs, in {DATA_SETS} data sets", "data", "contagion found", "called complex")
    row("simple contagion", *_shares(_among_hubs, by_count=False))
    row("Count(2)", *_shares(_among_hubs, by_count=True))


KINDS = ("none", "simple", "simple_varied", "independent", "counts", "thresholds")


def _of_a_kind(seed: int, kind: str, is_rich: bool, nodes: int, steps: int):
    """A network, a model, its times, and what is known of the nodes."""
    net, rng = cc.load(nx.powerlaw_cluster_graph(nodes, 3, 0.5, seed)), np.random.default_rng(seed)
    (age, wealth), groups = rng.normal(size=(2, nodes)) * is_rich, np.arange(nodes) % 2 * is_rich
    truth = replace(
        known_models.kinds(net.degrees, wealth)[kind],
        fade=0.9 if is_rich else 1,
        spontaneous=0.01 * np.exp(0.6 * age + groups),
    )
    times = truth.run(net.to_scipy(), rng, steps, known_models.first_seeds(rng, nodes, 0.05))[0]
    return net, truth, times, (age, wealth, groups)


def _both_engines(seed: int, kind: str) -> list[bool]:
    net, _, times, _ = _of_a_kind(seed, kind, False, NODES // 2, 8)
    plain = cc.fit(net, times, end=8, threads=1)
    in_waves = cc.fit(net, times, end=8, waves=1, rng=seed, threads=1)
    # With no latent time, waves=1 needs no sampling. An unobserved node with no edge forces it.
    wider, extra = cc.load(net.arcs, nodes=range(net.num_nodes + 1)), [net.num_nodes]
    sampled = cc.fit(wider, np.append(times, np.nan), end=8, unobserved=extra, rng=seed, threads=1)
    return [each.conclusion == plain.conclusion for each in (in_waves, sampled)]


def engines() -> None:
    table(f"The conclusion of a plain fit, in {DATA_SETS} data sets", "data", "waves=1", "sampled")
    for kind in KINDS:
        row(kind, *_shares(_both_engines, kind=kind))


def _replayed(seed: int, kind: str) -> list[float]:
    """Whether the kind is favoured, and for both models the core's error in standard errors."""
    net, _, times, (age, wealth, groups) = _of_a_kind(seed, kind, True, NODES // 2, 6)
    known = {"covariates": {"age": age}, "threshold_covariates": {"wealth": wealth}}
    result = cc.fit(net, times, end=6, groups=groups, fade=0.9, threads=1, **known)
    plain, rng = (
        known_models.as_estimated(result, age, wealth, groups, 0.9),
        np.random.default_rng(seed),
    )
    found = [result.favoured == kind]
    for model, start, length in (
        (result.model, np.where(times == 0, 0, np.nan), 0),
        (result.given_history(), times, 6),
    ):
        runs = cc.simulate(net, model, seeds=times == 0, steps=4, runs=200, rng=seed, threads=1)
        sizes = np.isfinite(plain.run(net.to_scipy(), rng, 4, start, length, 200)).mean(axis=1)
        found.append((runs.rho - sizes.mean()) / max(np.hypot(runs.stderr, stats.sem(sizes)), 1e-9))
    return found


def replays() -> None:
    table(
        f"The core against a plain simulator, with covariates, groups and fading, in {DATA_SETS} "
        "data sets: mean and root mean square of z",
        *("data", "favoured", "Fit.model", "given_history"),
    )
    for kind in KINDS:
        favoured, *errors = _each(_replayed, kind=kind).T
        cells = (f"{z.mean():+.2f}, {np.sqrt(np.mean(z**2)):.2f}" for z in errors)
        row(kind, f"{favoured.mean():.0%}", *cells)


def _gain(seed: int, kind: str, seen: int) -> list[float]:
    net, truth, times, _ = _of_a_kind(seed, kind, False, NODES, seen)
    result = cc.fit(net, times, end=seen, threads=1)
    how = {"steps": 4, "effort": 0.01, "rng": seed, "threads": 1}
    seeds = cc.choose_seeds(net, result.given_history(), 10, **how).seeds
    estimate, low, high = result.forecast(4, seeds=seeds, rng=seed, threads=1).gain
    with_them, without = (
        truth.run(net.to_scipy(), np.random.default_rng(1), 4, times, seen, TRUE_RUNS, each)
        for each in (seeds, ())
    )
    gain = np.isfinite(with_them).mean() - np.isfinite(without).mean()
    in_nodes = NODES * np.array([gain, estimate, high - low])
    return [np.isfinite(times).mean(), low <= gain <= high, *in_nodes]


def gains() -> None:
    """Counts spread so fast that six steps leave almost nothing to gain, so they also get two."""
    headings = ("data", "steps seen", "adopted", "covered", "true gain", "estimate", "width")
    table(f"The gain of ten chosen seeds, in {DATA_SETS} data sets", *headings)
    for kind, seen in [("counts", 2), *((kind, 6) for kind in KINDS[1:])]:
        adopted, covered, *in_nodes = _each(_gain, kind=kind, seen=seen).mean(axis=0)
        row(kind, seen, f"{adopted:.0%}", f"{covered:.0%}", *(f"{x:.1f}" for x in in_nodes))


def _with_unobserved(seed: int) -> list[float]:
    net, times = _data(seed)
    hidden = np.random.default_rng([seed, 1]).random(NODES) < 0.4
    result = cc.fit(net, times, end=STEPS, unobserved=hidden, rng=seed, threads=1)
    low, high = result.intervals["mean"]
    unsettled = any("not settled" in note for note in result.notes)
    is_covered = low <= TRUTH["mean"] <= high
    return [result.parameters["mean"], is_covered, result.conclusion == "complex", unsettled]


def unobserved() -> None:
    headings = ("mean", "covered", "called complex", "not settled")
    table(f"With 40% of the nodes unobserved, in {DATA_SETS} data sets", *headings)
    mean, *shares = _each(_with_unobserved).mean(axis=0)
    row(f"{mean:.3f}", *(f"{x:.0%}" for x in shares))


def _cascades(name: str) -> tuple[cc.Network, pd.DataFrame] | None:
    """With times in periods: of 182 days for christianity, and quarters for lastfm."""
    if not (path := data_file(f"{name}_adoptions", "cascades", ".csv.gz")):
        return None
    rows = pd.read_csv(path)
    if "date" in rows:
        dates = pd.to_datetime(rows.date).dt
        rows["time"] = 4 * dates.year + dates.quarter
    else:
        rows["time"] = (rows.time - rows.time.min()) // (182 * 86_400)
    edges = pd.read_csv(path.with_name(f"{name}_edges.csv.gz"))
    net = cc.load(edges, nodes=np.union1d(edges, rows.node))
    return net, rows[["cascade", "node", "time"]]


def _real_data():
    """Each one's name, network, times, last period and further options."""
    if path := data_file("korean_family_planning", "surveys", ".csv"):
        yield "Korean women", load_survey(path, "village"), "toa", 10, {"never": 11}
    if path := data_file("adoptions", "policies", ".csv.gz"):
        net = cc.load(path.with_name("borders.csv"), nodes=["AK", "HI"])
        yield "policies", net, path, int(cc.exposure(net, path).period.max()), {}
    for name in ("christianity", "lastfm"):
        if found := _cascades(name):
            yield name, *found, int(found[1].time.max()), {}


def _logistic_chances(rows: pd.DataFrame, is_training: np.ndarray) -> np.ndarray:
    """From the active share, and the logarithms of the active count and the degree."""
    counted = rows[is_training].groupby(["share", "active", "degree"]).adopted.agg(["sum", "size"])
    counted = counted.reset_index()

    def design(of: pd.DataFrame) -> np.ndarray:
        return np.column_stack(
            (np.ones(len(of)), of.share, np.log1p(of.active), np.log1p(of.degree))
        )

    x, adopted, size = design(counted), counted["sum"].to_numpy(), counted["size"].to_numpy()

    def loss(b: np.ndarray) -> tuple[float, np.ndarray]:
        value = size @ np.logaddexp(0, x @ b) - adopted @ (x @ b)
        return value, (size * special.expit(x @ b) - adopted) @ x

    return special.expit(
        design(rows[~is_training]) @ optimize.minimize(loss, np.zeros(4), jac=True).x
    )


def _loss_and_auc(adopted: np.ndarray, chances: np.ndarray) -> tuple[str, str]:
    loss = -np.log(np.where(adopted, chances, 1 - chances)).mean()
    pairs = stats.mannwhitneyu(chances[adopted], chances[~adopted]).statistic
    return f"{loss:.4g}", f"{pairs / adopted.sum() / (~adopted).sum():.3f}"


def predictions() -> None:
    headings = ("data", "adoptions", "favoured", "log loss", "AUC", "logistic: log loss", "AUC")
    table("The last two periods, from a fit to those before", *headings)
    for name, net, times, last, how in _real_data():
        result = cc.fit(net, times, end=last - 2, threads=WORKERS, **how)
        rows = result.predict(times, end=last)
        is_training = (rows.period <= last - 2).to_numpy()
        adopted = rows.adopted.to_numpy()[~is_training] == 1
        ours = _loss_and_auc(adopted, rows.probability.to_numpy()[~is_training])
        theirs = _loss_and_auc(adopted, _logistic_chances(rows, is_training))
        row(name, adopted.sum(), result.favoured, *ours, *theirs)


def large() -> None:
    table("Large fits", "data", "threads", "seconds", "MB")
    cases = {}
    if found := _cascades("christianity"):
        cases["589 cascades of christianity"] = partial(cc.fit, *found)
    if net := network("gowalla"):
        truth = cc.Contagion(cc.Uniform(0, 0.85), rate=0.5, spontaneous=0.001)
        times = cc.simulate(net, truth, seed_fraction=0.01, steps=15, runs=1, rng=1).activation_time
        cases["15 steps on Gowalla"] = partial(cc.fit, net, times)
    for (name, call), threads in itertools.product(cases.items(), (2, 1)):
        seconds, memory = cost_of(partial(call, threads=threads), 1)
        row(name, threads, f"{seconds:.1f}", f"{memory / 1e6:.0f}")


def real_studies() -> None:
    table("Real studies", "data", "`exposure_effect`", "seconds", "verdict")

    def report(name: str, net: cc.Network, times, **how) -> None:
        fits = []
        seconds = best_time(lambda: fits.append(cc.fit(net, times, **how)), 1)
        row(
            name,
            "{:.3f} ({:.3f})".format(*fits[0].exposure_effect),
            f"{seconds:.1f}",
            fits[0].verdict,
        )

    for name, (group, never) in SURVEYS.items():
        if path := data_file(name, "surveys", ".csv"):
            report(name, load_survey(path, group), "toa", never=never)
    if path := data_file("adoptions", "policies", ".csv.gz"):
        report("policies", cc.load(path.with_name("borders.csv"), nodes=["AK", "HI"]), path)
    net, rng = cc.load("collection:hep-th", weights=False), np.random.default_rng(1)
    known = rng.normal(size=(5, net.num_nodes))
    how = {
        "thresholds": rng.normal(0.35, 0.1, net.num_nodes),
        "factors": np.exp(0.3 * known.sum(axis=0)),
    }
    times = timed_cascade(net.to_scipy(), rng, STEPS, rate=0.5, spontaneous=0.003, **how)
    report(
        "hep-th, made up, with five covariates",
        net,
        times,
        covariates=dict(zip("abcde", known, strict=True)),
    )


def speed() -> None:
    table("Seconds on hep-th, where the mean is 0.35", "seen", "waves", "seconds", "mean")
    net, rng = cc.load("collection:hep-th", weights=False), np.random.default_rng(1)
    thresholds = rng.normal(0.35, 0.1, net.num_nodes)
    times = timed_cascade(
        net.to_scipy(), rng, STEPS, thresholds=thresholds, rate=0.5, spontaneous=0.003, seeds=0.03
    )
    for every, how in ((1, {}), *((every, {"waves": True, "rng": 1}) for every in (3, 9, STEPS))):
        seen, fits = in_waves(times, range(0, STEPS + 1, every)), []
        seconds = best_time(
            lambda s=seen, h=how, f=fits: f.append(cc.fit(net, s, end=STEPS, **h)), 1
        )
        mean = "{:.3f} [{:.3f}, {:.3f}]".format(
            fits[0].parameters["mean"], *fits[0].intervals["mean"]
        )
        row(f"every {every} steps", bool(how), f"{seconds:.1f}", mean)


def _seconds_for(edges: np.ndarray, times: np.ndarray, family: str) -> float:
    net = cc.load(edges, nodes=range(len(times)))
    return best_time(lambda: cc.fit(net, times, end=STEPS, family=family), 3)


def against_release() -> None:
    table("A plain fit, on one thread", "nodes", "family", "seconds", "times 0.4.0's")
    with Worker() as now, Worker(release=True) as before:
        for nodes, family in itertools.product(
            (NODES, 3 * NODES, 10 * NODES, 50 * NODES), ("normal", "count")
        ):
            net, times = _data(1, nodes=nodes)
            ours, theirs = (each(_seconds_for, net.arcs, times, family) for each in (now, before))
            row(f"{nodes:,}", family, f"{ours:.2f}", f"{ours / theirs:.2f}")


def growth() -> None:
    table("Waves on ten times the edges", "nodes", "seconds", "MB")
    for nodes in (2 * NODES, 20 * NODES):
        net, times = _data(1, nodes=nodes)
        seen = in_waves(times, range(0, STEPS + 1, 3))
        seconds, memory = cost_of(partial(cc.fit, net, seen, end=STEPS, waves=True, rng=1), 1)
        row(f"{nodes:,}", f"{seconds:.1f}", f"{memory / 1e6:.0f}")


if __name__ == "__main__":
    run_sections(
        coverage,
        verdicts,
        look_alikes,
        simple,
        coefficients,
        many_cascades,
        hubs,
        engines,
        replays,
        gains,
        unobserved,
        predictions,
        real_studies,
        large,
        verdicts_in_waves,
        waves,
        speed,
        against_release,
        growth,
    )
