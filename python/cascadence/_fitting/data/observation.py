"""From the periods in which nodes adopted to steps, counted from each cascade's first."""

import math
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._fitting.data.study import Study
from cascadence._network.network import Network
from cascadence._network.node_values import is_per_node
from cascadence._reading.periods import period_name
from cascadence._reading.times import Cascade, TimesReader

_ALL_EQUAL = "all times are equal, so all who adopted are seeds and there is nothing to fit"
_MOST_STEPS = 100_000
_MOST_QUIET = 30  # times the span of the adoptions: an end beyond that is in another unit
_YEARS = (1500, 2200)
_STRAY = 5  # times the span of all other times: a value so far from them is likely a code


def as_study(
    network: Network, cascades: list[Cascade], end: Any, reader: TimesReader, groups: Array
) -> Study:
    """It adds what it has read to the reader's notes."""
    ends = list(end) if is_per_node(end) else [end] * len(cascades)
    if len(ends) != len(cascades):
        raise InputError(
            f"end has length {len(ends)}, but times holds {count_of(len(cascades), 'cascade')}"
        )
    names = [i if cascade.name is None else cascade.name for i, cascade in enumerate(cascades)]
    spans, codes = [], []
    for cascade, own, last in zip(cascades, names, ends, strict=True):
        name = "times" if len(cascades) == 1 else f"times, cascade {show(own)}"
        times = cascade.times
        if np.isnan(times).all():
            raise InputError(f"{name}: all times are missing, so nobody has adopted")
        first, seen = np.nanmin(times), np.nanmax(times) - np.nanmin(times)
        final = cascade.end
        if last is not None or final is None:
            final = _last_period(network, times, last, reader, name)
        if last is not None and final - first > max(_MOST_QUIET * seen, _MOST_QUIET**2):
            raise InputError(
                f"{name}: end={show(last)} lies {final - first:,.0f} periods after the first "
                f"adoption, though the last came after {seen:,.0f}; is it in their unit?"
            )
        if final - first > _MOST_STEPS:
            raise InputError(
                f"{name} spans {final - first:,.0f} steps; round the times to longer periods"
            )
        if cascade.end is None and reader.never is None:
            codes += _likely_codes(times, name, reader.period, end_is_given=last is not None)
        spans.append((first, final))
    if codes:
        warn(
            codes[0]
            + f"; so it is in {count_of(len(codes) - 1, 'more cascade')}" * (len(codes) > 1)
        )
    firsts, finals = np.array(spans, dtype=float).T
    lengths = (finals - firsts).astype(np.int64)
    steps = np.fmin([c.times for c in cascades] - firsts[:, None], lengths[:, None] + 1).astype(
        np.int64
    )
    if not ((steps > 0) & (steps <= lengths[:, None])).any():
        raise InputError(f"times: {_ALL_EQUAL}")
    if flat := [name for name, length in zip(names, lengths, strict=True) if length == 0]:
        reader.notes.append(
            f"left out {count_of(len(flat), 'cascade')} whose adoptions all share one period: "
            f"{show_some(flat)}"
        )
    never = int(np.count_nonzero(steps > lengths[:, None]))
    start, stop = (period_name(float(time), reader.period) for time in (firsts.min(), finals.max()))
    reader.notes.append(
        f"{count_of(len(steps), 'cascade')} from {start} to {stop}: "
        f"{count_of(steps.size - never, 'adopter')}, among them "
        f"{count_of(int(np.count_nonzero(steps == 0)), 'seed')}, and {never:,} who never adopt"
    )
    return Study(network, steps, lengths, (firsts - firsts.min()).astype(np.int64), groups)


def _last_period(
    network: Network, times: Floats, end: Any, reader: TimesReader, name: str
) -> float:
    latest = int(np.nanargmax(times))
    if end is None:
        return float(times[latest])
    try:
        last = reader.period_of("end", end)
    except InputError as error:
        raise InputError(f"end: {error}") from None
    if math.isnan(last):
        raise InputError(f"end must be a time, not {show(end)}")
    if times[latest] > last:
        raise InputError(
            f"{name}: node {show(network.labels[latest])} adopts at "
            f"{period_name(times[latest], reader.period)}, after end={show(end)}; "
            "to fit an earlier part, make later times missing"
        )
    return last


def _likely_codes(times: Floats, name: str, period: str | None, end_is_given: bool) -> list[str]:
    """Whole numbers cannot be NaN, so files write -1, 0, 9999 or one period more for never."""
    distinct, counts = np.unique(times[~np.isnan(times)], return_counts=True)
    if len(distinct) < 3:
        return []
    gaps, span = np.diff(distinct), distinct[-1] - distinct[0]
    early = distinct[0] < 0 <= distinct[1] or (
        distinct[0] <= 0 and gaps[0] > _STRAY * (span - gaps[0])
    )
    nines = set(f"{distinct[-1]:.0f}") == {"9"} and distinct[-1] > 9 and gaps[-1] > gaps[:-1].max()
    # A cascade that reaches everyone tapers off, where a code gathers all the rest.
    gathers = counts.sum() == len(times) and counts[-1] > counts[-2] and not end_is_given
    is_a_date = period is not None or _YEARS[0] <= distinct[-1] <= _YEARS[1]
    if not (early or nines or (gathers and not is_a_date)):
        return []
    code = period_name(distinct[0 if early else -1], period)
    otherwise = f", and if not, end={code}" if not early and not nines else ""
    return [
        f"{name}: {code} is read as a time, for {count_of(counts[0 if early else -1], 'node')}; "
        f"if it means never, give never={code} (--never){otherwise}"
    ]
