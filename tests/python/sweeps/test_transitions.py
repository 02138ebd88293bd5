"""Jumps of rho, against reference values, closed forms and scans that share no code with them."""

import math
import pickle
import warnings

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cascadence as cc
from cascadence._sweeps import transitions as module
from cascadence._sweeps.jumps import Effort, JumpSearch

poisson, regular = cc.DegreeDistribution.poisson, cc.DegreeDistribution.regular
SEEDS = {"seed_fraction": (0, 1)}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def jumps(found):
    """A row for each: its place, and rho on either side."""
    return np.column_stack((found.at, found.rho_before, found.rho_after))[found.kind == "jump"]


@pytest.mark.parametrize(
    ("network", "thresholds", "ranges", "seeds", "expected"),
    [
        (poisson, 0.18, {"z": (0.5, 10)}, 0.001, [(6.394591, 0.9983, 0.0148)]),
        (poisson, 0.18, {"z": (8, 12)}, 0.01, [(9.191041, 0.9999, 0.0332)]),
        (poisson(4), lambda r: cc.Normal(r, 0.2), {"r": (0, 1)}, 0, [(0.367256, 0.9285, 0.2889)]),
        (poisson(5), cc.Count(3), SEEDS, 0, [(0.136644, 0.2622, 0.7843)]),
        (poisson(4.5), cc.Count(3), SEEDS, 0, []),  # an infinite slope
        (poisson(4), cc.Count(3), SEEDS, 0, []),
    ],
)
def test_reference_values(network, thresholds, ranges, seeds, expected):
    found = cc.transitions(network, thresholds, ranges, seed_fraction=seeds)
    assert found.converged
    assert len(jumps(found)) == len(expected)
    for row, (at, before, after) in zip(jumps(found), expected, strict=True):
        assert row[0] == pytest.approx(at, abs=2e-6)
        assert_allclose(row[1:], (before, after), atol=1e-3)


def mean_responses(p, f, left_out, q):
    """The mean of F over a node's other neighbours at each q, summed over degrees by p."""
    total = np.zeros_like(q)
    for k in np.flatnonzero(p).tolist():
        m = np.arange(k - left_out + 1)
        total += p[k] * stats.binom.pmf(m, k - left_out, q[:, None]) @ f(m, k)
    return total


def jumps_in_closed_form(p, f):
    """Eq. (10) gives the seed fraction for each q. The least q for a seed fraction follows its
    running maximum, so rho jumps across each stretch that lies below that."""
    q, edges = np.linspace(0, 1 - 1e-9, 4001), p * np.arange(len(p)) / (p @ np.arange(len(p)))
    response = mean_responses(edges, f, 1, q)
    seeds = (q - response) / np.maximum(1 - response, 1e-300)
    records = np.flatnonzero(seeds >= np.maximum.accumulate(seeds))
    records = np.append(records[records < len(q) - 1], len(q) - 1)
    nodes, gaps = mean_responses(p, f, 0, q), np.flatnonzero(np.diff(records) > 1)
    return [
        (s, s + (1 - s) * nodes[records[i]], s + (1 - s) * nodes[records[i + 1]])
        for i in gaps
        for s in [seeds[records[i]]]
    ]


def random_model(seed):
    """A few degrees, and a response with two steps, which can make two jumps."""
    rng, p = np.random.default_rng(seed), np.zeros(25)
    p[rng.choice(np.arange(2, 25), 3, replace=False)] = rng.dirichlet(np.ones(3))
    (low, high), share, top = np.sort(rng.uniform(0.1, 0.8, 2)), rng.random(), rng.uniform(0.3, 1)
    return p, lambda m, k: top * (share * (m >= low * k) + (1 - share) * (m >= high * k))


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 25))]
)
def test_random_ensembles_against_the_closed_form(seed):
    p, f = random_model(seed)
    expected = np.reshape([j for j in jumps_in_closed_form(p, f) if j[2] - j[1] > 0.01], (-1, 3))
    degrees = cc.DegreeDistribution({k: p[k] for k in np.flatnonzero(p).tolist()})
    found = jumps(cc.transitions(degrees, cc.Response(f), SEEDS))
    assert found.shape == expected.shape
    assert_allclose(found[:, 0], expected[:, 0], atol=1e-5)
    assert_allclose(found[:, 1:], expected[:, 1:], atol=0.005)


def test_a_staircase_has_each_step_at_its_fraction():
    """Fixed thresholds change nothing between the fractions m / k."""
    degrees = cc.DegreeDistribution({3: 0.2, 5: 0.3, 7: 0.3, 8: 0.2})
    fractions = sorted({m / k for k in (3, 5, 7, 8) for m in range(1, k)})
    sides = [
        [cc.predict(degrees, r + gap, seed_fraction=0.2).rho for gap in (-1e-6, 1e-6)]
        for r in fractions
    ]
    expected = [(r, a, b) for r, (a, b) in zip(fractions, sides, strict=True) if a - b > 0.01]
    found = cc.transitions(degrees, cc.Fixed, {"r": (0.05, 0.95)}, seed_fraction=0.2)
    assert len(expected) > 4
    assert_allclose(jumps(found), expected, atol=1e-6)


