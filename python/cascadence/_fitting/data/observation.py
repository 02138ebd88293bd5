"""The window of observation: from the periods in which nodes adopted to the steps of a `Study`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._fitting.data.study import NEVER_SEEN, Events, Study
from cascadence._network.network import Network
from cascadence._network.node_values import is_per_node
from cascadence._reading.periods import period_name
from cascadence._reading.times import Cascade, TimesReader

_MOST_STEPS = 100_000
_MOST_QUIET = 30  # times the span of the adoptions: an end beyond that is in another unit
_YEARS = (1500, 2200)
_STRAY = 5  # times the span of all other times: a value so far from them is likely a code
_LEAST_SHARE_STRAY = 0.1  # of the cascades


def observe(
    network: Network, cascades: list[Cascade], end: Any, unobserved: Array, reader: TimesReader
) -> Study:
    """A study with one group and no covariates. What was read is added to the reader's notes."""
    names = tuple(i if each.name is None else each.name for i, each in enumerate(cascades))
    adopted = _listed([(each.adopters, each.periods) for each in cascades])
    is_hidden = np.zeros(network.num_nodes, dtype=bool)
    is_hidden[unobserved] = True
    if ignored := np.count_nonzero(is_hidden[adopted.node]):
        reader.notes.append(f"left out {count_of(ignored, 'adoption')} of unobserved nodes")
        adopted = adopted.where(~is_hidden[adopted.node])

    firsts, finals = _windows(network, cascades, names, adopted, end, reader)
    if later := np.count_nonzero(adopted.step > finals[adopted.cascade]):
        reader.notes.append(f"left out {count_of(later, 'adoption')} after the end")
        adopted = adopted.where(adopted.step <= finals[adopted.cascade])

    exits = _listed([(each.censored, each.last_seen) for each in cascades])
    exits = exits.where(~is_hidden[exits.node] & (exits.step < finals[exits.cascade]))
    study = Study(
        network,
        _in_steps(adopted, firsts),
        lengths=(finals - firsts).astype(np.int64),
        offsets=(firsts - firsts.min()).astype(np.int64),
        groups=np.zeros(network.num_nodes, dtype=np.int64),
        censored=_with_unobserved(_in_steps(exits, firsts), np.flatnonzero(is_hidden), len(names)),
        names=names,
        first_period=float(firsts.min()),
    )
    reader.notes += _summary(study, reader.period)
    return study


def still_unobserved(study: Study, nodes: Array) -> Study:
    """Further data, in which the `nodes` that a fit did not observe are unobserved too. If any of
    them adopts in these data, they have evidently been observed since, and nothing changes."""
    if np.isin(study.adoptions.node, nodes).any():
        return study
    exits = study.censored.where(~np.isin(study.censored.node, nodes))
    return replace(study, censored=_with_unobserved(exits, nodes, study.num_cascades))


def _listed(by_cascade: list[tuple[Array, Floats]]) -> Events:
    """From each cascade's nodes and their periods. The `step` of these events is a period."""
    nodes, periods = zip(*by_cascade, strict=True)
    cascade = np.repeat(np.arange(len(nodes)), [len(each) for each in nodes])
    return Events(cascade, np.concatenate(nodes).astype(np.int64), np.concatenate(periods))


def _in_steps(events: Events, firsts: Floats) -> Events:
    steps = np.maximum(events.step - firsts[events.cascade], NEVER_SEEN)
    return events._replace(step=steps.astype(np.int64))


def _with_unobserved(exits: Events, nodes: Array, num_cascades: int) -> Events:
    """Those nodes are seen in no cascade."""
    cascade = np.repeat(np.arange(num_cascades), len(nodes))
    hidden = Events(cascade, np.tile(nodes, num_cascades), np.full(len(cascade), NEVER_SEEN))
    both = Events(*map(np.concatenate, zip(exits, hidden, strict=True)))
    return both.where(np.argsort(both.cascade, kind="stable"))


def _windows(
    network: Network,
    cascades: list[Cascade],
    names: tuple[Any, ...],
    adopted: Events,
    end: Any,
    reader: TimesReader,
) -> tuple[Floats, Floats]:
    """Each cascade's first and last period. One that starts after its end has only the latter."""
    stated = _ends(end, len(cascades), reader)
    bounds = np.searchsorted(adopted.cascade, np.arange(len(cascades) + 1))

    def where(i: int) -> str:
        return "times" if len(cascades) == 1 else f"times, cascade {show(names[i])}"

    for i in np.flatnonzero(np.diff(bounds) == 0)[:1]:
        raise InputError(f"{where(i)}: all times are missing, so nobody has adopted")
    firsts = np.minimum.reduceat(adopted.step, bounds[:-1])
    lasts = np.maximum.reduceat(adopted.step, bounds[:-1])
    is_far = stated - firsts > _MOST_QUIET * np.maximum(lasts - firsts, _MOST_QUIET)
    for i in np.flatnonzero(is_far)[:1]:
        raise InputError(
            f"{where(i)}: end={period_name(stated[i], reader.period)} lies "
            f"{stated[i] - firsts[i]:,.0f} periods after the first adoption, though the last came "
            f"after {lasts[i] - firsts[i]:,.0f}; is it in their unit?"
        )
    in_table = np.array([cascade.end for cascade in cascades], dtype=float)  # None becomes NaN
    finals = np.where(np.isnan(stated), in_table, stated)
    finals = np.where(np.isnan(finals), lasts, finals)
    for i in np.flatnonzero(finals - firsts > _MOST_STEPS)[:1]:
        raise InputError(
            f"{where(i)} spans {finals[i] - firsts[i]:,.0f} steps; round the times to longer "
            "periods"
        )

    if reader.never is None:
        may_gather = (np.diff(bounds) == network.num_nodes) & np.isnan(stated)
        is_suspect = may_gather | _may_hold_a_code(adopted, bounds, firsts, lasts)
        likely_codes = []
        for i in np.flatnonzero(is_suspect & np.isnan(in_table)):
            periods = adopted.step[bounds[i] : bounds[i + 1]]
            likely_codes += _likely_code(periods, where(i), reader.period, may_gather[i])
        if len(likely_codes) == 1:
            warn(likely_codes[0])
        elif likely_codes:
            more = count_of(len(likely_codes) - 1, "more cascade")
            warn(f"{likely_codes[0]}; so it is in {more}")
    return np.minimum(firsts, finals), finals


