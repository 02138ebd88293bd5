"""The one checked problem that every question passes to its method."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arguments import flag, step_count
from cascadence._arrays import Floats
from cascadence._errors import InputError
from cascadence._model.ensembles import Ensemble
from cascadence._model.network import Network
from cascadence._model.responses import Responses, degree_responses, network_responses
from cascadence._model.seeds import Seeding, seeding_of, with_neighbours
from cascadence._model.thresholds import (
    Thresholds,
    as_thresholds,
    varies_by_node,
    warn_if_count,
)

Subject = Network | Ensemble

# The arguments of `pose` that questions pass on by name.
PROBLEM_OPTIONS = ("seed_fraction", "seeds", "seed_count", "seed_neighbours", "steps")


class Feature(Enum):
    """What a problem may need, and a method may express. The values are for messages."""

    ENSEMBLE = "an ensemble"
    DIRECTION = "a directed network"
    NODE_THRESHOLDS = "per-node thresholds"
    NODE_SEEDS = "named or per-node seeds"
    SEED_CLUSTERS = "the neighbours of random seeds"
    STEPS = "steps"
    CONDITION = "a cascade condition"


@dataclass(frozen=True)
class Problem:
    subject: Subject
    thresholds: Thresholds
    seeding: Seeding
    steps: int | None

    @property
    def features(self) -> frozenset[Feature]:
        subject = self.subject
        present = {
            Feature.ENSEMBLE: not isinstance(subject, Network),
            Feature.DIRECTION: isinstance(subject, Network) and subject.directed,
            Feature.NODE_THRESHOLDS: varies_by_node(self.thresholds),
            Feature.NODE_SEEDS: self.seeding.per_node,
            Feature.SEED_CLUSTERS: self.seeding.neighbours,
            Feature.STEPS: self.steps is not None,
        }
        return frozenset(feature for feature, holds in present.items() if holds)

    @property
    def network(self) -> Network:
        if not isinstance(self.subject, Network):
            raise InputError("this needs a network; draw one from the ensemble with .sample(n)")
        return self.subject

    @cached_property
    def responses(self) -> Responses:
        return network_responses(self.thresholds, self.network)

    @property
    def is_unseeded(self) -> bool:
        """Whether nothing at all can become active."""
        if np.any(self.seeding.chances) or self.seeding.count:
            return False
        if isinstance(self.subject, Network):
            return not self.responses.at(0).any()
        onset = degree_responses(self.thresholds, self.subject.degrees, onset_only=True)
        return not onset.at(0).any()

    @property
    def seed_chances(self) -> Floats:
        return self.seeding.expected(self.network)

    def core(self, seed_chances: Floats | None = None) -> _core.Problem:
        """As the core takes it, with its own seeds or with others."""
        chances = self.seed_chances if seed_chances is None else seed_chances
        return self.responses.on(self.network, chances)


def pose(
    subject: Subject,
    thresholds: Any,
    *,
    seed_fraction: Any = 0,
    seeds: Any = None,
    seed_count: Any = None,
    seed_neighbours: Any = False,
    steps: Any = None,
) -> Problem:
    kind = as_thresholds(thresholds)
    network = subject if isinstance(subject, Network) else None
    if network is None and varies_by_node(kind):
        raise InputError(
            "per-node thresholds need a network and the method 'message_passing'; "
            "for an ensemble theory, give their distribution"
        )
    warn_if_count(thresholds)
    seeding = seeding_of(network, seed_fraction, seeds, seed_count)
    if flag("seed_neighbours", seed_neighbours):
        seeding = with_neighbours(seeding, network)
    return Problem(subject, kind, seeding, step_count(steps))