def searched(function, min_jump=0.01, always_split=0.002, steps=64):
    known = {x: function(x) for x in np.linspace(0, 1, steps + 1).tolist()}
    search = JumpSearch(function, known, Effort(min_jump, 1e-7, 1e-13, always_split, False))
    search.run()
    return search


@pytest.mark.parametrize("always_split", [0.002, 0.2])
@pytest.mark.parametrize("seed", range(10))
def test_jumps_that_a_slope_cancels_or_crowds_and_slopes_that_are_infinite(seed, always_split):
    rng = np.random.default_rng(seed)
    places, cusp, onset = np.sort(rng.random(4)), rng.random(), rng.random()
    sizes = rng.choice([-1, 1], 4) * rng.choice([0.008, 0.0125, 0.3], 4)
    places[1] = places[0] + 1e-5
    sizes[1] = math.copysign(sizes[1], sizes[0])

    def function(x):
        smooth = 0.2 * math.sin(5 * x) + 0.3 * np.cbrt(x - cusp) + 0.2 * max(x - onset, 0) ** 0.5
        return float(smooth + sizes @ (x > places))

    search = searched(function, always_split=always_split)
    assert_allclose([jump.at for jump in search.jumps()], places[abs(sizes) > 0.01], rtol=2e-7)
    assert not search.ambiguous()


def test_a_change_that_is_steep_at_every_scale_is_not_called_a_jump():
    search = searched(lambda x: math.copysign(abs(x - 0.3123) ** 0.15, x - 0.3123))
    assert [(each.low < 0.3123 < each.high) for each in search.ambiguous()] == [True]
    assert not search.jumps()


def test_noise_ends_the_search_with_a_warning():
    rng = np.random.default_rng(1)
    with pytest.warns(cc.ConvergenceWarning, match="goes up and down so often"):
        found = cc.transitions(
            regular(3),
            lambda x: cc.Uniform(0, 1 + rng.random()),
            {"x": (0, 1)},
            seed_fraction=0.2,
            cascade_value=False,
        )
    assert not found.converged


@pytest.mark.parametrize("iterations", [1, 8, 20])
def test_what_does_not_converge_is_warned_of_and_invents_nothing(iterations):
    with pytest.warns(cc.ConvergenceWarning, match="Raise max_iterations"):
        found = cc.transitions(poisson(4.5), cc.Count(3), SEEDS, max_iterations=iterations)
    assert (len(found), found.converged) == (0, False)


def test_the_condition_is_listed_beside_the_jump():
    found = cc.transitions(poisson, 0.18, {"z": (10, 0.5)}, seed_fraction=0.001)
    assert found.kind.tolist() == ["condition", "condition", "jump"]
    window = [cc.critical_value(poisson, 0.18, ends) for ends in ((0.5, 3), (3, 10))]
    assert_allclose(found.at[:2], window)
    rho = [cc.predict(poisson(z), 0.18, seed_fraction=0.001).rho for z in window]
    assert_allclose([found.rho_before[:2], found.rho_after[:2]], [rho, rho], atol=1e-5)


def test_a_crossing_next_to_where_there_is_no_condition():
    with pytest.warns(UserWarning, match="no seeds"):
        found = cc.transitions(regular(50), cc.Fixed, {"r": (1e-9, 1)})
    assert (found.at.round(9).tolist(), found.kind.tolist()) == ([0.02], ["condition"])
    found = cc.transitions(regular(50), cc.Fixed, {"r": (0, 1)}, seed_fraction=1e-9)
    assert_allclose(found.at[found.kind == "condition"], [0.02])


def test_above_the_condition_the_jump_is_at_zero():
    assert_allclose(jumps(cc.transitions(regular(4), cc.Count(1), SEEDS)), [(0, 0, 1)], atol=1e-6)


@pytest.mark.parametrize("method", ["message_passing", "clustered", "correlated", "configuration"])
def test_each_theory_on_a_regular_network(method):
    """With degree 4 and two neighbours needed, the jump is at 1/9, from 35/144 to 1."""
    graph = nx.random_regular_graph(4, 20, seed=1)
    more = {"cluster_size": 2} if method == "clustered" else {}
    found = cc.transitions(graph, cc.Count(2), SEEDS, method=method, **more)
    before = 1 / 9 + 8 / 9 * stats.binom.sf(1, 4, 1 / 4)
    assert found.method == method
    assert_allclose(found.at, [1 / 9], rtol=1e-6)
    assert_allclose(jumps(found)[:, 1:], [(before, 1)], atol=0.005)