def _ends(end: Any, num_cascades: int, reader: TimesReader) -> Floats:
    """NaN where none is given."""
    if not is_per_node(end):
        return np.full(num_cascades, _period_of_end(end, reader))
    ends = np.array([_period_of_end(each, reader) for each in end])
    if len(ends) != num_cascades:
        raise InputError(
            f"end has length {len(ends)}, but times holds {count_of(num_cascades, 'cascade')}"
        )
    return ends


def _period_of_end(end: Any, reader: TimesReader) -> float:
    if end is None:
        return math.nan
    try:
        period = reader.period_of("end", end)
    except InputError as error:
        raise InputError(f"end: {error}") from None
    if math.isnan(period):
        raise InputError(f"end must be a time, not {show(end)}")
    return period


def _may_hold_a_code(adopted: Events, bounds: Array, firsts: Floats, lasts: Floats) -> Array:
    """The cascades that are worth a look by `_likely_code`, found for all at once."""
    later = np.where(adopted.step > firsts[adopted.cascade], adopted.step, lasts[adopted.cascade])
    seconds = np.minimum.reduceat(later, bounds[:-1])
    is_stray = (firsts <= 0) & (seconds < lasts) & (seconds - firsts > _STRAY * (lasts - seconds))
    # Among many cascades some start slowly by chance, whereas a code would be in most of them.
    is_stray &= is_stray.mean() >= _LEAST_SHARE_STRAY
    return np.asarray((firsts < 0) | is_stray | ((lasts > 9) & (lasts % 100 == 99)))


def _likely_code(periods: Floats, where: str, period: str | None, may_gather: bool) -> list[str]:
    """Whole numbers cannot be NaN, so files write -1, 0, 9999 or one period more for never."""
    distinct, counts = np.unique(periods, return_counts=True)
    if len(distinct) < 3:
        return []
    gaps, last = np.diff(distinct), distinct[-1]
    is_negative = distinct[0] < 0 <= distinct[1]
    is_stray = distinct[0] <= 0 and gaps[0] > _STRAY * (last - distinct[1])
    is_nines = set(f"{last:.0f}") == {"9"} and last > 9 and gaps[-1] > gaps[:-1].max()
    is_a_date = period is not None or _YEARS[0] <= last <= _YEARS[1]

    def warning(position: int) -> str:
        code = period_name(distinct[position], period)
        return (
            f"{where}: {code} is read as a time, for {count_of(counts[position], 'node')}; "
            f"if it means never, give never={code} (--never)"
        )

    if is_negative or is_stray:
        return [warning(0)]
    if is_nines:
        return [warning(-1)]
    # A cascade that reaches everyone tapers off, where a code gathers all the rest.
    if may_gather and counts[-1] > counts[-2] and not is_a_date:
        return [f"{warning(-1)}, and if not, end={period_name(last, period)}"]
    return []


def _summary(study: Study, period: str | None) -> list[str]:
    notes = []
    adopters = np.bincount(study.adoptions.cascade, minlength=study.num_cascades)
    for is_left_out, reason in (
        (adopters == 0, "with no adoption by the end"),
        ((adopters > 0) & (study.lengths == 0), "whose adoptions all share one period"),
    ):
        if names := [study.names[i] for i in np.flatnonzero(is_left_out)]:
            notes.append(f"left out {count_of(len(names), 'cascade')} {reason}: {show_some(names)}")
    start = period_name(study.first_period, period)
    stop = period_name(study.first_period + study.num_periods - 1, period)
    total, unknown = int(adopters.sum()), len(study.censored.node)
    never = study.num_cascades * study.network.num_nodes - total - unknown
    summary = (
        f"{count_of(study.num_cascades, 'cascade')} from {start} to {stop}: "
        f"{count_of(total, 'adopter')}, among them {count_of(total - study.num_events, 'seed')}, "
        f"and {never:,} who never adopt"
    )
    if unknown:
        summary += f"; {unknown:,} more are unobserved, from the start or from when they leave"
    return [*notes, summary]
