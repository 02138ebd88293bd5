"""Runs onward under a fitted model that the simulator cannot take: with covariates, groups or
fading, or of simple contagion."""

from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.estimates import Draw
from cascadence._fitting.models.base import ContagionParameters, sizes_of
from cascadence._runtime import require_memory

_BYTES = 64  # for a node in each run, and in each past step


def onward(
    study: Study, cascade: int, draw: Draw, steps: int, runs: int, rng: np.random.Generator
) -> Array:
    """The step at which each node adopts in each run: 0 if it has, and -1 for never. Covariates
    keep their last values."""
    seen, length, influence = study.steps_of(cascade), int(study.lengths[cascade]), draw.influence
    nodes, links = np.flatnonzero(seen > length), _links(study, influence.counted)
    require_memory(
        _BYTES * float(len(seen)) * (runs + length), f"a forecast of {runs:,} runs at once"
    )
    sizes, period = sizes_of(study, influence.exposure)[nodes], study.offsets[cascade] + length

    def pressure(exposures: Floats, step: int) -> Floats:
        """Responses or hazards, with a row for each run."""
        known = study.threshold.standardised(cascade, study.offsets[cascade] + step, nodes)
        if influence.thresholds is None:
            return influence.hazards(exposures, sizes, known)
        return influence.responses(exposures - influence.shifts(known))

    links, exposures, past = links[nodes], np.zeros(len(nodes)), np.zeros((length, len(nodes)))
    for step in range(length):
        exposures = influence.fade * exposures + links @ (seen == step)
        past[step] = pressure(exposures, step + 1)
    traits = _traits(influence, past, runs, rng)
    multiples = np.exp(study.spontaneous.standardised(cascade, period, nodes) @ draw.coefficients)
    alone = -np.expm1(-draw.hazards[study.groups[nodes]] * multiples)
    times = np.tile(np.where(seen > length, -1, 0), (runs, 1))
    fresh = np.tile(seen == length, (runs, 1))
    for step in range(1, steps + 1):
        exposures = influence.fade * exposures + (links @ fresh.T).T
        now = pressure(exposures, length)
        if influence.thresholds is None:
            chances = -np.expm1(-traits * now)
        else:
            chances = influence.rate * (now > traits)
        adopts = rng.random(chances.shape) < chances + (1 - chances) * alone
        fresh[:] = False
        fresh[:, nodes] = adopts & (times[:, nodes] < 0)
        times[fresh] = step
    return times


def _links(study: Study, counted: str) -> Any:
    """A row for each node, with what each neighbour adds to its exposure."""
    links = study.network.to_scipy().T.tocsr()
    if counted == "share":
        links.data /= np.repeat(links @ np.ones(links.shape[0]), np.diff(links.indptr))
    elif links.nnz:
        links.data /= links.data if counted == "count" else links.data.mean()
    return links


def _traits(
    influence: ContagionParameters, past: Floats, runs: int, rng: np.random.Generator
) -> Floats:
    """For each run and node, given that it has held out: its susceptibility, or the response above
    which its threshold is met."""
    shape = (runs, past.shape[1])
    if influence.thresholds is None:
        variance = influence.variance
        if variance == 0:
            return np.ones(shape)
        return rng.gamma(1 / variance, variance / (1 + variance * past.sum(axis=0)), shape)
    # Between the n-th highest response and the next, a node has waited through n steps.
    tops = np.vstack((np.ones(shape[1]), -np.sort(-past, axis=0), np.zeros(shape[1])))
    widths = -np.diff(tops, axis=0)
    masses = np.cumsum(widths * (1 - influence.rate) ** np.arange(len(widths))[:, None], axis=0)
    drawn, piece = rng.random(shape) * masses[-1], np.zeros(shape, dtype=np.int64)
    for mass in masses[:-1]:
        piece += mass < drawn
    columns = np.arange(shape[1])
    return np.asarray(tops[piece + 1, columns] + widths[piece, columns] * rng.random(shape))
