"""The timed contacts of a temporal network: who met whom, and when.

Times are stored as "ticks": the source's own numbers, or for dates an integer count of seconds or
of a fraction of one. A "moment" is the rank of a time among the distinct times.
"""

import math
import numbers
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats, Indices, frozen
from cascadence._time import Duration, as_ticks, exact_ticks

_LATEST = int(np.iinfo(np.int64).max)
_LARGEST = Fraction(1e300)  # larger than any time, and still within the range of a double


@dataclass(frozen=True, eq=False)
class Contacts:
    """In order of time, with no self-loops or repeats. Times are kept as they were given, since a
    double cannot hold nanoseconds since 1970."""

    ticks: Array  # the time of each contact, as int64 or float64
    ticks_per_second: int | None  # None if the times are plain numbers, and not dates
    ends: Indices
    rows: Array  # for each contact, the row of the source that it came from

    @cached_property
    def times(self) -> Array:
        """The time of each contact in the source's own unit, or in seconds if they are dates."""
        per_unit = self.ticks_per_second or 1
        return self.ticks if per_unit == 1 else self.ticks / per_unit

    @cached_property
    def moments(self) -> Indices:
        """For each contact, how many different times come before its own."""
        moments = np.zeros(len(self.ticks), dtype=np.int32)
        np.cumsum(self.ticks[1:] != self.ticks[:-1], out=moments[1:])
        return moments

    @cached_property
    def clock(self) -> Floats:
        """A lookup from the moment of an adoption to its time.

        Entry 0, for the seeds, is the first time. The distinct times follow from entry 1, and the
        last entry is NaN, so that the moment -1 means never.
        """
        times = self.times[np.unique(self.moments, return_index=True)[1]]
        return np.concatenate((times[:1] if len(times) else [0.0], times, [np.nan]))

    @cached_property
    def table(self) -> Array:
        """A row (time, source, target) for each contact."""
        return frozen(np.column_stack((self.times, self.ends)))

    def window_starts(self, memory: Duration) -> Array:
        """For each contact, the position of the earliest contact within `memory` before it."""
        if (isinstance(memory, float) and memory == math.inf) or len(self.ticks) == 0:
            return np.zeros(len(self.ticks), dtype=np.int64)
        span = min(exact_ticks("memory", memory, self.ticks_per_second), _LARGEST)
        if self.ticks.dtype.kind == "f":
            # 0.4 - 0.1 is not exactly 0.3 in floating point, so widen the window by the rounding
            # error.
            rounding = 2 * np.spacing(np.maximum(np.abs(self.ticks), float(span))) * (span > 0)
            return np.asarray(np.searchsorted(self.ticks, self.ticks - float(span) - rounding))
        # Unsigned, so that the difference cannot overflow.
        elapsed = (self.ticks - self.ticks[0]).view(np.uint64)
        reach = np.minimum(elapsed, np.uint64(min(math.floor(span), 2 * _LATEST)))
        return np.asarray(np.searchsorted(elapsed, elapsed - reach))

    def from_time(self, name: str, time: Any, ticks: Array) -> Array:
        """A mask of the ticks at or after `time`. `name` is the argument that gave it, for
        errors."""
        if isinstance(time, numbers.Real) and time in (math.inf, -math.inf):
            return np.full(len(ticks), time == -math.inf)
        exact = max(-_LARGEST, min(exact_ticks(name, time, self.ticks_per_second), _LARGEST))
        if ticks.dtype.kind == "f":
            return np.asarray(ticks >= float(exact))
        return np.asarray(
            (ticks >= max(min(math.ceil(exact), _LATEST), -_LATEST)) & (exact <= _LATEST)
        )


def contacts_of(times: Array, ends: Array, directed: bool) -> Contacts:
    """Sort timed edges by time, and drop self-loops and repeats of a pair at the same time."""
    ticks, per_second = as_ticks(times)
    pairs = (ends if directed else np.sort(ends, axis=1)).astype(np.int64)
    keys = pairs[:, 0] << 32 | pairs[:, 1]
    order = np.lexsort((keys, ticks))
    kept = pairs[order, 0] != pairs[order, 1]
    kept[1:] &= (np.diff(keys[order]) != 0) | (ticks[order[1:]] != ticks[order[:-1]])
    order = order[kept]
    return Contacts(frozen(ticks[order]), per_second, frozen(ends[order].astype(np.int32)), order)


def transmitting(contacts: Contacts, directed: bool, window_starts: Array, moments: Array) -> Array:
    """The arcs along which influence passed in one run: each contact with an active node that an
    adopter still remembered when it adopted.

    `moments` has each node's moment of adoption: 0 for a seed, from 1 for contacts, and -1 for
    never.
    """
    ends, at = contacts.ends, contacts.moments + 1
    first_seen = np.append(0, at[window_starts[np.unique(at, return_index=True)[1]]])
    if not directed:
        ends, at = np.concatenate((ends, ends[:, ::-1])), np.tile(at, 2)
    source, target = moments[ends.T]
    seen = (source >= 0) & (source < at) & (at <= target) & (at >= first_seen[target])
    return np.asarray(np.unique(ends[seen], axis=0))
