"""The last step of `predict`, `simulate` and `compare`: run methods, and raise their warnings."""

from collections.abc import Mapping
from typing import Any

from cascadence._errors import ConvergenceWarning, warn
from cascadence._methods.method import Method, Resources
from cascadence._methods.registry import changed_options, settings_of, warn_of_unused
from cascadence._problem.problem import Problem, warn_if_update_is_idle
from cascadence._problem.seeds import UNSEEDED


def ask(
    problem: Problem, methods: list[Method], given: Mapping[str, Any], resources: Resources
) -> list[Any]:
    """Solve the problem by each method, with those of the `given` options that it takes. Warns of
    options that none takes, and of results that may be inaccurate."""
    warn_of_unused(methods, changed_options(given), problem.steps)
    warn_if_update_is_idle(problem, bool(given.get("record")))
    results = []
    for method in methods:
        result, caveats = method.solve(problem, settings_of(method, given), resources)
        for caveat in caveats:
            warn(caveat, ConvergenceWarning)
        results.append(result)
    if not any(result.rho for result in results) and problem.is_unseeded:
        warn(UNSEEDED)
    return results
