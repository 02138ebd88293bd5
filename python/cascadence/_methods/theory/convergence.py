"""The warning for an iteration that ended before it reached the steady state."""

from cascadence._errors import count_of
from cascadence._methods.method import Settings
from cascadence._methods.theory.prediction import Prediction


def stopped_short(result: Prediction, cause: str, settings: Settings) -> str:
    """The warning's text, with the proven bounds on rho. It suggests a higher `max_iterations` only
    if that is what stopped the iteration."""
    if result.iterations == settings["max_iterations"]:
        advice = "Raise max_iterations (--max-iterations), or leave it out"
    else:
        advice = "Ask for a fixed number of steps (--steps), or simulate"
    return (
        f"{result.method} did not converge to {settings['tol']:g} in "
        f"{count_of(result.iterations, 'iteration')}: {cause}. The steady state lies between "
        f"rho_lower = {result.rho_lower:.8g} and rho_upper = {result.rho_upper:.8g}. {advice}"
    )
