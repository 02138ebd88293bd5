"""The cascade condition of the clustered method."""

import itertools
import json
from functools import partial

import networkx as nx
import numpy as np
import pytest

import cascadence as cc

condition = partial(cc.cascade_condition, method="clustered")


def uniform(theta):
    return cc.Uniform(0, theta)


def triangles(d, side):
    """Each node lies in d triangles and on no other edge: the lines of a torus in d directions."""
    graph = nx.Graph()
    if d == 2:
        return nx.line_graph(nx.hexagonal_lattice_graph(side, side, periodic=True))
    for node in itertools.product(range(3), repeat=d):
        for axis in range(d):
            graph.add_edge(node, (*node[:axis], (node[axis] + 1) % 3, *node[axis + 1 :]))
    return graph


def by_enumeration(graph, clusters, response):
    """The spectral radius of the manual's matrix, with each cluster's thresholds enumerated."""
    ports = [(node, c) for c, members in enumerate(clusters) for node in members]
    matrix = np.zeros((len(ports), len(ports)))
    for c, members in enumerate(clusters):
        inputs = {i: set(graph.pred[i]) & set(members) for i in members}
        cdfs = {i: [response(i, m) for m in range(len(inputs[i]) + 1)] + [1] for i in members}
        for needs in itertools.product(*(range(1, len(cdfs[i])) for i in members)):
            need = dict(zip(members, needs, strict=True))
            chance = np.prod([cdfs[i][need[i]] - cdfs[i][need[i] - 1] for i in members])
            for start in members:
                active = {start}
                for _ in members:
                    active |= {i for i in members if len(inputs[i] & active) >= need[i]}
                entries = [k for k, (node, d) in enumerate(ports) if node == start and d != c]
                for reached in active - {start}:
                    matrix[ports.index((reached, c)), entries] += chance
    return np.abs(np.linalg.eigvals(matrix)).max()


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("d", [2, 3, 4])
@pytest.mark.parametrize("power", [0.5, 1, 2])
def test_the_closed_form_on_networks_of_triangles(d, power):
    one, two = (1 / (2 * d)) ** power, (2 / (2 * d)) ** power
    found = condition(triangles(d, 6), cc.Response(lambda m, k: (m / k) ** power), cluster_size=3)
    assert found.value == pytest.approx(2 * (d - 1) * one * (1 + two - one), rel=1e-10)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_uneven_cliques_against_enumeration(seed, directed):
    """The edges at each node of a graph with no short cycle become a clique."""
    rng, base = np.random.default_rng(seed), nx.LCF_graph(30, [-13, -9, 7, -7, 9, 13], 5)
    base.remove_edges_from([edge for edge in base.edges if rng.random() < 0.1])
    base.add_edges_from((node, -1 - node) for node in range(30) if rng.random() < 0.3)
    number = {frozenset(edge): i for i, edge in enumerate(base.edges)}
    cliques = [[number[frozenset(edge)] for edge in base.edges(node)] for node in base]
    graph = nx.empty_graph(len(number), nx.DiGraph)
    for members in cliques:
        graph.add_edges_from(itertools.permutations(members, 2))
    if directed:
        graph.remove_edges_from([(u, v) for u, v in graph.edges if u < v and rng.random() < 0.3])
    immune = rng.choice([0, 0, 0.3, 1], len(graph), p=[0.4, 0.3, 0.25, 0.05])
    expected = by_enumeration(
        graph, cliques, lambda i, m: (1 - immune[i]) * min(m / max(graph.in_degree(i), 1) / 0.6, 1)
    )
    contagion = cc.Contagion(uniform(0.6), immune_fraction=dict(enumerate(immune)))
    found = condition(graph if directed else graph.to_undirected(), contagion, cluster_size=4)
    assert found.value == pytest.approx(expected, rel=1e-8)
    assert found.node_scores.sum() == pytest.approx(1)
    assert not found.node_scores[immune == 1].any()


