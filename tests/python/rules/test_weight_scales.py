"""Weights in any unit and of any spread, and the error of a lattice."""

import warnings

import numpy as np
import pytest
from scipy import stats

import cascadence as cc


def fan(weights):
    return cc.load([(i + 1, 0) for i in range(len(weights))], directed=True, weights=weights)


def leaves(chances):
    return np.array([0, *chances])


def over_all_sets(weights, q, cdf):
    sums, chances = np.zeros(1), np.ones(1)
    for weight, p in zip(weights, q, strict=True):
        sums, chances = np.append(sums, sums + weight), np.append(chances * (1 - p), chances * p)
    return chances @ cdf(sums / sums[-1])


def hub_by_both(net, kind, seeds):
    theory = cc.predict(net, kind, seeds=seeds, steps=1).node_probability[0]
    return theory, cc.simulate(net, kind, seeds=seeds, runs=40_000, rng=1).node_probability[0]


@pytest.mark.parametrize("unit", [1e-40, 1e-9, 1, 1e30])
@pytest.mark.parametrize("heaviest", [2e4, 1e12, 1e16])
def test_a_light_weight_beside_a_heavy_one_in_any_unit(unit, heaviest):
    net = fan(np.array([8.5e3, 1.5e3, heaviest]) * unit)
    for kind, expected in (
        (cc.Normal(1e4 * unit, 2e3 * unit), stats.norm.cdf(-0.75)),
        (cc.Uniform(0, 1e4 * unit), 0.85),
        (stats.lognorm(0.5, scale=1e4 * unit), stats.lognorm(0.5).cdf(0.85)),
        (8500.001 * unit, 0),
        (8500 * unit, 1),
    ):
        theory, runs = hub_by_both(net, cc.Absolute(kind), [1])
        assert theory == pytest.approx(expected, abs=1e-9)
        assert runs == pytest.approx(expected, abs=0.01)
    assert hub_by_both(net, cc.Absolute(1e4 * unit), [1, 2]) == (1, 1)
    assert hub_by_both(net, cc.Absolute(1e4 * unit), [3]) == (1, 1)


def test_shares_that_span_twelve_orders_of_magnitude():
    theory, runs = hub_by_both(fan([1, 1e12]), cc.Uniform(0, 4e-12), [1])
    assert theory == pytest.approx(0.25, abs=1e-9)
    assert runs == pytest.approx(0.25, abs=0.01)
    assert hub_by_both(fan([1, 1e12]), 1.0, [2]) == (0, 0)


@pytest.mark.parametrize(("size", "spread", "chance"), [(14, 1.01, 0.9), (100_000, 2, 1 - 9e-7)])
def test_unanimity(size, spread, chance):
    net = fan(np.random.default_rng(0).uniform(1, spread, size))
    chances = leaves([chance] * size)
    assert cc.predict(net, 1.0, seed_fraction=chances).node_probability[0] == pytest.approx(
        chance**size, abs=1e-9
    )
    slope = cc.sensitivity(net, 1.0, seed_fraction=chances, steps=1)[1] * (size + 1)
    assert slope == pytest.approx(1 + chance ** (size - 1))


@pytest.mark.parametrize("affordable", [1, 500_000], ids=["usual lattice", "refined"])
@pytest.mark.parametrize("seed", range(60))
def test_the_lattice_against_enumeration(seed, affordable, monkeypatch):
    monkeypatch.setattr("cascadence._methods.theory.lattice._AFFORDABLE", affordable)
    rng = np.random.default_rng(seed)
    k = rng.integers(13, 21)
    weights = [rng.uniform(1, 1.001, k), rng.uniform(1, 2, k), rng.lognormal(0, 3, k)][seed % 3]
    q = [rng.random(k), np.full(k, 0.93), rng.choice([0.05, 0.5, 1], k)][seed // 3 % 3]
    near_tie = weights[rng.random(k) < q].sum() / weights.sum() + rng.normal(0, 1e-5)
    at = np.clip(rng.choice([near_tie, near_tie, 1 / k, 1e-4, 1 - 1 / k, 0.9999]), 1e-6, 0.99999)
    width = 10 ** rng.uniform(-4, -0.5)
    kind, cdf = [
        (cc.Fixed(at), lambda x: x >= at),
        (cc.Fixed(at), lambda x: x >= at),
        (cc.Uniform(at, at + width), stats.uniform(at, width).cdf),
        (cc.Normal(at, width), stats.norm(at, width).cdf),
        (stats.triang(0.3, at - width, 2 * width), stats.triang(0.3, at - width, 2 * width).cdf),
    ][seed % 5]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = cc.predict(fan(weights), kind, seed_fraction=leaves(q), steps=[None, 1][seed % 2])
    if seed % 2 == 0:  # in the end, a leaf whose threshold is 0 or less is active too
        q = q + (1 - q) * cdf(0)
    error = abs(result.node_probability[0] - over_all_sets(weights, q, cdf))
    assert error / (k + 1) <= (result.lattice_error or 0) + 1e-11
    assert error <= 0.01 or any("discretised" in str(warning.message) for warning in caught)
    assert affordable == 1 or not caught


def test_a_hub_with_nearly_equal_weights_is_right_or_doubted():
    """Its sums gather at whole counts, which a lattice blurs."""
    weights = 1 + 1e-7 * np.random.default_rng(1).random(60)
    with pytest.warns(cc.ConvergenceWarning, match="discretised"):
        result = cc.predict(fan(weights), 0.49999, seed_fraction=leaves([0.5] * 60))
    assert (
        abs(result.node_probability[0] - stats.binom.sf(29, 60, 0.5)) / 61 <= result.lattice_error
    )


@pytest.mark.parametrize("seed", range(24))
def test_the_quick_sums_of_a_large_network_against_enumeration(seed, monkeypatch):
    """Series, halves and coarse lattices, with weights that differ up to a millionfold."""
    monkeypatch.setattr("cascadence._rules.weighted._FEW_ARCS", 0)
    rng = np.random.default_rng(seed)
    k = rng.integers(5, 19)
    weights = 10 ** rng.uniform(0, [0.5, 6][seed // 3 % 2], k)
    q = rng.random(k) * [1, 0.2][seed // 6 % 2]
    kind, cdf = [
        (cc.Normal(0.3, 0.1, truncate=True), stats.truncnorm(-3, 7, 0.3, 0.1).cdf),
        (cc.Uniform(0, 0.6), stats.uniform(0, 0.6).cdf),
        (cc.Fixed(0.35), lambda x: x >= 0.35),
    ][seed % 3]
    result = cc.predict(fan(weights), kind, seed_fraction=leaves(q))
    error = abs(result.node_probability[0] - over_all_sets(weights, q, cdf))
    assert error / (k + 1) <= (result.lattice_error or 0) + 1e-11


def test_a_series_follows_a_tiny_seed_fraction(monkeypatch):
    monkeypatch.setattr("cascadence._rules.weighted._FEW_ARCS", 0)
    weights, q = np.random.default_rng(1).uniform(1, 9, 16), np.full(16, 1e-30)
    kind, cdf = cc.Normal(0.3, 0.1, truncate=True), stats.truncnorm(-3, 7, 0.3, 0.1).cdf
    result = cc.predict(fan(weights), kind, seed_fraction=leaves(q), steps=1)
    exact = over_all_sets(weights, q, lambda x: cdf(x) - cdf(0))
    assert result.node_probability[0] / exact == pytest.approx(1, rel=1e-5)
