"""Contacts that last for an interval, and the option `every`, which samples them at regular times.

`with_intervals` finds when each row ends, and `sampled` turns each interval into instantaneous
contacts, which are all that a Network holds.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from cascadence import _time
from cascadence._arrays import Array
from cascadence._cells import is_missing
from cascadence._errors import InputError, count_of, show, warn
from cascadence._reading.contacts import lengths_in, times_in
from cascadence._reading.declarations import code_text
from cascadence._reading.request import Request
from cascadence._reading.roles import CLOSES, ColumnKind
from cascadence._reading.source import SAMPLE, Source, categories_of
from cascadence._runtime import require_memory

_BYTES = 160  # peak memory for each sampled contact, while the network is made
_MOST = 2**31 - 1  # the most contacts, since the core numbers them in 32 bits
_ROUNDING = 2**-50  # a relative allowance for rounding, so that 0.3 counts as a multiple of 0.1
_ADVICE = "give every= (--every), a duration, for a contact at each multiple of it"


def with_intervals(source: Source, request: Request) -> Source:
    """Set `source.until`, the end of each contact, from a column of ends, durations or events.

    Without `every` only the starts can be used, which gets a warning.
    """
    starts = source.times
    if starts is None:
        return source
    every, time_format = request.every, request.time_format
    # A column that the caller named comes before one that is only headed so.
    roles = sorted(("end", "duration", "event"), key=lambda role: request.roles.get(role) is None)
    name = next(filter(None, map(source.role, roles)), None)
    if name is None:
        if every is not None:
            raise InputError(
                "every is for contacts that last, but no column holds their end or duration; name "
                "it with columns={'end': NAME} or {'duration': NAME} (--columns end=NAME)"
            )
        return source
    if name == source.role("event"):
        directed = source.directed if request.directed is None else request.directed
        return _with_events(source, name, every, bool(directed))
    if every is None:
        warn(
            f"the contacts are intervals, by {show(name)}, but only their starts count; "
            f"{_ADVICE}, or columns={{'end': None}} (--columns end=) to say that you mean it"
        )
        return source.mark_used(name)

    kept = np.flatnonzero(_took_place(source, name, request.missing_codes or ()))
    if missed := len(starts) - len(kept):
        note = f"passed over {count_of(missed, 'row')} whose {show(name)} is a missing code"
        source = source.without_rows(~np.isin(np.arange(len(starts)), kept)).with_notes(note)
    rows = source.with_rows(kept) if missed else source
    ends = _until(rows, name, time_format)
    _check_other_column(rows, name, ends, request)
    until = starts.astype(np.result_type(starts, ends))
    until[kept] = ends
    return replace(source.mark_used(name), until=until)


def _took_place(source: Source, name: str, missing_codes: Collection[str]) -> Array:
    """A mask of the rows whose end or duration is not a code for a contact that did not take place.

    Logs of calls mark a missed one by a blank or a negative duration. Such a code must be among the
    caller's `missing_codes`. One that could be a true duration, such as 0, is not taken for one.
    """
    cells = source.edge_cells[name]()
    if cells.dtype.kind in "iuf":
        is_odd = ~(cells >= 0) if name == source.role("duration") else np.isnan(cells)
    elif cells.dtype.kind in "Mm":
        is_odd = np.isnat(cells)
    else:
        texts, positions = categories_of(cells)
        may_be_negative = name != source.role("duration")
        odd = [is_missing(text) or (text.startswith("-") and not may_be_negative) for text in texts]
        is_odd = np.array(odd)[positions]
    for row in np.flatnonzero(is_odd).tolist():
        code = "" if is_missing(cells[row]) else code_text(cells[row])
        if code not in missing_codes and str(cells[row]) not in missing_codes:
            fault = f"is {code}, so this contact ends before it starts" if code else "is missing"
            raise InputError(
                f"{source.where(row)}: {show(name)} {fault}; if that marks a contact that did not "
                f"take place, missing={code!r} (--missing={code}) passes over such rows"
            )
    return ~is_odd


def _until(source: Source, name: str, time_format: str | None) -> Array:
    """When each row's contact ends, by a column of ends or of durations."""
    starts = source.times
    assert starts is not None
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
    return until


def _check_other_column(source: Source, name: str, until: Array, request: Request) -> None:
    """If a table has both ends and durations, say so when the one that is not used disagrees.

    That is an error if the caller named both, and a warning if they named neither. `name` heads the
    column that is used, and `until` has the ends that follow from it.
    """
    other_role = "duration" if name == source.role("end") else "end"
    other = source.role(other_role)
    named = [role for role in ("end", "duration") if request.roles.get(role) is not None]
    if other is None or len(named) == 1:
        return
    try:
        gap = _until(source, other, request.time_format) - until
    except InputError:
        if named:
            raise
        return  # it is only headed like one, and is reported as unused
    differs = gap != gap.dtype.type(0)
    if gap.dtype.kind == "f":
        differs = np.abs(gap) > 4 * _ROUNDING * np.abs(until)
    if not differs.any():
        return
    problem = (
        f"{source.where(int(differs.argmax()))}: {show(name)} and {show(other)} disagree on when "
        "this contact ends"
    )
    if named:
        raise InputError(f"{problem}; name only one of them in columns=")
    warn(
        f"{problem}, and {show(name)} is used; say which with columns={{'end': {name!r}}} or "
        f"columns={{'duration': {other!r}}} (--columns end=NAME)"
    )


def _end_times(source: Source, name: str, time_format: str | None) -> Array:
    """Read a column of ends. One that holds only times of day takes its date from the start."""
    start_column = source.role("time")
    if not time_format:
        # Read some starts and ends together, to refuse them if they put the day in two places.
        texts: list[str] = []
        for column in filter(None, (start_column, name)):
            texts += categories_of(source.edge_cells[column]())[0][:SAMPLE]
        _time.read_dates(texts, lambda _: source.where(0))
    if source.role("clock") and source.sampled_column(name).kind == ColumnKind.CLOCKS:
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