@pytest.mark.parametrize("kind", [uniform(0.7), cc.Fixed(0.3), cc.Independent(0.4)], ids=repr)
def test_it_is_the_plain_one_with_no_short_loops(kind):
    graph = nx.random_regular_graph(3, 30, seed=1)
    graph.add_edges_from(nx.path_graph([0, 30, 31, 32, 7]).edges)
    long_loops = nx.Graph()
    for u, v in graph.edges:  # every loop becomes three times as long
        nx.add_path(long_loops, [u, f"{u}-{v}", f"{v}-{u}", v])
    plain = cc.cascade_condition(long_loops, kind)
    assert condition(long_loops, kind).value == pytest.approx(plain.value, rel=1e-12)
    # With a triangle apart there is a cluster, so the clusters' own equations are solved.
    nx.add_cycle(long_loops, "abc")
    found = condition(long_loops, kind)
    assert found.value == pytest.approx(plain.value, rel=1e-8)
    np.testing.assert_allclose(found.node_scores[:-3], plain.node_scores, atol=1e-6)


def test_a_cluster_does_not_feed_itself():
    assert cc.cascade_condition(nx.complete_graph(6), cc.Count(1)).value == pytest.approx(4)
    assert condition(nx.complete_graph(6), cc.Count(1)).value == 0
    assert condition(nx.barbell_graph(5, 3), uniform(0.4)).value == 0
    assert condition(triangles(2, 6), cc.Count(2)).value == 0


def test_a_ring_of_triangles_has_only_eigenvalues_of_one_size():
    ring = nx.cycle_graph(200)
    ring.add_edges_from((end % 200, -1 - i) for i in range(200) for end in (i, i + 1))
    direct, by_tip = 0.25, 0.5
    assert condition(ring, uniform(1), cluster_size=3).value == pytest.approx(direct * (1 + by_tip))


def test_the_critical_value_is_where_the_smallest_seed_starts_to_grow(karate):
    theta = cc.critical_value(karate, uniform, (0.1, 2), method="clustered")
    assert theta < 0.95 * cc.critical_value(karate, uniform, (0.1, 2))
    grows, fades = (
        cc.predict(karate, uniform(theta * factor), seed_fraction=1e-10, method="clustered").rho
        for factor in (0.995, 1.005)
    )
    assert grows > 1e-3 > 1e-6 > fades
    pairs = cc.critical_value(karate, uniform, (0.1, 2), method="clustered", cluster_size=2)
    assert pairs == pytest.approx(cc.critical_value(karate, uniform, (0.1, 2)))


def test_what_it_cannot_do(karate):
    with pytest.raises(cc.InputError, match="no cascade-free state"):
        condition(karate, cc.Normal(0.3, 0.2))
    with pytest.raises(cc.InputError, match="use 'message_passing'"):
        cc.cascade_probability(karate, 0.3, method="clustered")
    with pytest.raises(cc.InputError, match="cluster_size must"):
        condition(karate, 0.3, cluster_size=1)
    with pytest.warns(UserWarning, match="cluster_size has no effect"):
        cc.cascade_condition(karate, 0.3, cluster_size=4)
    with pytest.warns(UserWarning, match="cluster_size has no effect"):
        cc.critical_value(karate, uniform, (0.1, 2), cluster_size=4)


def test_a_sweep_has_it_also_from_an_older_checkpoint(karate, tmp_path):
    path, sizes = tmp_path / "sweep.jsonl", [2, 4]
    sweep = partial(
        cc.sweep, karate, uniform(0.8), {"cluster_size": sizes}, methods="clustered", seeds=[0]
    )
    expected = [condition(karate, uniform(0.8), cluster_size=size).value for size in sizes]
    np.testing.assert_allclose(sweep(checkpoint=path)["cascade_value"], expected, rtol=1e-9)
    header, *rows = map(json.loads, path.read_text().splitlines())
    lines = [header, *({**row, "cascade_value": expected[0]} for row in rows)]
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    np.testing.assert_allclose(sweep(checkpoint=path)["cascade_value"], expected, rtol=1e-9)


def test_the_command_shows_it_beside_the_others(command, karate, write):
    path = write("".join(f"{u} {v}\n" for u, v in nx.karate_club_graph().edges))
    found = command("critical", path, "--cluster-size", 4, "--json")["critical_value"]
    net = cc.load(path)
    for method, size in (("clustered", {"cluster_size": 4}), ("message_passing", {})):
        expected = cc.critical_value(net, uniform, (0.1, 2), method=method, **size)
        assert found[method] == pytest.approx(expected)
