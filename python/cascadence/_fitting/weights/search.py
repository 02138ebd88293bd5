"""The mode of the posterior, and the strength of the prior by empirical Bayes.

For one strength, EM is accelerated by SQUAREM (Varadhan and Roland, Scand. J. Stat. 35, 335, 2008).
The strength is where the gradient of the marginal likelihood vanishes. In that, each weight's
likelihood is replaced by the binomial one with the same gradient and curvature, so the result is
the beta-binomial's wherever each adoption has one possible cause.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.weights.likelihood import Estimate, Likelihood

# Where the data say nothing of it, the strength is this: weights that vary by half of their mean.
# Its own prior is logistic in the logarithm, which also keeps the errors from vanishing by luck.
USUAL_STRENGTH = 4.0
_STRENGTHS = (0.01, 1e7)
_FIRST_STRIDE, _STRENGTH_TOLERANCE = 0.7, 0.02  # in its logarithm

# The greatest change of a count in one step, in standard errors.
_ROUGH_TOLERANCE, _TOLERANCE = 2e-3, 1e-5
_MOST_ROUGH_CYCLES, _MOST_CYCLES = 30, 600  # each of three steps
_GROWTH = 4.0  # of the longest extrapolation that is allowed, after one that went well
_LEAST_KEPT = 0.1  # of a count in an extrapolation, since EM could never leave 0
_NO_ADOPTIONS = 1e-3  # so few spontaneous ones are none


class Solution(NamedTuple):
    estimate: Estimate
    strength: float
    converged: bool


def solve(likelihood: Likelihood, on_step: Callable[[], None]) -> Solution:
    state = likelihood.start()

    def settle(strength: float, tolerance: float, cycles: int, growth: float = _GROWTH) -> bool:
        nonlocal state

        def step(counts: Floats) -> Floats:
            on_step()
            return likelihood.step(counts, strength)

        state, converged = _squarem(step, state, min(strength, 1), tolerance, cycles, growth)
        return converged

    def gradient(log_strength: float) -> float:
        strength = math.exp(log_strength)
        settle(strength, _ROUGH_TOLERANCE, _MOST_ROUGH_CYCLES)
        return _marginal_gradient(likelihood, likelihood.estimate(state, strength), strength)

    strength = math.exp(_falling_root(gradient, math.log(USUAL_STRENGTH)))
    converged = settle(strength, _TOLERANCE, _MOST_CYCLES)
    if not converged:  # extrapolations can go round in circles, which plain EM does not
        converged = settle(strength, _TOLERANCE, _MOST_CYCLES, growth=1)
    if state[0] < _NO_ADOPTIONS:  # EM only approaches 0, and a model with that rate needs no steps
        state[0] = 0
    return Solution(likelihood.estimate(state, strength), strength, converged)


def _squarem(
    step: Callable[[Floats], Floats],
    state: Floats,
    least: float,
    tolerance: float,
    cycles: int,
    growth: float,
) -> tuple[Floats, bool]:
    """A count's standard error is taken as the root of the count plus `least`. With a `growth` of
    1, this is plain EM."""
    longest = 1.0
    for _ in range(cycles):
        once = step(state)
        scale = 1 / np.sqrt(once + least)
        change = (once - state) * scale
        if np.abs(change).max() < tolerance:
            return once, True
        twice = step(once)
        bend = (twice - once) * scale - change
        size = float(np.linalg.norm(change))
        length = min(max(size / max(float(np.linalg.norm(bend)), 1e-300), 1), longest)
        ahead = state + (2 * length * change + length**2 * bend) / scale
        ahead = np.maximum(ahead, _LEAST_KEPT * twice)
        state = step(ahead)
        if np.linalg.norm((state - ahead) * scale) > _GROWTH * length * size:
            state, longest = twice, max(length / _GROWTH, 1)
        elif length == longest:
            longest *= growth
    return state, False


def _marginal_gradient(likelihood: Likelihood, estimate: Estimate, strength: float) -> float:
    """By the logarithm of the strength. A weight's marginal likelihood is the beta function of its
    posterior counts over that of its prior ones."""
    from scipy.special import digamma

    is_exposed = likelihood.by_parameter(likelihood.exposures) > 0
    successes = strength + likelihood.effective_successes(estimate)[is_exposed]
    trials = successes / estimate.weights[is_exposed]
    prior_trials = strength / estimate.prior_means[is_exposed]
    terms = strength * (digamma(successes) - digamma(strength))
    prior_failures = prior_trials - strength
    terms += prior_failures * (digamma(trials - successes) - digamma(prior_failures))
    terms -= prior_trials * (digamma(trials) - digamma(prior_trials))
    return float(terms.sum()) + (USUAL_STRENGTH - strength) / (USUAL_STRENGTH + strength)


def _falling_root(function: Callable[[float], float], start: float) -> float:
    """Strides uphill from the start until the gradient changes sign, and then closes in."""
    from scipy.optimize import brentq

    low, high = map(math.log, _STRENGTHS)
    known = {start: function(start)}
    here, stride = start, math.copysign(_FIRST_STRIDE, known[start])
    while low < here < high:
        there = min(max(here + stride, low), high)
        known[there] = function(there)
        if known[there] * known[here] <= 0:
            # Each value is a little noisy, so the ends must not be evaluated again.
            return float(
                brentq(
                    lambda x: known[x] if x in known else function(x),
                    here,
                    there,
                    xtol=_STRENGTH_TOLERANCE,
                )
            )
        here, stride = there, 1.5 * stride
    return here
