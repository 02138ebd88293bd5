"""Contacts that last, and the option `every`, which takes one at each multiple of a duration."""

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

_BYTES = 160  # for each contact, until the network is made
_MOST = 2**31 - 1  # contacts, which the core numbers in 32 bits
_ROUNDING = 2**-50  # so that 0.3 is a multiple of 0.1
_ADVICE = "give every= (--every), a duration, for a contact at each multiple of it"


def with_intervals(
    source: Source, every: Any, time_format: str | None, directed: bool | None
) -> Source:
    """With `every`, each row gets its end. `sampled` then makes the contacts."""
    starts = source.times
    name = source.role("end") or source.role("duration") or source.role("event")
    if starts is None:
        return source
    if name is None:
        if every is not None:
            raise InputError(
                "every is for contacts that last, but no column holds their end or duration; name "
                "it with columns={'end': NAME} or {'duration': NAME} (--columns end=NAME)"
            )
        return source
    if name == source.role("event"):
        texts, positions = categories_of(source.edge_cells[name]())
        closes = np.isin([text.casefold() for text in texts], CLOSES)[positions]
        until = _closing_times(source, closes, bool(directed))
        if until is None and every is None:  # so these are signs, or the like
            return replace(
                source, roles={r: n for r, n in (source.roles or {}).items() if r != "event"}
            )
        if until is None:
            raise InputError(f"in {show(name)}, an event closes a contact that none has opened")
        if every is None:
            raise InputError(f"{show(name)} holds events that open and close contacts; {_ADVICE}")
        source = source.without_rows(closes)
    elif every is None:
        warn(
            f"the contacts are intervals, by {show(name)}, but only their starts count; "
            f"{_ADVICE}, or columns={{'end': None}} (--columns end=) to say that you mean it"
        )
        return source.mark_used(name)
    elif name == source.role("end"):
        is_clock = source.role("clock") and source.sampled_column(name).kind == Kind.CLOCKS
        texts = [
            text
            for each in (source.role("time"), name)
            if each and not time_format
            for text in categories_of(source.edge_cells[each]())[0][:SAMPLE]
        ]
        _time.read_dates(texts, lambda _: source.where(0))  # both must have the day in one place
        until = times_in(
            source, [source.role("time") or "", name] if is_clock else [name], time_format
        )
    else:
        is_dated = starts.dtype.kind in "Mm"
        until = starts + (
            lengths_in(source, name) if is_dated else times_in(source, [name], _time.NUMBER)
        )
    if (until.dtype.kind in "Mm") != (starts.dtype.kind in "Mm"):
        raise InputError(f"{show(name)} and the starts mix dates with numbers")
    if (early := ~(until >= starts)).any():
        raise InputError(f"{source.where(int(early.argmax()))}: this contact ends before it starts")
    return replace(source.mark_used(name), until=until)


def _closing_times(source: Source, closes: Array, directed: bool) -> Array | None:
    """For each row, its pair's next closing, or else the last time of all. None if some pair's
    first event closes."""
    assert source.times is not None
    ends = (source.ends if directed else np.sort(source.ends, axis=1)).astype(np.int64)
    pairs = ends[:, 0] << 32 | ends[:, 1]
    order = np.lexsort((source.times, pairs))
    pairs, closes, times = pairs[order], closes[order], source.times[order]
    if closes[np.unique(pairs, return_index=True)[1]].any():
        return None
    following = np.where(closes, np.arange(len(order)), len(order) - 1)
    following = np.minimum.accumulate(following[::-1])[::-1]
    is_closed = closes[following] & (pairs[following] == pairs)
    return np.asarray(np.where(is_closed, times[following], times.max())[np.argsort(order)])


def sampled(source: Source, every: Any) -> Source:
    """From the last multiple at or before each start, to the last at or before its end. A row's
    weight is shared among its contacts."""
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
    first, counts = multiples[:rows], multiples[rows:] - multiples[:rows] + 1
    if source.open_ends is not None:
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
        whole = times if is_integral else np.round(times * (10**6 / per_second)).astype(np.int64)
        times = whole.view(f"{both.dtype.kind}8[{unit if is_integral else 'us'}]")
    weights = None
    if source.weights is not None:
        # In multiples of its last digit, so that the shares add up exactly.
        digit = np.spacing(source.weights)
        share = np.floor(source.weights / counts / digit) * digit
        rest = source.weights - share * counts
        weights = share[row] + rest[row] * (multiple == first[row])
    note = f"took a contact every {every} from {count_of(rows, 'interval')}"
    return replace(source.with_notes(note).with_rows(row), weights=weights, times=times)
