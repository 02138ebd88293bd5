"""The tipping point by a theory: the least seed fraction at which rho reaches a target.

rho never falls as the seed fraction grows, so this is bisection, on a logarithmic scale. Near a
transition a trial may fail to converge. It is then treated as falling short, and a warning gives
the interval that is still certain.
"""

import math
from collections.abc import Callable

from cascadence._errors import ConvergenceWarning, happening_at, warn
from cascadence._methods.method import TOLERANCE
from cascadence._runtime import progress_bar

# reaches(seed_fraction, target, distance) says whether rho reaches the target, or None if that
# could not be settled. `distance` is the likely relative distance to the tipping point, a hint for
# the solver. After a fraction falls short, only larger ones are asked about, so its state can be
# reused.
Reaches = Callable[[float, float, float], bool | None]

FINE_TOLERANCE = 1e-6
_SMALLEST = 1e-12  # a seed fraction that stands for a vanishing one
_MOST_UNSETTLED = 3  # trials that fail to converge, each at the full cost, before giving up


def least_seed_fraction(
    reaches: Reaches, target: float, tol: float, progress: bool | None
) -> float:
    """The least seed fraction known to reach the target, within the relative error `tol`."""
    # `high` reaches the target, and `certain` falls short. `low` is the largest fraction that fell
    # short or was left unsettled. rho is never below the seed fraction, so `target` itself is
    # enough.
    certain, low, high = 0.0, 0.0, target
    unsettled, trials, stride = 0, 0, 4.0
    with progress_bar(progress, "bisections") as report:
        while (
            high > certain * (1 + tol)
            and high > low * (1 + _SMALLEST)
            and unsettled < _MOST_UNSETTLED
        ):
            if high <= _SMALLEST:
                return 0.0
            # Small fractions converge slowest, so until one falls short, descend by growing
            # factors.
            trial = math.sqrt(low * high) if low > 0 else max(high / stride, _SMALLEST)
            stride *= 4
            with happening_at("seed_fraction", trial):
                answer = reaches(trial, min(target, 1 - TOLERANCE), (1 - low / high) / 4)
            if answer:
                high = trial
            elif answer is None:
                low, unsettled = trial, unsettled + 1
            else:
                low = certain = trial
            trials += 1
            report(trials)
    if unsettled and high > certain * (1 + tol):
        enough = ""
        if 2 * certain >= high:
            enough = f"give tol={min(2 * (high / certain - 1), 1):.1e}, or "
        warn(
            "the equations converge too slowly near the tipping point, which is only known to lie "
            f"between {certain:.7g} and {high:.7g}; {enough}use the method 'simulation'",
            ConvergenceWarning,
        )
    return high
