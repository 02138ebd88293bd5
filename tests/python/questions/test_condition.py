import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.sparse import diags
from scipy.sparse.linalg import eigs, eigsh

import cascadence as cc
import oracles
from optional import graph_tool

# Critical theta by the configuration, correlated and message-passing theories
TABLE = {
    "regular": (2 / 3, 2 / 3, 2 / 3),
    "caltech": (0.977118, 0.977342, 0.977438),
    "oklahoma": (0.990241, 0.990312, 0.990354),
    "gowalla": (0.896567, 0.904906, 0.942574),
    "pgp": (0.780392, 0.817499, 0.936202),
    "power": (0.625341, 0.614612, 0.784028),
}
ALWAYS = cc.Count(1)


def family(theta):
    return cc.Uniform(0, theta)


def radius(graph, thresholds=ALWAYS):
    return cc.cascade_condition(graph, thresholds).value


@pytest.mark.parametrize("name", TABLE)
def test_the_papers_table(paper_network, name):
    net = (
        cc.DegreeDistribution.regular(3).sample(10**5, rng=1)
        if name == "regular"
        else paper_network(name)
    )
    methods = ("configuration", "correlated", "message_passing")
    assert_allclose(
        [cc.critical_value(net, family, (0.1, 2), method=m) for m in methods],
        TABLE[name],
        rtol=0,
        atol=1e-6,
    )


def test_the_poisson_window():
    ends = [cc.critical_value(cc.DegreeDistribution.poisson, 0.18, b) for b in ((0.1, 3), (3, 10))]
    assert_allclose(ends, [1.020704, 5.764677], rtol=0, atol=1e-6)


@pytest.mark.parametrize("method", ["message_passing", "correlated", "configuration", "mean_field"])
def test_a_step_shaped_family(method):
    assert cc.critical_value(
        nx.complete_graph(6), cc.Fixed, (0.01, 0.9), method=method
    ) == pytest.approx(0.2, abs=1e-10)


def test_a_bracket_with_no_crossing_gives_both_ends():
    with pytest.raises(cc.InputError, match=r"0\.666667 at 1 and 0\.333333 at 2"):
        cc.critical_value(nx.complete_graph(4), family, (1, 2))


def test_spontaneous_activation_has_no_condition(karate):
    with pytest.raises(cc.InputError, match="truncate=True"):
        cc.cascade_condition(karate, cc.Normal(0.3, 0.1))


@pytest.mark.parametrize("directed", [False, True])
def test_b_equals_graph_tools(directed):
    net = cc.load(oracles.random_graph(1, 12, 40, directed))
    graph = net.to_graph_tool()
    edges = sorted(graph.get_edges([graph.edge_index]).tolist(), key=lambda edge: edge[2])
    theirs = [
        arc for u, v, _ in edges for arc in ([(u, v)] if directed else sorted([(u, v), (v, u)]))
    ]
    order = [theirs.index(tuple(arc)) for arc in net.arcs.tolist()]
    assert np.array_equal(
        cc.nonbacktracking_matrix(net).toarray(),
        graph_tool.spectral.hashimoto(graph).toarray()[np.ix_(order, order)],
    )


@pytest.mark.parametrize("directed", [False, True])
def test_db_is_the_jacobian_of_one_step_and_the_operator_is_db(directed):
    graph, f = oracles.random_graph(2, 7, 14, directed), oracles.uniform(0.7)
    net = cc.load(graph)
    arcs = [tuple(arc) for arc in net.arcs.tolist()]
    nudged = [{other: 1e-6 * (other == arc) for other in arcs} for arc in arcs]
    slopes = [list(oracles.literal_step(graph, f, [0] * 7, q)[0].values()) for q in nudged]
    matrix = cc.nonbacktracking_matrix(net, family(0.7)).toarray()
    assert_allclose(matrix, np.array(slopes) / 1e-6, atol=1e-9)
    operator, x = cc.nonbacktracking_operator(net, family(0.7)), np.eye(len(arcs)) * (1 + 2j)
    assert_allclose(operator @ x, matrix @ x, atol=1e-14)
    assert_allclose(operator.T @ x, matrix.T @ x, atol=1e-14)


def test_a_matrix_too_large_is_refused():
    with pytest.raises(
        cc.InputError, match=r"999,999,000,000 entries.*GB.*nonbacktracking_operator"
    ):
        cc.nonbacktracking_matrix(np.column_stack((np.zeros(10**6, int), np.arange(1, 10**6 + 1))))


@given(
    st.integers(0, 9999), st.integers(8, 40), st.floats(0.8, 3), st.booleans(), st.floats(0.2, 2)
)
def test_the_radius_equals_dense_eigenvalues(seed, nodes, density, directed, theta):
    net = cc.load(oracles.random_graph(seed, nodes, int(density * nodes), directed))
    weights = np.minimum(1, 1 / np.maximum(net.degrees, 1) / theta)
    dense = oracles.dense_db(net, weights)
    condition = cc.cascade_condition(net, family(theta))
    assert condition.value == pytest.approx(np.abs(np.linalg.eigvals(dense)).max(), abs=1e-9)
    assert condition.node_scores.sum() == pytest.approx(float(condition.value > 0))


