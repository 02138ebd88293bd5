"""The same models in other packages. The tests use these as oracles too."""

import array
from functools import partial

import numpy as np

import cascadence as cc
from common import best_time


def _cynetdiff_graph(matrix) -> tuple[array.array, array.array]:
    """Where each node's arcs start, and their targets."""
    return array.array("I", matrix.indptr[:-1].tolist()), array.array("I", matrix.indices.tolist())


def cynetdiff_model(net: cc.Network, theta: float, rng: int):
    """Influence share / theta against thresholds in (0, 1) is Uniform(0, theta)."""
    from cynetdiff.models import LinearThresholdModel

    matrix = net.to_scipy()
    strengths = np.bincount(matrix.indices, matrix.data)
    influence = np.minimum(matrix.data / (strengths[matrix.indices] * theta), 1)
    return LinearThresholdModel(
        *_cynetdiff_graph(matrix), influence=array.array("f", influence.tolist()), rng=rng
    )


def cynetdiff_independent_model(net: cc.Network, p: float, rng: int):
    from cynetdiff.models import IndependentCascadeModel

    return IndependentCascadeModel(*_cynetdiff_graph(net.to_scipy()), activation_prob=p, rng=rng)


def cynetdiff_run(model, seeds: list[int]) -> int:
    model.set_seeds(seeds)
    model.reset_model()
    model.advance_until_completion()
    return model.get_num_activated_nodes()


def ndlib_model(net: cc.Network, thresholds, seeds):
    import networkx as nx
    from ndlib.models.epidemics import ThresholdModel
    from ndlib.models.ModelConfig import Configuration

    graph = nx.DiGraph() if net.directed else nx.Graph()
    graph.add_nodes_from(range(net.num_nodes))
    graph.add_edges_from(net.arcs.tolist())
    configuration = Configuration()
    configuration.add_model_initial_configuration("Infected", list(seeds))
    for node, threshold in enumerate(thresholds):
        configuration.add_node_configuration("threshold", node, float(threshold))
    model = ThresholdModel(graph)
    model.set_initial_status(configuration)
    return model


def ndlib_steps(model) -> list[set[int]]:
    """The nodes that become active at each step, until none does."""
    steps = []
    while len(steps) < 2 or steps[-1]:
        steps.append({node for node, state in model.iteration()["status"].items() if state})
    return steps


def cynetdiff_time(net: cc.Network, theta: float, share: float) -> float:
    """The mean of 16 runs, without the set-up."""
    rng, model = np.random.default_rng(1), cynetdiff_model(net, theta, 1)
    seeds = [np.flatnonzero(rng.random(net.num_nodes) < share).tolist() for _ in range(16)]
    return np.mean([best_time(partial(cynetdiff_run, model, each), 1) for each in seeds])


def ndlib_time(net: cc.Network, theta: float, share: float) -> float:
    """Of one run, without the set-up."""
    rng, size = np.random.default_rng(1), net.num_nodes
    seeds = np.flatnonzero(rng.random(size) < share).tolist()
    return best_time(partial(ndlib_steps, ndlib_model(net, rng.uniform(0, theta, size), seeds)), 1)
