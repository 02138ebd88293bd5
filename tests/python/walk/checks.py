"""For each question, how its answer is held against the oracle.

A check takes the cell, the answer in the form of the command's JSON, and the cell's oracle.
"""

import numpy as np
import pytest
from scipy import optimize

from walk.networks import Nodes

RUNS = 4000
OBSERVED = {"adopted": Nodes([0]), "unobserved": Nodes([1, 2, 3])}  # so node 4 is seen inactive
TARGET = 0.7
SEED_SETS = {"one": Nodes([2]), "two": Nodes([3, 4])}
SAMPLED_NODES = 30  # of the network that a sweep draws from an ensemble


def assert_simulated(rho, stderr, exact):
    assert np.all(np.abs(np.subtract(rho, exact)) <= 5 * np.asarray(stderr) + 5 / RUNS), (
        f"{rho} +/- {stderr} for {exact}"
    )


def assert_solved(value, exact):
    np.testing.assert_allclose(value, exact, atol=2e-6, rtol=0)


def _check_record(cell, times, exact, seeds=()):
    """The times of adoption, by run and node, give the right reach at each deadline."""
    deadlines = {np.inf: exact}
    if cell.rule != "Recent":  # whose times are those of the contacts, and take no deadline
        deadlines |= {steps: exact.after(steps) for steps in (1, 2)}
    for deadline, until_then in deadlines.items():
        sizes = (times <= deadline) @ exact.values
        assert_simulated(sizes.mean(), sizes.std() / np.sqrt(len(sizes)), until_then.rho(seeds))


def simulate(cell, answer, exact):
    assert_simulated(answer["rho"], answer["stderr"], exact.rho())
    if cell.gives("record"):
        _check_record(cell, answer["times"], exact)


def predict(cell, answer, exact):
    assert_solved(answer["rho"], exact.predicted())


def compare(cell, answer, exact):
    simulate(cell, answer["simulation"], exact)
    predict(cell, answer["predictions"]["message_passing"], exact)


def sweep(cell, answer, exact):
    """A theory that cannot take the cell leaves an error in its row, and the runs go on.
    `walking.check_cell` sees that it is one of the declared refusals."""
    theory, runs = answer["rows"]
    assert not runs["error"], runs["error"]
    if not cell.is_ensemble:
        simulate(cell, runs, exact)
    if theory["error"]:
        return
    if cell.is_ensemble and cell.gives("seed_count"):
        assert_solved(theory["rho"], exact.predicted(1 / SAMPLED_NODES))
    else:
        predict(cell, theory, exact)


def compare_seeds(cell, answer, exact):
    expected = [exact.rho(seeds) for seeds in SEED_SETS.values()]
    assert_simulated(answer["rho"], answer["stderr"], expected)
    if cell.gives("record"):
        for times, seeds in zip(answer["times"], SEED_SETS.values(), strict=True):
            _check_record(cell, times, exact, seeds)


def influence(cell, answer, exact):
    assert_simulated(answer["gain"], answer["stderr"], exact.gains())


def reconstruct(cell, answer, exact):
    """A count of seeds is met by the prior under which that many are expected."""
    fraction = None
    if cell.gives("seed_count"):

        def excess(fraction):
            return exact.posterior(**OBSERVED, seed_fraction=fraction)[0].sum() - 1

        fraction = 1e-6 if excess(1e-6) > 0 else optimize.brentq(excess, 1e-6, 0.9)
        assert sum(answer["seed_probability"]) == pytest.approx(1, abs=1e-4)
    seed, adoption = exact.posterior(**OBSERVED, seed_fraction=fraction)
    # A vanishing prior is so small that the floor under each chance shows.
    tolerance = 1e-3 if fraction == 1e-6 else 1e-6
    assert answer["converged"]
    assert answer["seed_probability"] == pytest.approx(seed, abs=tolerance)
    assert answer["node_probability"] == pytest.approx(adoption, abs=tolerance)


def sensitivity(cell, answer, exact):
    assert_solved(answer, exact.gradient())


def seed_curve(cell, answer, exact):
    at = answer["seed_fraction"] == 0.3
    assert at.any()
    assert_simulated(answer["rho"][at], answer["stderr"][at], exact.predicted(0.3))


def tipping_point(cell, answer, exact):
    (found,) = answer["tipping_point"].values()
    if exact.predicted(1e-12) >= TARGET:
        assert found == pytest.approx(0)
    else:
        assert exact.predicted(found * (1 - 1e-4)) < TARGET <= exact.predicted(found * (1 + 1e-4))


def cascade_condition(cell, answer, exact):
    (value,) = answer["value"].values()
    assert_solved(value, exact.growth())


def cascade_probability(cell, answer, exact):
    assert_solved(answer["value"], exact.chance_of_going_global())


def critical_value(cell, answer, exact):
    """The parameter is the share of nodes that are not immune, which scales the growth."""
    if exact.growth() > 1 + 1e-9:
        assert_solved(answer, 1 / exact.growth())
    else:
        assert "no crossing" in str(answer)