@pytest.mark.parametrize("directed", [False, True])
def test_scores_are_elasticities(directed):
    net = cc.load(oracles.random_graph(3, 25, 110 if directed else 55, directed))
    weights = np.minimum(1, 1 / np.maximum(net.degrees, 1))

    def log_radius(node, factor):
        return np.log(
            np.abs(
                np.linalg.eigvals(
                    oracles.dense_db(net, weights * factor ** (np.arange(25) == node))
                )
            ).max()
        )

    expected = [
        (log_radius(node, np.exp(1e-4)) - log_radius(node, np.exp(-1e-4))) / 2e-4
        for node in range(5)
    ]
    assert_allclose(cc.cascade_condition(net, family(1)).node_scores[:5], expected, atol=1e-6)


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.path_graph(2),
        nx.path_graph(5000),
        nx.star_graph(9),
        nx.disjoint_union(oracles.random_tree(1, 300), oracles.random_tree(2, 9)),
        oracles.random_tree(3, 50).to_directed(),
        nx.DiGraph([(0, 1), (1, 2), (0, 2)]),
    ],
)
def test_forests_give_exactly_zero(graph):
    assert radius(graph) == 0


@pytest.mark.parametrize(
    "graph",
    [
        nx.cycle_graph(3),
        nx.cycle_graph(5000),
        nx.cycle_graph(50, nx.DiGraph),
        nx.lollipop_graph(3, 5000),
    ],
)
def test_cycles_give_exactly_one_which_is_not_supercritical(graph):
    condition = cc.cascade_condition(graph, ALWAYS)
    assert condition.value == 1
    assert not condition.supercritical


def test_only_a_forest_is_vulnerable():
    assert radius(nx.wheel_graph(9), cc.Count([1, 1, 2, 1, 2, 1, 2, 1, 2])) == 0


def test_bipartite_and_periodic_graphs():
    assert radius(nx.complete_bipartite_graph(4, 30)) == pytest.approx(np.sqrt(3 * 29), rel=1e-11)
    layers = nx.DiGraph(
        ((i, a), ((i + 1) % 40, b))
        for i in range(40)
        for a in range(1 + i % 2 * 3)
        for b in range(4 - i % 2 * 3)
    )
    assert radius(layers) == pytest.approx(2, rel=1e-11)


@pytest.mark.parametrize("length", [3, 40, 3000])
def test_three_long_chains_between_two_nodes(length):
    graph = nx.Graph()
    for chain in range(3):
        nx.add_path(graph, ["a", *((chain, i) for i in range(length - 1)), "b"])
    assert radius(graph) == pytest.approx(2 ** (1 / length), rel=1e-9)
    weak_ends = cc.Response(lambda m, k: (m > 0) * (1 if k == 2 else 0.01))
    assert radius(graph, weak_ends) == pytest.approx(0.02 ** (1 / length), rel=1e-9)


@pytest.mark.slow
def test_a_large_grid():
    net = cc.load(nx.grid_2d_graph(300, 300))
    value, adjacency = radius(net), net.to_scipy()
    # By Ihara's formula, the radius is the largest t at which t^2 - t A + K - 1 is singular.
    pencil = diags(value**2 + net.degrees - 1) - value * adjacency
    assert eigsh(pencil.tocsc(), 1, sigma=-1e-3)[0][0] == pytest.approx(0, abs=1e-8)


def test_many_components_and_a_handful_that_matter():
    graph = nx.disjoint_union_all(
        [nx.cycle_graph(4), nx.complete_graph(4), nx.path_graph(3)] * 500 + [nx.complete_graph(5)]
    )
    condition = cc.cascade_condition(graph, ALWAYS)
    assert condition.value == pytest.approx(3, rel=1e-11)
    assert_allclose(condition.node_scores[-5:], 0.2, atol=1e-6)
    assert "only 5 nodes" in str(condition)
    assert "only" not in str(cc.cascade_condition(nx.random_regular_graph(3, 400, seed=1), ALWAYS))


@pytest.mark.parametrize("name", ["polblogs", "celegansneural", "netscience"])
@pytest.mark.parametrize("thresholds", [family(1), cc.Normal(0.3, 0.1, truncate=True)])
def test_real_networks_against_the_sparse_matrix(name, thresholds):
    net = cc.load(f"collection:{name}")
    matrix = cc.nonbacktracking_matrix(net, thresholds)
    expected = eigs(matrix, 1, which="LR", v0=np.ones(matrix.shape[0]), ncv=60)[0][0].real
    assert radius(net, thresholds) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("mean", [0.9, 1.5])
def test_gains_of_very_different_sizes(paper_network, mean):
    thresholds = cc.Normal(mean, 0.1, truncate=True)
    net = paper_network("pgp")
    condition = cc.cascade_condition(net, thresholds)
    # The few nodes that hold the radius give it on their own.
    matrix = cc.nonbacktracking_matrix(net, thresholds)
    inside = (condition.node_scores > 1e-12)[net.arcs].all(axis=1)
    dense = matrix[inside][:, inside].toarray() / condition.value
    assert np.abs(np.linalg.eigvals(dense)).max() == pytest.approx(1, rel=1e-6)
    assert condition.value < stats.norm.cdf(0.5, mean, 0.1)


def test_both_ends_of_a_window_are_found(command):
    words = ("critical", "poisson:z", "--threshold", 0.18, "--bracket", "0.5,10")
    assert "1.020704 and 5.764677" in command(*words, "--method", "configuration")
    with pytest.raises(cc.InputError, match=r"2 crossings of 1, at 1\.020704 and 5\.764677"):
        cc.critical_value(cc.DegreeDistribution.poisson, 0.18, (0.5, 10))


def test_an_error_in_a_search_names_the_value(karate):
    with pytest.raises(cc.InputError, match=r"at width = -1: Uniform's high"):
        cc.critical_value(karate, lambda width: cc.Uniform(0, width), (-1, 2))
    with pytest.raises(ZeroDivisionError, match="at x = 0"):
        cc.critical_value(karate, lambda x: 1 / x, (0, 2))
