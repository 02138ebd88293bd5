"""Putting a problem to a method, with the warnings that its answer calls for."""

from collections.abc import Mapping
from typing import Any

from cascadence._errors import ConvergenceWarning, count_of, warn
from cascadence._method import Method, Run
from cascadence._methods import changed_options, settings_of, warn_of_unused
from cascadence._model.problem import Problem
from cascadence._model.seeds import UNSEEDED
from cascadence._theory.lattice import LARGE_ERROR, warn_of_lattice


def ask(problem: Problem, methods: list[Method], given: Mapping[str, Any], run: Run) -> list[Any]:
    """Each method's result. Each takes the options that it knows."""
    warn_of_unused(methods, changed_options(given), problem.steps)
    results = []
    for method in methods:
        settings = settings_of(method, given)
        result, moving = method.solve(problem, settings, run)
        if moving:
            warn(
                f"{method.name} did not converge to {settings['tol']:g} in "
                f"{count_of(result.iterations, 'iteration')}: {moving}. rho has reached "
                f"{result.rho:.8g}. Try a larger max_iterations, tol or seed fraction, parameters "
                "further from a transition, or a fixed number of steps",
                ConvergenceWarning,
            )
        if method.is_theory and (result.lattice_error or 0) > LARGE_ERROR:
            warn_of_lattice(f"may move rho by {result.lattice_error:.1g}")
        results.append(result)
    if not any(result.rho for result in results) and problem.is_unseeded:
        warn(UNSEEDED)
    return results
