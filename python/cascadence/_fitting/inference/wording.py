"""The verdict in words, and what to tell the user of a model that fails its checks."""

from typing import NamedTuple

from cascadence._fitting.engines.base import RISK
from cascadence._fitting.inference.checks import failures
from cascadence._fitting.inference.verdict import Finding, Verdict

_FINDINGS = {
    Finding.NO_EFFECT: (
        "The data show no contagion: they cannot tell it from spontaneous adoption {effect}"
    ),
    Finding.ONLY_A_TREND: (
        "The data show no contagion beyond a common trend, and cannot tell the two apart {effect}"
    ),
    Finding.SIMPLE_WINS: (
        "The data show simple contagion: thresholds of either kind explain them worse {lead}"
    ),
    Finding.ONE_CHANCE: (
        "The data show simple contagion, in which each neighbour has one chance to pass it on: "
        "thresholds explain them no better {lead}"
    ),
    Finding.THRESHOLDS_WIN: (
        "The data show complex contagion: thresholds explain them better than simple contagion or "
        "a common trend {lead}. {kind}"
    ),
    Finding.CONFOUNDED: (
        "The data cannot tell the kind of contagion: thresholds fit better than simple contagion "
        "{lead}, but adoptions that share a period or a cause can have that effect. {kind}"
    ),
    Finding.TIE: (
        "The data show contagion, but cannot tell its kind: thresholds of either kind explain it "
        "no better than simple contagion does {lead}"
    ),
}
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


class Circumstances(NamedTuple):
    """What the user chose, which advice must not offer again."""

    family: str
    in_waves: bool
    by_step: bool
    ends_with_adoptions: bool  # whether several cascades were each cut off at their last adoption


class Misfit(NamedTuple):
    """A model that fails some checks."""

    checks: dict[str, float]
    is_favoured: bool  # or else it is the family that was asked for, and the other kind is better
    is_confounded: bool  # whether even the best model fails "same_period"


def verdict_text(
    verdict: Verdict, misfit: Misfit | None, family: str, undetermined: tuple[str, ...]
) -> str:
    effect, kind = verdict.evidence.share, verdict.kind
    which = "They cannot tell whether thresholds are shares or counts of neighbours"
    if kind.is_decisive:
        which = (
            f"{kind.name.capitalize()} of neighbours explain them better than {kind.other} "
            f"({kind.lead:+.1f})"
        )
    sentences = [
        _FINDINGS[verdict.finding].format(
            effect=f"(the effect of exposure is {effect.estimate:.2g}, with a standard error of "
            f"{effect.stderr:.2g})",
            lead=f"({verdict.lead:+.1f} in log-likelihood)",
            kind=which,
        )
    ]
    if misfit:
        failed = failures(misfit.checks)
        symptoms = "; ".join(text for name, text in _SYMPTOMS.items() if name in failed)
        # If even the best model fails, that comes first, since the conclusion rests on it.
        sentences.insert(
            0 if misfit.is_confounded else 1,
            f"The model does not describe the data{_with_family(misfit, family)}: {symptoms}",
        )
    text = ". ".join(sentences)
    if undetermined:
        text += f"; undetermined: {', '.join(undetermined)}"
    return f"{text}."


def _with_family(misfit: Misfit, family: str) -> str:
    return "" if misfit.is_favoured else f" with family={family!r}"


def warning_text(verdict: Verdict, misfit: Misfit, given: Circumstances) -> str:
    failed = failures(misfit.checks)
    listed = ", ".join(f"{name} has p = {misfit.checks[name]:.1g}" for name in failed)
    return (
        f"the model does not describe the data{_with_family(misfit, given.family)}, so do not rely "
        f"on its estimates: {listed}, below {RISK:g}. Likely causes: "
        f"{'; '.join(_causes(verdict, misfit, given))}"
    )


def _causes(verdict: Verdict, misfit: Misfit, given: Circumstances) -> list[str]:
    """Each with the option to try."""
    failed, kind, causes = set(failures(misfit.checks)), verdict.kind, []
    if given.ends_with_adoptions:
        causes.append(
            "each cascade is taken to end with its last adoption, which leaves out its quiet "
            "periods: if they were observed for longer, give end= (--end)"
        )
    if "second_neighbours" in failed:
        causes.append("a cause may be shared: try covariates= and groups= (--covariates, --groups)")
    if misfit.is_confounded and given.in_waves:
        causes.append(
            "something may reach neighbours at once, or more steps may lie between surveys: try a "
            "larger waves= (--waves N)"
        )
    elif misfit.is_confounded:
        causes.append(
            "several steps may lie between two observations, as in a survey: try waves=True "
            "(--waves); or something reaches neighbours at once, which no option can fix"
        )
    in_shape = failed & {"exposure", "degree"}
    if not misfit.is_confounded:
        in_shape |= failed & {"same_period"}
    if kind.is_decisive and (kind.name == "counts") != (given.family == "count"):
        better = "count" if kind.name == "counts" else "normal"
        if verdict.favoured == kind.name:
            causes.append(
                f"thresholds may be {kind.name} of neighbours: try family={better!r} "
                f"(--family {better})"
            )
            in_shape = set()
    if in_shape and verdict.favoured in (kind.name, kind.other):
        causes.append("ties may be missing, or thresholds may have another shape")
        if given.family != "free":
            causes[-1] += ": try family='free' (--family free)"
    elif in_shape:
        causes.append("ties may be missing, or nodes may differ: try covariates= (--covariates)")
    if "trend" in failed and given.by_step:
        causes.append("cascades or groups may have trends of their own: fit them apart")
    elif "trend" in failed:
        causes.append("spontaneous adoption may vary in time: try by_step=True (--by-step)")
    return causes
