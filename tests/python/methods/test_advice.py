"""What a warning advises makes it go away."""

import re
import warnings

import networkx as nx
import numpy as np
import pytest

import cascadence as cc
from oracles import ladder

KARATE = list(nx.karate_club_graph().edges)
PATH = [(0, 1), (1, 2)]
NEAR_TIES = 1 + 1e-7 * np.random.default_rng(1).random(60)


def hub(weights):
    return cc.load([(i + 1, 0) for i in range(60)], directed=True, weights=weights)


def underflowing(ask, **options):
    needed = {v: 2 if v < 20 else 1 for v in range(3000)}
    return ask(ladder(1500), cc.Count(needed), seed_fraction={0: 0.1, 1: 0.1}, **options)


def limited(method):
    def solve(limit):
        return cc.predict(
            KARATE, cc.Uniform(0, 0.9), seed_fraction=0.01, method=method, max_iterations=limit
        )

    return "Raise max_iterations", lambda: solve(2), [lambda _: solve(1000), lambda _: solve(None)]


def interpolated(kind=None, tol=1e-13):
    degrees = cc.DegreeDistribution.power_law(2.1, 1, 30_000)
    return cc.predict(degrees, kind or cc.Normal(0.3, 0.02), seed_fraction=0.28, steps=1, tol=tol)


def tol_in(text):
    return float(re.search(r"tol=([\d.e+-]+)", text)[1])


CASES = {
    **{f"a limit on {m}": limited(m) for m in ("message_passing", "clustered", "configuration")},
    "no upper bound": (
        "fixed number of steps.*or simulate",
        lambda: underflowing(cc.predict),
        [lambda _: underflowing(cc.predict, steps=10), lambda _: underflowing(cc.simulate)],
    ),
    "interpolation": (
        "Give tol=",
        interpolated,
        [lambda text: interpolated(tol=tol_in(text)), lambda _: interpolated(0.1, 1e-7)],
    ),
    "a lattice": (
        "use simulate.*round the weights",
        lambda: cc.predict(hub(NEAR_TIES), 0.49999, seed_fraction=0.5),
        [
            lambda _: cc.simulate(hub(NEAR_TIES), 0.49999, seed_fraction=0.5),
            lambda _: cc.predict(hub(NEAR_TIES.round()), 0.49999, seed_fraction=0.5),
        ],
    ),
    "a derivative that diverges": (
        "few steps, or use influence",
        lambda: cc.sensitivity(KARATE, cc.Uniform(0, 0.3)),
        [
            lambda _: cc.sensitivity(KARATE, cc.Uniform(0, 0.3), steps=3),
            lambda _: cc.influence(KARATE, cc.Uniform(0, 0.3)),
        ],
    ),
    "no seeds": (
        "give a seed fraction or seeds",
        lambda: cc.predict(PATH, 0.5),
        [
            lambda _: cc.predict(PATH, 0.5, seed_fraction=0.1),
            lambda _: cc.predict(PATH, 0.5, seeds=[0]),
        ],
    ),
    "a count as a fraction": (
        r"use Count\(2\)",
        lambda: cc.predict(PATH, 2, seeds=[0]),
        [lambda _: cc.predict(PATH, cc.Count(2), seeds=[0])],
    ),
    "flags as labels": (
        "make it Boolean",
        lambda: cc.predict(PATH, 0.5, seeds=[0, 1, 0]),
        [lambda _: cc.predict(PATH, 0.5, seeds=[False, True, False])],
    ),
    "unused weights": (
        "weights=True",
        lambda: cc.load(nx.karate_club_graph()),
        [lambda _, use=use: cc.load(nx.karate_club_graph(), weights=use) for use in (True, False)],
    ),
}


@pytest.mark.parametrize(("advice", "call", "remedies"), CASES.values(), ids=CASES)
def test_advice_works(advice, call, remedies):
    with pytest.warns(UserWarning, match=advice) as caught:
        call()
    for remedy in remedies:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            remedy(str(caught[0].message))


def test_the_tolerance_that_a_slow_tipping_point_advises():
    from cascadence._methods.theory.bisection import least_seed_fraction

    def search(tol):
        return least_seed_fraction(
            lambda share, *_: None if abs(share - 0.1) < 1e-4 else share > 0.1, 0.5, tol, False
        )

    with pytest.warns(cc.ConvergenceWarning, match="give tol=") as caught:
        search(1e-6)
    tol = tol_in(str(caught[0].message))
    assert search(tol) == pytest.approx(0.1, rel=tol)


def test_weights_are_noticed_however_late_they_differ(write):
    path = write("".join(f"{i} {i + 1} {1 if i < 20_000 else 5}\n" for i in range(20_001)))
    with pytest.warns(UserWarning, match="weights='column 3'"):
        cc.load(path)
