"""The verdict among all explanations, as a value. wording.py puts it into words."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from cascadence._fitting.inference.comparison import (
    KINDS,
    LeadingKind,
    Scores,
    beats_all_simple,
    best_by_akaike,
    lead_over_simple,
    leading_kind,
    simple_models,
)
from cascadence._fitting.inference.cox import Evidence


class Finding(Enum):
    """Each is a conclusion, and the reason for it."""

    NO_EFFECT = "none", "exposure does not predict adoption"
    ONLY_A_TREND = "none", "exposure predicts adoption, but no better than the period does"
    SIMPLE_WINS = "simple", "some simple contagion beats thresholds of both kinds"
    ONE_CHANCE = "simple", "the independent cascade explains all that counts do"
    THRESHOLDS_WIN = "complex", "thresholds beat every simple contagion, with or without a trend"
    CONFOUNDED = "unclear", "thresholds win, but neighbours adopt together more than they allow"
    TIE = "unclear", "neither kind of contagion beats the other"

    @property
    def conclusion(self) -> str:
        return str(self.value[0])


class Verdict(NamedTuple):
    finding: Finding
    favoured: str  # the model to check, to forecast with and to act on
    evidence: Evidence
    kind: LeadingKind
    lead: float  # of that kind over the best simple contagion, under the less kind trend


def judge(
    evidence: Evidence,
    steady: Scores,
    trending: Scores,
    asked: str,
    passes_same_period: Callable[[str], bool],
) -> Verdict:
    """From the scores with a constant spontaneous rate, and with one for each step. Thresholds are
    of the kind that was `asked` for, unless the other is decisively better."""
    kind, simple = leading_kind(trending), simple_models(trending)
    finding = _finding(evidence, steady, trending)
    if finding is Finding.THRESHOLDS_WIN and not passes_same_period(kind.name):
        finding = Finding.CONFOUNDED

    thresholds = kind.name if kind.is_decisive else asked
    if finding.conclusion == "none":
        favoured = "none"
    elif finding.conclusion == "simple":
        favoured = best_by_akaike(trending, simple)
    elif finding is Finding.TIE:
        favoured = best_by_akaike(trending, [thresholds, *simple])
    else:
        favoured = thresholds
    lead = min(lead_over_simple(scores, kind.name) for scores in (steady, trending))
    return Verdict(finding, favoured, evidence, kind, lead)


def _finding(evidence: Evidence, steady: Scores, trending: Scores) -> Finding:
    if not evidence.shows_contagion:
        if any(score.beats(steady["none"], tests=len(steady)) for score in steady.values()):
            return Finding.ONLY_A_TREND
        return Finding.NO_EFFECT

    for kind in KINDS:
        beats_a_trend = trending[kind].beats(trending["none"], tests=len(KINDS))
        if beats_a_trend and beats_all_simple(steady, kind) and beats_all_simple(trending, kind):
            return Finding.THRESHOLDS_WIN

    simple = simple_models(trending)
    if any(all(trending[name].beats(trending[kind]) for kind in KINDS) for name in simple):
        return Finding.SIMPLE_WINS
    # Counts hold the independent cascade as a special case, so it cannot beat them.
    if best_by_akaike(trending, simple) == "independent" and all(
        trending["independent"].beats(trending[other]) for other in ("shares", "simple")
    ):
        return Finding.ONE_CHANCE
    return Finding.TIE
