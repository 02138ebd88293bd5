"""The verdict among all explanations, and what to say of a model that fails its checks."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from cascadence._arrays import Floats
from cascadence._fitting.inference.checks import FAILS_BELOW, failures
from cascadence._fitting.inference.cox import Effect

_RISK = 0.01  # of a false claim. The models that could make it share this
_DECISIVE = math.log(100)  # a lead in Akaike's log-likelihood: odds of a hundred to one
_KINDS = ("shares", "counts")
VARIED = "simple_varied"  # whose chance may fall with degree, differ between nodes and fade
_VUONG = 1.645  # standard errors of a lead between models that are not nested: a risk of 5%
_SAMPLING_ERRORS = 2  # by which a gain must stand out where it was found by sampling


class Score(NamedTuple):
    log_likelihood: float
    parameters: int  # beyond the spontaneous rates
    error: float = 0.0
    by_row: Floats | None = None  # each node's part in it, where that is known


# Under one kind of trend: "none", "simple", perhaps "simple_weighted" and `VARIED`,
# "independent" and both kinds.
Contest = Mapping[str, Score]


def _gain(score: Score, other: Score) -> float:
    slack = _SAMPLING_ERRORS * math.hypot(score.error, other.error)
    return score.log_likelihood - other.log_likelihood - slack


def beats(score: Score, other: Score, tries: int = 1) -> bool:
    from scipy.special import chdtrc

    gain, further = _gain(score, other), max(score.parameters - other.parameters, 1)
    return bool(gain > 0 and chdtrc(further, 2 * gain) < _RISK / tries)


def _simple(contest: Contest) -> dict[str, Score]:
    return {name: score for name, score in contest.items() if name not in ("none", *_KINDS)}


def _beats_unlike(score: Score, other: Score) -> bool:
    """With Vuong's (1989) test too, where the nodes' parts are known."""
    if not beats(score, other, len(_KINDS)) or score.by_row is None or other.by_row is None:
        return beats(score, other, len(_KINDS))
    leads = score.by_row - other.by_row
    return bool(leads.sum() > _VUONG * leads.std() * math.sqrt(len(leads)))


def shows_contagion(effect: Effect) -> bool:
    return effect.estimate > 0 and beats(Score(effect.gain, 1), Score(0, 0))


def leading_kind(contest: Contest) -> tuple[str, bool]:
    """Shares or counts, and whether its lead is decisive."""
    first, second = sorted(_KINDS, key=lambda k: contest[k].parameters - contest[k].log_likelihood)
    further = contest[first].parameters - contest[second].parameters
    return first, _gain(contest[first], contest[second]) - further > _DECISIVE


def favoured(steady: Contest, trending: Contest, effect: Effect, own: str) -> str:
    """The model to check and to forecast by. Thresholds are of the kind that was asked for."""
    if not shows_contagion(effect):
        return "none"
    if any(_is_complex(steady, trending, each) for each in _KINDS):
        return own
    scores = {own: trending[own]} | _simple(trending)
    return max(scores, key=lambda name: scores[name].log_likelihood - scores[name].parameters)


def conclusion(steady: Contest, trending: Contest, effect: Effect, is_sound: bool) -> str:
    """With a constant spontaneous rate, and with one for each step. The leading kind `is_sound`
    unless neighbours adopt together more than it allows."""
    if not shows_contagion(effect):
        size = (
            f"(the effect of exposure is {effect.estimate:.2g}, with a standard error of "
            f"{effect.stderr:.2g})"
        )
        if any(beats(score, steady["none"], len(steady)) for score in steady.values()):
            trend = "beyond a common trend, and cannot tell the two apart"
            return f"The data show no contagion {trend} {size}"
        return f"The data show no contagion: they cannot tell it from spontaneous adoption {size}"
    kind = leading_kind(trending)[0]
    lead = min(_lead(contest, kind) for contest in (trending, steady))
    margin = f"({lead:+.1f} in log-likelihood)"
    if any(_is_complex(steady, trending, each) for each in _KINDS):
        if not is_sound:
            return (
                "The data cannot tell the kind of contagion: thresholds fit better than simple "
                f"contagion {margin}, but adoptions that share a period or a cause can have that "
                f"effect. {_which(trending)}"
            )
        return (
            "The data show complex contagion: thresholds explain them better than simple "
            f"contagion or a common trend {margin}. {_which(trending)}"
        )
    shares, counts, independent = (trending[name] for name in (*_KINDS, "independent"))
    if any(beats(s, shares) and beats(s, counts) for s in _simple(trending).values()):
        return (
            f"The data show simple contagion: thresholds of either kind explain them worse {margin}"
        )
    # Counts hold the independent cascade as a special case, so it cannot beat them.
    if all(beats(independent, other) for other in (shares, trending["simple"])):
        return (
            "The data show simple contagion, in which each neighbour has one chance to pass it on: "
            f"thresholds explain them no better {margin}"
        )
    return (
        "The data show contagion, but cannot tell its kind: thresholds of either kind explain "
        f"it no better than simple contagion does {margin}"
    )


def _lead(contest: Contest, kind: str) -> float:
    return contest[kind].log_likelihood - max(s.log_likelihood for s in _simple(contest).values())


def _is_complex(steady: Contest, trending: Contest, kind: str) -> bool:
    pairs = [(c[kind], rival) for c in (steady, trending) for rival in _simple(c).values()]
    return all(_beats_unlike(*pair) for pair in pairs) and beats(
        trending[kind], trending["none"], len(_KINDS)
    )


def _which(contest: Contest) -> str:
    kind, is_decisive = leading_kind(contest)
    if not is_decisive:
        return "They cannot tell whether thresholds are shares or counts of neighbours"
    (other,) = set(_KINDS) - {kind}
    lead = contest[kind].log_likelihood - contest[other].log_likelihood
    return f"{kind.capitalize()} of neighbours explain them better than {other} ({lead:+.1f})"


_SYMPTOMS = {
    "same_period": "neighbours adopt in the same period more often than it allows",
    "exposure": "it gives the wrong chance of adoption at some exposures",
    "degree": "it gives the wrong chance of adoption at some degrees",
    "trend": "it gives the wrong number of adoptions in some periods",
    "second_neighbours": (
        "those two steps away predict adoption too, so a shared cause may explain the data; give "
        "what you know of it as covariates or groups"
    ),
}


def misfit(checks: dict[str, float]) -> str:
    symptoms = "; ".join(text for name, text in _SYMPTOMS.items() if name in failures(checks))
    return f"The model does not describe the data: {symptoms}" if symptoms else ""


def advice(
    checks: dict[str, float], trending: Contest, family: str, in_waves: bool, is_sound: bool
) -> str:
    """The likely causes, each with the option to try."""
    failed, ways = failures(checks), []
    kind, is_decisive = leading_kind(trending)
    if "second_neighbours" in failed:
        ways.append("a cause may be shared: try covariates= and groups= (--covariates, --groups)")
    if not is_sound:
        ways.append(
            "something may reach neighbours at once, or more steps may lie between surveys: try "
            "a larger waves= (--waves N)"
            if in_waves
            else "several steps may lie between two observations, as in a survey: try waves=True "
            "(--waves); or something reaches neighbours at once, which no option mends"
        )
    if is_decisive and (kind == "counts") != (family == "count"):
        better = "count" if kind == "counts" else "normal"
        ways.append(
            f"thresholds may be {kind} of neighbours: try family={better!r} (--family {better})"
        )
    elif set(failed) - {"trend", "second_neighbours"} and _lead(trending, kind) < 0:
        ways.append("the contagion may be simple: see the rivals")
    elif {"exposure", "degree"} & set(failed) or (is_sound and "same_period" in failed):
        free = ": try family='free' (--family free)" if family != "free" else ""
        ways.append(f"ties may be missing, or thresholds may have another shape{free}")
    if "trend" in failed:
        ways.append("spontaneous adoption may vary in time: try by_step=True (--by-step)")
    listed = ", ".join(f"{name} has p = {checks[name]:.1g}" for name in failed)
    return f"{listed}, below {FAILS_BELOW:g}. Likely causes: {'; '.join(ways)}"
