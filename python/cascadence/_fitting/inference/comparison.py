"""Model comparison: likelihood ratios, Akaike's criterion, and Vuong's (1989) test."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from cascadence._fitting.engines.base import Score

KINDS = ("shares", "counts")  # the two threshold models
_DECISIVE = math.log(100)  # a lead in Akaike's log-likelihood: odds of a hundred to one
_VUONG = 1.645  # standard errors of a lead between models that are not nested: a risk of 5%

Scores = Mapping[str, Score]  # of all models under one trend


def simple_models(scores: Scores) -> list[str]:
    return [name for name in scores if name not in ("none", *KINDS)]


def best_by_akaike(scores: Scores, names: Iterable[str]) -> str:
    return max(names, key=lambda name: scores[name].log_likelihood - scores[name].parameters)


def passes_vuong(score: Score, other: Score) -> bool:
    """Whether a lead is spread over many nodes. One that a few nodes make could be luck."""
    if score.by_row is None or other.by_row is None:
        return True
    leads, weights = score.by_row[0] - other.by_row[0], score.by_row[1]
    total, lead = weights @ leads, score.log_likelihood - other.log_likelihood
    variance = weights @ (leads - total / weights.sum()) ** 2
    # A draw of latent times shows more than the data do. A lead's variance grows with the lead.
    if total > lead > 0:
        variance *= lead / total
    return bool(lead > _VUONG * np.sqrt(variance))


def beats_all_simple(scores: Scores, kind: str) -> bool:
    own = scores[kind]
    return all(
        own.beats(scores[name], tests=len(KINDS)) and passes_vuong(own, scores[name])
        for name in simple_models(scores)
    )


def lead_over_simple(scores: Scores, kind: str) -> float:
    best = max(scores[name].log_likelihood for name in simple_models(scores))
    return scores[kind].log_likelihood - best


class LeadingKind(NamedTuple):
    name: str  # "shares" or "counts"
    other: str
    lead: float  # in log-likelihood
    is_decisive: bool


def leading_kind(scores: Scores) -> LeadingKind:
    name = best_by_akaike(scores, KINDS)
    (other,) = set(KINDS) - {name}
    first, second = scores[name], scores[other]
    is_decisive = first.lead(second) - (first.parameters - second.parameters) > _DECISIVE
    return LeadingKind(name, other, first.log_likelihood - second.log_likelihood, is_decisive)
