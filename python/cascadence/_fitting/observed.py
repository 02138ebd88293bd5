"""From the periods in which nodes adopted to steps, counted from each cascade's first."""

import math
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, count_of, show, warn
from cascadence._model.network import Network
from cascadence._model.node_values import is_per_node
from cascadence._reading.periods import period_name, period_number

_ALL_EQUAL = "all times are equal, so all who adopted are seeds and there is nothing to fit"
_MOST_STEPS = 100_000
_STRAY = 5  # times the span of all other times: a value so far from them is likely a code


def as_steps(
    network: Network, cascades: list[Floats], end: Any, period: str | None
) -> tuple[Array, Array]:
    """A row for each cascade, with one step beyond its length for never; and those lengths."""
    ends = list(end) if is_per_node(end) else [end] * len(cascades)
    if len(ends) != len(cascades):
        raise InputError(
            f"end has length {len(ends)}, but times holds {count_of(len(cascades), 'cascade')}"
        )
    rows, lengths = [], []
    for i, (times, last) in enumerate(zip(cascades, ends, strict=True)):
        name = "times" if len(cascades) == 1 else f"times, cascade {i}"
        if np.isnan(times).all():
            raise InputError(f"{name}: all times are missing, so nobody has adopted")
        first = np.nanmin(times)
        length = _last_period(network, times, last, period, name) - first
        if length == 0:
            raise InputError(f"{name}: {_ALL_EQUAL}")
        if length > _MOST_STEPS:
            raise InputError(f"{name} spans {length:,.0f} steps; round the times to longer periods")
        _doubt_codes(times, name)
        rows.append(np.fmin(times - first, length + 1).astype(np.int64))
        lengths.append(int(length))
    if not any(((row > 0) & (row <= n)).any() for row, n in zip(rows, lengths, strict=True)):
        raise InputError(f"times: {_ALL_EQUAL}")
    return np.array(rows), np.array(lengths)


def _last_period(network: Network, times: Floats, end: Any, period: str | None, name: str) -> float:
    latest = int(np.nanargmax(times))
    if end is None:
        return float(times[latest])
    try:
        last = period_number(end, period)
    except InputError as error:
        raise InputError(f"end: {error}") from None
    if math.isnan(last):
        raise InputError(f"end must be a time, not {show(end)}")
    if times[latest] > last:
        raise InputError(
            f"{name}: node {show(network.labels[latest])} adopts at "
            f"{period_name(times[latest], period)}, after end={show(end)}; to fit an earlier part, "
            "make later times missing"
        )
    return last


def _doubt_codes(times: Floats, name: str) -> None:
    """Whole numbers cannot be NaN, so files write -1, 0 or 9999 for never."""
    distinct = np.unique(times[~np.isnan(times)])
    if len(distinct) < 3:
        return
    gaps, span = np.diff(distinct), distinct[-1] - distinct[0]
    early = distinct[0] < 0 <= distinct[1] or (
        distinct[0] <= 0 and gaps[0] > _STRAY * (span - gaps[0])
    )
    late = set(f"{distinct[-1]:.0f}") == {"9"} and distinct[-1] > 9 and gaps[-1] > span - gaps[-1]
    if early or late:
        code = distinct[0 if early else -1]
        warn(
            f"{name}: {code:g} is read as a time, for "
            f"{count_of(int((times == code).sum()), 'node')}; if it means never, make it missing"
        )
