"""Hypergraphs, against a plain loop, the paper's model and reference values."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import cascadence as cc
from oracles import random_graph

GROUPS = [["a", "b", "c"], ["c", "d"], ["e"]]
POISSON, REGULAR = cc.DegreeDistribution.poisson, cc.DegreeDistribution.regular


def members(net):
    return sorted(sorted(map(str, each)) for each in net.hyperedges)


@pytest.mark.parametrize("seed", range(20))
def test_each_step_is_that_of_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    net = cc.load(
        [rng.choice(25, rng.integers(1, 6), replace=False) for _ in range(30)],
        hyperedges=True,
        nodes=range(25),
    )
    own, of_groups = rng.uniform(-0.03, 0.6, 25), rng.uniform(-0.03, 0.7, net.num_edges)
    times = np.where(rng.random(25) < 0.15, 0, np.nan)
    rule, seeds = cc.HigherOrder(own, of_groups), times == 0
    for step in range(1, 26):
        met = [
            len(g) > 1 and np.mean(times[g] < step) >= t
            for g, t in zip(net.hyperedges, of_groups, strict=True)
        ]
        for node in np.flatnonzero(np.isnan(times)):
            around = [active for g, active in zip(net.hyperedges, met, strict=True) if node in g]
            times[node] = step if sum(around) / max(len(around), 1) >= own[node] else np.nan
    for runs in (1, 300):
        found = cc.simulate(net, rule, seeds=seeds, steps=25, runs=runs, record=True)
        np.testing.assert_array_equal(found.times[-1], times)
    assert cc.simulate(net, rule, seeds=seeds).rho == pytest.approx(np.mean(times >= 0))
    assert cc.predict(net, rule, seeds=seeds, steps=2).rho == pytest.approx(np.mean(times <= 2))


def test_pairs_are_the_papers_model():
    graph, kind = cc.load(random_graph(1, 200, 400)), cc.Uniform(0, 0.7)
    pairs = cc.load(graph.labels[graph.arcs], hyperedges=True, nodes=graph.labels)
    both = ((graph, kind), (pairs, cc.HigherOrder(kind, cc.Count(1))))
    for method in ("message_passing", "configuration"):
        for how in ({}, {"steps": 3}):
            first, second = (
                cc.predict(*each, seed_fraction=0.02, method=method, **how) for each in both
            )
            np.testing.assert_allclose(first.node_probability, second.node_probability, atol=2e-6)
        for ask in (cc.cascade_condition, cc.cascade_probability):
            first, second = (ask(*each, method=method).value for each in both)
            assert first == pytest.approx(second, abs=1e-5)
        first, second = (cc.tipping_point(*each, target=0.95, method=method) for each in both)
        assert first == pytest.approx(second, rel=1e-3)
    first, second = (cc.simulate(*each, seed_fraction=0.02, rng=1) for each in both)
    assert first.sizes.tolist() == second.sizes.tolist()


@pytest.mark.parametrize(
    ("z", "rho", "value"),
    [(3, 0.949887, 3.883391), (8, 0.999665, 0.678082), (10, 0.001911, 0.206721)],
)
def test_the_ensemble(z, rho, value, command):
    groups, rule = cc.Hypergraphs(POISSON(z), REGULAR(3)), cc.HigherOrder(0.2, 0.3)
    assert cc.predict(
        pickle.loads(pickle.dumps(groups)), rule, seed_fraction=0.001
    ).rho == pytest.approx(rho, abs=1e-6)
    assert cc.cascade_condition(groups, rule).value == pytest.approx(value, abs=1e-6)
    words = ("--threshold", 0.2, "--hyperedge-threshold", 0.3, "--seed-fraction", 0.001, "--json")
    assert command("predict", f"hypergraphs:poisson:{z}/regular:3", *words)["rho"] == pytest.approx(
        rho, abs=1e-6
    )


def test_samples_follow_the_theory_and_rewiring_keeps_their_sizes(tmp_path):
    groups = cc.Hypergraphs(POISSON(3), cc.DegreeDistribution({2: 0.5, 5: 0.5}))
    rule = cc.Contagion(
        cc.HigherOrder(cc.Uniform(0, 1), cc.Uniform(0, 1)),
        rate=0.6,
        spontaneous=0.01,
        immune_fraction=0.1,
    )
    how = {
        "seed_fraction": 0.05,
        "steps": 5,
        "nodes": 20_000,
        "rng": 1,
        "checkpoint": tmp_path / "kept",
    }
    theory, runs = cc.sweep(
        groups, rule, {"runs": [64]}, methods=["configuration", "simulation"], **how
    ).rows
    assert theory["rho"] == pytest.approx(runs["rho"], abs=0.006)
    net = groups.sample(300, rng=1)
    other = pickle.loads(pickle.dumps(net.rewired(rng=1)))
    assert (other.degrees.tolist(), list(map(len, other.hyperedges))) == (
        net.degrees.tolist(),
        list(map(len, net.hyperedges)),
    )
    assert members(other) != members(net)


def test_every_form(write):
    rows = [(node, i) for i, group in enumerate(GROUPS) for node in group]
    table = pd.DataFrame(rows, columns=["who", "where"])
    matrix = pd.crosstab(table["who"], table["where"].map("g{}".format))
    write("a\nb\nc\nc\nd\ne\n", "x-simplices.txt")
    hif = {"incidences": [{"node": node, "edge": i} for node, i in rows]}
    for source, how in (
        ([*GROUPS, ["d", "c"]], {}),
        (write("a,b,c\nc,d\ne\n", "rows.txt"), {}),
        (write("3\n2\n1\n", "x-nverts.txt"), {}),
        (table, {"columns": {"node": "who", "hyperedge": "where"}}),
        (write(table.to_csv(index=False, header=["member", "committee"]), "m.csv"), {}),
        (write(matrix.to_csv(), "matrix.csv"), {}),
        (matrix, {}),
        (sparse.csr_array(matrix.to_numpy()), {"labels": list("abcde")}),
        (write(json.dumps(hif), "h.json"), {}),
    ):
        net = cc.load(source, hyperedges=True, **how)
        assert (members(net), net.num_edges, net.degrees.tolist()) == (GROUPS, 3, [1, 1, 2, 1, 1])
        assert members(cc.load(source, **net.options)) == GROUPS
    assert members(cc.load(pytest.importorskip("xgi").Hypergraph(GROUPS))) == GROUPS


def test_parts_components_and_the_command(command, write):
    net = cc.load({"x": GROUPS, "y": GROUPS}, separate=True, hyperedges=True)
    assert (net.num_edges, members(net.parts["y"])) == (6, GROUPS)
    assert members(cc.load(GROUPS, hyperedges=True, largest_component=True)) == GROUPS[:2]
    assert command("info", write("1 2 3\n3 4\n"), "--hyperedges", "--json")["sizes"] == {
        "2": 1,
        "3": 1,
    }
    assert (
        command("info", write("1 2 3\n3 4\n"), "--hyperedges", "--projected", "--json")["num_edges"]
        == 4
    )


def test_what_needs_a_graph_names_the_way_out():
    net = cc.load(GROUPS, hyperedges=True)
    with pytest.raises(cc.InputError, match=r"HigherOrder.*projected"):
        cc.simulate(net, 0.5, seeds=["a"])
    for call in (lambda: cc.fit(net, {"a": 1, "b": 2}), net.to_scipy, lambda: net.arcs):
        with pytest.raises(cc.InputError, match="projected"):
            call()


@pytest.mark.parametrize(
    ("name", "sizes", "courses"),
    [
        (
            "contact-primary-school-classes",
            (242, 12_704, 8317),
            ([25, 45, 153, 242], [25, 76, 219, 242]),
        ),
        ("house-committees", (1290, 336, 126_137), ([129, 130, 131, 131], [129, 133, 137, 137])),
    ],
)
def test_real_hypergraphs(data, name, sizes, courses):
    net = cc.load(data / "hypergraphs" / f"hyperedges-{name}.txt", hyperedges=True)
    assert (net.num_nodes, net.num_edges, net.projected().num_edges) == sizes
    for thresholds, course in zip(((0.1, 0.5), (0.2, 0.3)), courses, strict=True):
        runs = cc.simulate(net, cc.HigherOrder(*thresholds), seeds=net.labels[::10], steps=3)
        assert np.round(runs.trajectory * net.num_nodes).tolist() == course