def _weighted():
    edges = list(nx.random_regular_graph(4, 12, seed=1).edges)
    return cc.load(edges, weights=1 + np.arange(len(edges)) % 3)


@pytest.mark.parametrize(
    ("network", "thresholds", "name", "options"),
    [
        (regular(6), cc.Count(3), "seed_fraction", {"method": "mean_field"}),
        (regular(8), cc.Count(3), "immune_fraction", {"seed_fraction": 0.1}),
        (cc.Communities([1, 1], [[7, 0.2], [0.2, 12]]), cc.Count(4), "seed_fraction", {}),
        pytest.param(
            cc.Hypergraphs(regular(3), regular(4)),
            cc.HigherOrder(cc.Count(1), cc.Count(2)),
            "seed_fraction",
            {},
            marks=pytest.mark.slow,
        ),
        (_weighted(), 0.45, "seed_fraction", {"tol": 1e-4}),
        (
            nx.karate_club_graph().edges,
            cc.Count(3),
            "seed_fraction",
            {"method": "clustered", "cluster_size": 3, "tol": 1e-4},
        ),
    ],
    ids=["mean field", "immunity", "communities", "hypergraphs", "weights", "clusters"],
)
def test_a_sweep_confirms_each_jump(network, thresholds, name, options):
    found = jumps(cc.transitions(network, thresholds, {name: (0, 1)}, min_jump=0.05, **options))
    assert len(found)
    given = {"methods" if key == "method" else key: v for key, v in options.items() if key != "tol"}
    for at, before, after in found:
        grid = {name: [at * (1 - 2e-4), at * (1 + 2e-4)]}
        table = cc.sweep(network, thresholds, grid, cascade_value=False, **given)
        assert_allclose(table["rho"], (before, after), atol=0.015)


def test_a_sample_is_drawn_once_and_lies_near_its_ensemble(monkeypatch):
    monkeypatch.setattr(module, "_LARGE", 1000)  # so that it is searched as a large network is
    options = {"method": "message_passing", "nodes": 3000, "rng": 1}
    found = cc.transitions(poisson(6), cc.Count(3), SEEDS, **options)
    (limit,) = cc.transitions(poisson(6), cc.Count(3), SEEDS).at
    assert_allclose(found.at, [limit], rtol=0.1)


def test_starting_from_fewer_seeds_moves_no_jump(karate):
    point = cc.tipping_point(karate, cc.Count(3), target=0.35)
    assert_allclose(cc.transitions(karate, cc.Count(3), SEEDS).at, [point], rtol=3e-6)


