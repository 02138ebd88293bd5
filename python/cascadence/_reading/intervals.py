"""Contacts that last for an interval, and the option `every`, which samples them at regular times.

`with_intervals` finds when each row ends, and `sampled` turns each interval into instantaneous
contacts, which are all that a Network holds.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from cascadence import _time
from cascadence._arrays import Array
from cascadence._errors import InputError, count_of, show, warn
from cascadence._reading.contacts import lengths_in, times_in
from cascadence._reading.roles import CLOSES, Kind
from cascadence._reading.source import SAMPLE, Source, categories_of
from cascadence._runtime import require_memory

_BYTES = 160  # peak memory for each sampled contact, while the network is made
_MOST = 2**31 - 1  # the most contacts, since the core numbers them in 32 bits
_ROUNDING = 2**-50  # a relative allowance for rounding, so that 0.3 counts as a multiple of 0.1
_ADVICE = "give every= (--every), a duration, for a contact at each multiple of it"


def with_intervals(
    source: Source, every: Any, time_format: str | None, directed: bool | None
) -> Source:
    """Set `source.until`, the end of each contact, from a column of ends, durations or events.

    Without `every` only the starts can be used, which gets a warning.
    """
    starts = source.times
    if starts is None:
        return source
    name = source.role("end") or source.role("duration") or source.role("event")
    if name is None:
        if every is not None:
            raise InputError(
                "every is for contacts that last, but no column holds their end or duration; name "
                "it with columns={'end': NAME} or {'duration': NAME} (--columns end=NAME)"
            )
        return source
    if name == source.role("event"):
        return _with_events(source, name, every, bool(directed))
    if every is None:
        warn(
            f"the contacts are intervals, by {show(name)}, but only their starts count; "
            f"{_ADVICE}, or columns={{'end': None}} (--columns end=) to say that you mean it"
        )
        return source.mark_used(name)

    if name == source.role("end"):
        until = _end_times(source, name, time_format)
    elif starts.dtype.kind in "Mm":
        until = starts + lengths_in(source, name)
    else:
        until = starts + times_in(source, [name], _time.NUMBER)
    if (until.dtype.kind in "Mm") != (starts.dtype.kind in "Mm"):
        raise InputError(f"{show(name)} and the starts mix dates with numbers")
    if (early := ~(until >= starts)).any():
        raise InputError(f"{source.where(int(early.argmax()))}: this contact ends before it starts")
    return replace(source.mark_used(name), until=until)


def _end_times(source: Source, name: str, time_format: str | None) -> Array:
    """Read a column of ends. One that holds only times of day takes its date from the start."""
    start_column = source.role("time")
    if not time_format:
        # Read some starts and ends together, to refuse them if they put the day in two places.
        texts: list[str] = []
        for column in filter(None, (start_column, name)):
            texts += categories_of(source.edge_cells[column]())[0][:SAMPLE]
        _time.read_dates(texts, lambda _: source.where(0))
    if source.role("clock") and source.sampled_column(name).kind == Kind.CLOCKS:
        return times_in(source, [start_column or "", name], time_format)
    return times_in(source, [name], time_format)


def _with_events(source: Source, name: str, every: Any, directed: bool) -> Source:
    """Pair each event that opens a contact, such as "+", with the next that closes it."""
    texts, positions = categories_of(source.edge_cells[name]())
    closes = np.isin([text.casefold() for text in texts], CLOSES)[positions]
    until = _closing_times(source, closes, directed)
    if until is None and every is None:
        # The + and - do not pair up, so they are not events, but perhaps the signs of the edges.
        roles = {role: names for role, names in (source.roles or {}).items() if role != "event"}
        return replace(source, roles=roles)
    if until is None:
        raise InputError(f"in {show(name)}, an event closes a contact that none has opened")
    if every is None:
        raise InputError(f"{show(name)} holds events that open and close contacts; {_ADVICE}")
    return replace(source.without_rows(closes).mark_used(name), until=until)


def _closing_times(source: Source, closes: Array, directed: bool) -> Array | None:
    """For each row, the time of its pair's next closing event, or the last time of all if there is
    none.

    `closes` marks the closing events. Returns None if some pair is closed before it is opened.
    """
    assert source.times is not None
    ends = (source.ends if directed else np.sort(source.ends, axis=1)).astype(np.int64)
    pairs = ends[:, 0] << 32 | ends[:, 1]
    order = np.lexsort((source.times, pairs))
    pairs, closes, times = pairs[order], closes[order], source.times[order]
    if closes[np.unique(pairs, return_index=True)[1]].any():
        return None
    # In this order, by pair and then time, find the next closing row at or after each row.
    following = np.where(closes, np.arange(len(order)), len(order) - 1)
    following = np.minimum.accumulate(following[::-1])[::-1]
    is_closed = closes[following] & (pairs[following] == pairs)
    return np.asarray(np.where(is_closed, times[following], times.max())[np.argsort(order)])


def sampled(source: Source, every: Any) -> Source:
    """Turn each interval into a contact at every multiple of `every`.

    They run from the last multiple at or before its start to the last at or before its end, so even
    a short interval gives one. A row's weight is shared among its contacts.
    """
    if source.times is None or source.until is None:
        return source
    length = _time.as_duration("every", every)
    both, rows = np.concatenate((source.times, source.until)), len(source.ends)
    ticks, per_second = _time.as_ticks(both)
    step = Fraction(0) if length == math.inf else _time.exact_ticks("every", length, per_second)
    if not 0 < step < 2**63:
        raise InputError(
            f"every must be positive, and within the range of times, not {show(every)}"
        )
    is_integral = step.denominator == 1 and ticks.dtype.kind == "i"
    if is_integral:
        multiples = ticks // int(step)
    else:
        quotients = ticks / float(step)
        multiples = np.floor(quotients + np.abs(quotients) * _ROUNDING)
    # The first half of `multiples` is for the starts, and the second for the ends.
    first, counts = multiples[:rows], multiples[rows:] - multiples[:rows] + 1
    if source.open_ends is not None:
        # An interval that excludes its end loses a contact that falls exactly there.
        is_at_end = np.isclose(
            multiples[rows:] * float(step), ticks[rows:], rtol=_ROUNDING * 4, atol=0
        )
        counts -= source.open_ends & is_at_end & (counts > 1)
    total = counts.sum(dtype=float)
    what = f"every={show(every)} gives {total:,.0f} contacts, which"
    require_memory(_BYTES * total, what, "take a longer every")
    if total > _MOST:
        raise InputError(f"{what} is more than {_MOST:,}; take a longer every")
    counts = counts.astype(np.int64)
    row = np.repeat(np.arange(rows), counts)
    multiple = first[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    times = multiple * int(step) if is_integral else multiple * step.numerator / step.denominator
    if per_second:
        unit = {1: "s", 10**3: "ms", 10**6: "us", 10**9: "ns"}[per_second]
        if not is_integral:
            times, unit = np.round(times * (10**6 / per_second)).astype(np.int64), "us"
        times = times.view(f"{both.dtype.kind}8[{unit}]")  # from ticks back to dates
    weights = None
    if source.weights is not None:
        # Round each share down to a multiple of the weight's last bit, and give the remainder to
        # the first contact, so that the shares add up to the weight exactly.
        digit = np.spacing(source.weights)
        share = np.floor(source.weights / counts / digit) * digit
        rest = source.weights - share * counts
        weights = share[row] + rest[row] * (multiple == first[row])
    note = f"took a contact every {every} from {count_of(rows, 'interval')}"
    return replace(source.with_notes(note).with_rows(row), weights=weights, times=times)
