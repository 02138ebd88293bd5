"""A fit as tables: printed, in a notebook, and as a data frame."""

import math
from typing import Any, NamedTuple

import numpy as np

from cascadence._fitting.engines.base import Z
from cascadence._fitting.estimates import FitValues
from cascadence._fitting.inference.checks import failures
from cascadence._results.terminal import aligned

Row = tuple[str, float, float, float]  # a name, an estimate and the ends of its interval
COLUMNS = ("parameter", "estimate", "low", "high")


def rows_of(parameters: dict[str, Any], intervals: dict[str, Any], prefix: str = "") -> list[Row]:
    """With a row for each step's own rate. An earlier release stored no intervals for a rival."""
    rows = []
    for name, value in parameters.items():
        low, high = intervals.get(name, np.full((2, *np.shape(value)), math.nan))
        if np.ndim(value) == 0:
            rows.append((prefix + name, value, low, high))
        else:
            by_step = enumerate(zip(value, low, high, strict=True), 1)
            rows += [(f"{prefix}{name}[{step}]", *numbers) for step, numbers in by_step]
    return rows


def favoured_rows(result: FitValues, prefix: str = "") -> list[Row]:
    """None if the favoured model is the thresholds that were asked for."""
    if result.favoured not in result.rivals:
        return []
    rival = result.rivals[result.favoured]
    return rows_of(rival.parameters, rival.intervals, prefix)


def effect_rows(result: FitValues) -> list[Row]:
    effect, stderr = result.exposure_effect
    if math.isnan(effect):
        return []
    return [("exposure_effect", effect, effect - Z * stderr, effect + Z * stderr)]


def table_rows(result: FitValues) -> list[Row]:
    own = rows_of(result.parameters, result.intervals)
    return own + favoured_rows(result, f"{result.favoured}:") + effect_rows(result)


class Section(NamedTuple):
    title: str
    rows: list[Row]
    undetermined: tuple[str, ...] = ()


def sections(result: FitValues) -> list[Section]:
    """The estimates, with those of the favoured model first."""
    title = f"Favoured model: {result.favoured}"
    if summary := result._record.summary:
        title += f" ({summary})"
    own, ratios = rows_of(result.parameters, result.intervals), effect_rows(result)
    if ratios:
        with np.errstate(over="ignore"):
            ratio, low, high = np.exp(ratios[0][1:])
        ratios.append(("hazard ratio", ratio, low, high))
    effect = Section("From no active neighbour to all, by Cox's model", ratios)
    if result.favoured == "thresholds":
        found = [Section(title, own, result.undetermined), effect]
    else:
        asked = Section("The thresholds that were asked for", own, result.undetermined)
        found = [Section(title, favoured_rows(result)), effect, asked]
    return [section for section in found if section.rows]


def findings(result: FitValues) -> str:
    """The estimates, all models, the checks and the verdict."""
    parts = []
    for title, rows, undetermined in sections(result):
        lines = [("parameter", "estimate", "95% interval", "")]
        for name, value, low, high in rows:
            remark = "undetermined" if name.partition("[")[0] in undetermined else ""
            lines.append((name, f"{value:.3g}", f"{low:.3g} to {high:.3g}", remark))
        parts.append(f"{title}\n{aligned(lines)}")
    models = [("thresholds", f"{result.log_likelihood:.2f}", "")]
    for name, rival in result.rivals.items():
        models.append((name, f"{rival.log_likelihood:.2f}", _in_brief(rival.parameters)))
    failed = failures(result.checks)
    checks = [(name, f"{p:.2g}", "fails" * (name in failed)) for name, p in result.checks.items()]
    parts.append(aligned([("model", "log-likelihood", ""), *models]))
    parts.append(aligned([("check", "p-value", ""), *checks]))
    return "\n\n".join((*parts, result.verdict))


def _in_brief(parameters: dict[str, Any]) -> str:
    """A rival's chance and its coefficients."""
    shown = [f"{name} = {value:.3g}" for name, value in parameters.items() if ":" in name]
    if "p" in parameters:
        shown.insert(0, f"chance p = {parameters['p']:.3g}")
    return ", ".join(shown)