def test_the_result_is_a_frozen_table_even_when_empty():
    found = cc.transitions(regular(4), cc.Count(2), SEEDS)
    empty = cc.transitions(regular(4), cc.Count(2), {"seed_fraction": (0.3, 0.4)}, steps=2)
    assert (len(found), len(empty)) == (1, 0)
    assert str(empty) == "no transition found for seed_fraction from 0.3 to 0.4"
    for result in (found, empty):
        again = pickle.loads(pickle.dumps(result))
        assert (str(again), repr(again)) == (str(result), repr(result))
        assert not again.at.flags.writeable
        assert list(result.to_pandas()) == ["at", "kind", "rho_before", "rho_after"]
        assert "Transitions in seed_fraction" in result._repr_html_()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"method": "simulation"}, "use seed_curve .* or sweep"),
        ({"method": "message_passing"}, r"\.sample\(n\)"),
        ({"methods": ["configuration"]}, "one theory"),
        ({"checkpoint": "file"}, "does not take checkpoint"),
        ({"ranges": {"steps": (1, 5)}}, "does not vary continuously"),
        ({"ranges": {"x": (0, 1)}}, "nothing takes"),
        ({"ranges": {**SEEDS, "rate": (0.1, 1)}}, "one parameter"),
        ({"ranges": (0, 1)}, "must map a name"),
        ({"ranges": {"seed_fraction": [0, 0.5, 1]}}, "must be a pair"),
        ({"ranges": {"seed_fraction": (0.5, 0.5)}}, "two different ends"),
        ({"ranges": {"seed_fraction": (0, math.nan)}}, "NaN"),
        ({"ranges": {"seed_fraction": (0, 2)}}, "at seed_fraction = 2: "),
        ({"ranges": {"m": (1, 3)}, "thresholds": cc.Count}, "at m = .*whole number"),
        ({"seed_fraction": 0.1}, "given both"),
        ({"min_jump": 0}, "min_jump must"),
        ({"colour": 1}, "no method takes"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(cc.InputError, match=cause):
        cc.transitions(**{"network": regular(4), "thresholds": 0.5, "ranges": SEEDS, **changes})


def test_the_command(command, tmp_path):
    words = ("transitions", "poisson:z", "--threshold", 0.18, "--seed-fraction", 0.001)
    found = command(*words, "--range", "z=5,7", "--json", "-o", "t.csv", "--plot", "t.png")
    assert found["kind"] == ["condition", "jump"]
    assert_allclose(found["at"], [5.764677, 6.394591], atol=2e-6)
    assert (tmp_path / "t.csv").read_text().startswith("at,kind,rho_before,rho_after")
    assert (tmp_path / "t.png").exists()
    assert "0.1111111" in command("transitions", "regular:4", "--threshold", "count:2")
    assert "--range z=LOW,HIGH" in command(*words, status=2)
    assert "NAME=LOW,HIGH" in command(*words, "--range", "z=5", status=2)
    assert "seed_curve" in command(*words, "--range", "z=5,7", "--method", "simulation", status=2)


def bootstrap(zs):
    grid = {"z": zs, "seed_fraction": np.linspace(0.02, 0.3, 8)}
    return cc.sweep(poisson, cc.Count(3), grid)


def drawn(ax, style):
    lines = [line.get_xydata() for line in ax.lines if line.get_linestyle() == style]
    return [points for points in lines if len(points)]


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure().subplots()


def test_curves_break_at_a_jump_and_not_at_a_steep_slope(ax):
    steep, jumping = cc.plot.curves(bootstrap([4.49, 5]), "seed_fraction", ax=ax).lines
    assert not np.isnan(steep.get_ydata()).any()
    x, rho = jumping.get_xydata().T
    (gap,) = np.flatnonzero(np.isnan(rho))
    assert x[gap - 1] < 0.136644 < x[gap + 1]
    assert len(rho) == 9
    whole = cc.plot.curves(bootstrap([5]), jumps=False, ax=ax).lines[-1]
    assert len(whole.get_ydata()) == 8


def test_the_line_of_jumps_ends_where_they_do(ax):
    cc.plot.phase_diagram(bootstrap([4, 4.4, 4.6, 5, 6]), ax=ax)
    (line,) = drawn(ax, "--")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["jump"]
    assert line[:, 0].min() == pytest.approx(4.6, abs=0.1)
    assert_allclose(line[line[:, 0] == 5, 1], [0.136644], rtol=2e-4)
    assert line[:, 0].max() == 6


def test_a_table_that_cannot_be_solved_again_does_not_claim_a_jump(ax):
    cc.plot.phase_diagram(pickle.loads(pickle.dumps(bootstrap([5, 5.5, 6]))), ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["jump or steep slope"]
    needed = [3]
    grid = {"z": [5, 6], "seed_fraction": np.linspace(0.02, 0.3, 8)}
    table = cc.sweep(poisson, lambda: cc.Count(needed[0]), grid)
    needed[0] = 2  # so the function no longer gives the table's model
    ax.clear()
    assert not drawn(cc.plot.phase_diagram(table, ax=ax), "--")


def test_a_level_boundary_is_level(ax):
    grid = {"z": [2, 2.5, 3], "r": [0.17, 0.23, 0.29]}
    with warnings.catch_warnings(action="ignore"):
        cc.plot.phase_diagram(cc.sweep(poisson, cc.Fixed, grid), ax=ax)
    (line,) = drawn(ax, "-")
    assert_allclose(line[:, 1], 0.25, rtol=1e-3)


@pytest.mark.parametrize(
    ("ranges", "options", "cause"),
    [
        ({"rate": (0.1, 1)}, {"seed_fraction": 0.2}, "rate has no effect"),
        ({"seed_fraction": (0.2, 1)}, {"nodes": 100}, "nodes has no effect"),
        ({"seed_fraction": (0.2, 1)}, {"cluster_size": 3}, "cluster_size has no effect"),
    ],
)
def test_idle_arguments_are_warned_of(ranges, options, cause):
    with pytest.warns(UserWarning, match=cause):
        assert len(cc.transitions(regular(4), cc.Count(2), ranges, **options)) == 0


def test_networks_that_are_drawn_anew_give_the_jump_and_not_its_flicker():
    options = {"method": "message_passing", "nodes": 1000, "rng": 1, "cascade_value": False}
    with pytest.warns(UserWarning, match="jumps by chance"):
        found = cc.transitions(
            poisson, cc.Count(3), {"z": (5.5, 12)}, seed_fraction=0.05, min_jump=0.3, **options
        )
    limit = cc.transitions(poisson, cc.Count(3), {"z": (5.5, 12)}, seed_fraction=0.05)
    assert 1 <= len(found) <= 5
    assert_allclose(found.at, limit.at[0], rtol=0.05)
