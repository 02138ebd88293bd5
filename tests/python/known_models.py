"""Models with known numbers, a plain simulator of them, and the same for a fit's estimates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Truth:
    """`traits` draws a threshold for each node, or a frailty if there is no `rate`."""

    traits: Any
    by_count: bool = False
    rate: float | None = None
    hazard: Any = 0.0  # for one unit of exposure
    shifts: Any = 0.0
    fade: float = 1.0
    spontaneous: Any = 0.0  # hazards

    def chances(self, matrix, times, step, traits):
        """Of adopting at the step, with a row for each run."""
        exposure = np.where(times < step, self.fade ** np.fmax(step - 1 - times, 0), 0) @ matrix
        if self.rate is None:
            unmoved = np.exp(-traits * self.hazard * exposure)
        else:
            if not self.by_count:
                exposure = exposure / np.maximum(np.ones(matrix.shape[0]) @ matrix, 1e-300)
            unmoved = 1 - self.rate * (exposure - self.shifts >= traits)
        return 1 - unmoved * np.exp(-self.spontaneous)

    def survival(self, matrix, times, length, nodes, traits):
        """The chance that these nodes, with these traits, withstand their neighbours' history."""
        hazard, shifts = (np.broadcast_to(x, len(times))[nodes] for x in (self.hazard, self.shifts))
        theirs, ties = replace(self, hazard=hazard, shifts=shifts, spontaneous=0), matrix[:, nodes]
        survival = np.ones(traits.shape)
        for step in range(1, length + 1):
            survival *= 1 - theirs.chances(ties, times, step, traits)
        return survival

    def run(self, matrix, rng, steps, times, length=0, runs=1, seeds=(), immune=()):
        """Onward from `times`, as they were after so many steps. Traits are conditioned on survival
        by rejection: each node draws again until it survives a replay of its history."""
        traits = np.empty((runs, len(times)))
        redraw = np.ones(traits.shape, dtype=bool)
        while len(nodes := np.flatnonzero(redraw.any(axis=0))):
            drawn = np.where(
                redraw[:, nodes], self.traits(rng, (runs, len(nodes))), traits[:, nodes]
            )
            survival = self.survival(matrix, times, length, nodes, drawn)
            redraw[:, nodes] &= np.isnan(times[nodes]) & (rng.random(drawn.shape) > survival)
            traits[:, nodes] = drawn
        times = np.tile(times, (runs, 1))
        times[:, list(seeds)] = np.fmin(times[:, list(seeds)], length)
        for step in range(length + 1, length + steps + 1):
            adopts = rng.random(times.shape) < self.chances(matrix, times, step, traits)
            adopts[:, list(immune)] = False
            times[adopts & np.isnan(times)] = step
        return times


def normal(mean, std):
    return lambda rng, shape: rng.normal(mean, std, shape)


def frailty(variance):
    if variance < 1e-9:
        return lambda rng, shape: np.ones(shape)
    return lambda rng, shape: rng.gamma(1 / variance, variance, shape)


def counts(shares, onward):
    """Evenly between a count and the one below, since faded exposure lies between counts."""

    def draw(rng, shape):
        needs = 1 + rng.choice(len(shares), shape, p=np.divide(shares, sum(shares)))
        further = rng.geometric(max(onward, 1e-12), shape) - 1
        return needs + further * (needs == len(shares)) - rng.random(shape)

    return draw


def as_estimated(result, age, wealth, groups, fade):
    """The favoured model of a normal fit with the covariate `age`, the threshold covariate `wealth`
    and groups, from its public parameters. Only the groups' factors are private."""
    name = result.favoured
    p = result.parameters if name == "thresholds" else result.rivals[name].parameters
    factors = result._record.estimate.baseline.factors[groups]
    ratios = factors * np.exp(p.get("spontaneous:age", 0) * age)
    shared = {"fade": p.get("fade", fade), "spontaneous": -np.log1p(-p["spontaneous"]) * ratios}
    if "rate" not in p:
        hazard = -np.log1p(-p.get("p", 0)) * np.exp(p.get("susceptibility:wealth", 0) * wealth)
        hazard = hazard / np.maximum(result.network.degrees, 1.0) ** p.get("power", 0)
        return Truth(frailty(p.get("variance", 0)), hazard=hazard, **shared)
    shared |= {"rate": p["rate"], "shifts": p.get("threshold:wealth", 0) * wealth}
    if name == "thresholds":
        return Truth(normal(p["mean"], p["std"]), **shared)
    if name == "independent":
        return Truth(counts([1], p["p"]), by_count=True, **shared)
    shares = [value for key, value in p.items() if key.startswith("need")]
    return Truth(counts(shares, p["onward"]), by_count=True, **shared)


def kinds(degrees, wealth):
    """A model of each kind that a verdict can favour, by its name in `Fit.favoured`."""
    return {
        "none": Truth(frailty(0)),
        "simple": Truth(frailty(0), hazard=0.07),
        "simple_varied": Truth(frailty(1), hazard=0.5 / degrees**0.7 * np.exp(-0.5 * wealth)),
        "independent": Truth(counts([1], 0.22), by_count=True, rate=1),
        "counts": Truth(counts([0, 1], 1), by_count=True, rate=0.6, shifts=0.2 * wealth),
        "thresholds": Truth(normal(0.3, 0.08), rate=0.6, shifts=0.05 * wealth),
    }


def first_seeds(rng, size, share):
    return np.where(rng.random(size) < share, 0.0, np.nan)
