"""The configuration theory for a hazard with unlimited tries.

The core solves the approximate master equation (Gleeson 2013), which cpp/ensemble/
master_equation.hpp states. It follows each degree's survivors by their number of active neighbours.
"""

from typing import Any

import numpy as np

from cascadence import _core
from cascadence._ensembles.node_types import NodeTypes
from cascadence._methods.method import Resources, require_trajectory
from cascadence._methods.theory.ensemble_equations import shares_of_value
from cascadence._methods.theory.prediction import Prediction
from cascadence._network.network import Network, internals
from cascadence._problem.contagion import spontaneous_rates
from cascadence._problem.problem import Problem
from cascadence._runtime import options, progress_bar


def solve(
    name: str, problem: Problem, types: NodeTypes, seed: float, resources: Resources
) -> Prediction:
    """The types are the degrees, and `seed` is each node's chance of being a seed."""
    degrees, steps = types.degrees, problem.steps
    assert steps is not None
    require_trajectory(steps)
    with progress_bar(resources.progress, "iterations", steps) as report:
        by_degree, trajectory = _core.solve_master_equation(
            degrees=degrees.astype(np.int32),
            shares=np.minimum(types.shares, 1),
            value_shares=np.minimum(shares_of_value(types, problem), 1),
            chances=problem.rule._step_chances(degrees),
            seed=seed,
            susceptible=1 - problem.immune_fraction,
            rate=problem.common_rate,
            spontaneous=spontaneous_rates(problem.contagion),
            steps=steps,
            options=options(resources.threads, report),
        )
    on_network: dict[str, Any] = {}
    if isinstance(network := problem.topology, Network):
        by_node = by_degree[internals(network).degree_classes[1]]
        on_network = {"node_probability": by_node, "network": network}
        on_network |= problem.node_values.result_fields
    return Prediction(
        method=name,
        rho=float(trajectory[-1]),
        converged=True,
        iterations=steps,
        trajectory=trajectory,
        degree_probability=dict(zip(degrees.tolist(), by_degree.tolist(), strict=True)),
        **on_network,
    )
