"""Running the core's chains until they have settled, and what their samples say."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cascadence import _core
from cascadence._arguments import random_key
from cascadence._arrays import Array, Floats
from cascadence._fitting.engines.baseline import Trend
from cascadence._fitting.engines.surveys import Waves
from cascadence._fitting.models.families import LOG_ODDS, Family

TUNING = 300  # sweeps, which are no sample
_FIRST_RATES, _FIRST_CHANCE = (-1.5, 0.0), -4.0  # as log odds: for thresholds, and simple contagion
_PIECES = 5  # of each chain, whose means show how slowly it moves


@dataclass
class Chain:
    waves: Waves
    family: Family | None  # None for simple contagion
    core: _core.WaveChain
    groups: Array  # see `Waves.groups`
    exposure: str  # for simple contagion
    rows: list[Floats] = field(default_factory=list)
    courses: list[tuple[Floats, Array]] = field(default_factory=list)  # some rows, with their steps

    @property
    def sample(self) -> Floats:
        """A row for each sweep: the family's coordinates, the rate and the spontaneous rates."""
        return np.concatenate(self.rows)

    def split(self, row: Floats) -> tuple[Floats, float, Floats]:
        size = len(self.family.names) if self.family else 0
        return row[:size], float(row[size]), row[size + 1 :]


def new_chain(
    waves: Waves,
    family: Family | None,
    trend: Trend,
    rng: np.random.Generator,
    how: _core.Options,
    start: int = 0,
    exposure: str = "count",
) -> Chain:
    point, bounds = [_FIRST_CHANCE], [LOG_ODDS]
    if family:
        starts, own = family.chain_starts()
        point, bounds = [*starts[start], _FIRST_RATES[start]], [*own, LOG_ODDS]
    surveys, name = waves.surveys(family, trend, exposure), family.name if family else "simple"
    core = _core.WaveChain(surveys, name, point, np.ravel(bounds).tolist(), random_key(rng), how)
    return Chain(waves, family, core, waves.groups(trend), exposure)


def tune(chains: Sequence[Chain], how: _core.Options) -> None:
    _core.advance_chains([chain.core for chain in chains], TUNING, True, how)


def advance(chains: Sequence[Chain], sweeps: int, how: _core.Options) -> None:
    """Each also keeps the steps at which it ends."""
    found = _core.advance_chains([chain.core for chain in chains], sweeps, False, how)
    for chain, rows in zip(chains, found, strict=True):
        chain.rows.append(rows.reshape(sweeps, -1))
        chain.courses.append((chain.rows[-1][-1], chain.waves.course(chain.core)))


def centre(chains: Sequence[Chain]) -> Floats:
    """The median of each column. Shares must still sum to 1, so they take their means."""
    sample, family = np.concatenate([chain.sample for chain in chains]), chains[0].family
    row = np.median(sample, axis=0)
    if family and family.by_count:
        row[: len(family.names)] = sample[:, : len(family.names)].mean(axis=0)
    return np.asarray(row)


def effective_draws(chains: Sequence[Chain]) -> Floats:
    """For each column, about how many independent draws the chains are worth. It is small too if
    they disagree, or still drift."""
    sample = np.concatenate([chain.sample for chain in chains])
    ranks = np.argsort(np.argsort(sample, axis=0, kind="stable"), axis=0, kind="stable")
    means = np.array([p.mean(axis=0) for p in np.array_split(ranks, _PIECES * len(chains))])
    return np.asarray(len(means) * ranks.var(axis=0) / np.maximum(means.var(axis=0, ddof=1), 1e-9))
