"""The times of the edges of a dynamic GEXF graph.

GEXF calls each period in which an edge exists a "spell". It is a timestamp or an interval, and an
edge may have several.
"""

import re
import zoneinfo
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence import _time
from cascadence._cells import to_number
from cascadence._errors import InputError, show
from cascadence._reading.objects import with_records
from cascadence._reading.source import Source

_KEYS = ("timestamp", "timestamps", "intervals", "start", "end", "startopen", "endopen")
SPELL_NAMES = ("timestamp", "start")  # the possible names of the column of times that is made here
# Start, end, and whether the end is excluded. None means no bound.
_Spell = tuple[str | None, str | None, bool]


def with_spells(
    source: Source,
    records: list[dict[str, Any]],
    tags: list[list[dict[str, str]]],
    graph: dict[str, str],
) -> Source:
    """Attach the edges' attributes, and prepare `Source.by_spell` in case contacts are asked for.

    For each edge, `records` has its attributes, and `tags` the XML attributes of its own element
    and then of its spells. `graph` has those of the graph's element.
    """
    if graph.get("mode") == "slice":  # the entire graph has one time
        tags = [[graph] for _ in tags]
    keys = {key for of_edge in tags for tag in of_edge for key in tag}
    if keys.isdisjoint(_KEYS):
        return with_records(source, records)
    # An edge's own times count only if it has no spells.
    spells = [[spell for tag in own[1:] or own for spell in _spells(tag)] for own in tags]
    records = [{k: v for k, v in record.items() if k not in _KEYS} for record in records]
    name = "timestamp" if any("timestamp" in key for key in keys) else "start"

    def by_spell() -> Source:
        """A row for each spell. A missing bound is the graph's, or else the most extreme one."""
        rows = np.repeat(np.arange(len(spells)), list(map(len, spells)))
        all_spells = [spell for own in spells for spell in own]
        first, last, _ = _spells(graph)[0]
        bounds = [bound for spell in all_spells for bound in spell[:2] if bound] or [first or ""]
        bounds.sort(key=_as_number)
        has_intervals = any(start != end or start is None for start, end, _ in all_spells)
        timed = []
        for row, (start, end, _) in zip(rows, all_spells, strict=True):
            record = {**records[row], name: start or first or bounds[0]}
            if has_intervals:
                record["end"] = end or last or bounds[-1]
            timed.append(record)
        return replace(
            with_records(source.with_rows(rows), timed),
            zone=_zone(graph),
            open_ends=np.array([spell[2] for spell in all_spells]),
        )

    # Until then the spells are one column of text, so that they are reported if left unused.
    summaries = [
        {**record, name: ";".join(str(spell) for spell in own)}
        for record, own in zip(records, spells, strict=True)
    ]
    return replace(with_records(source, summaries), by_spell=by_spell)


def _as_number(time: str) -> Any:
    """A number by which a time can be sorted, whether it is a date or not."""
    return _time.seconds_of("a time", time) if _time.is_date(time) else to_number(time)


def _spells(tag: dict[str, str]) -> list[_Spell]:
    """The spells in one XML element's attributes, in any of the spellings of GEXF 1.1 to 1.3."""

    def bound(text: str | None) -> str | None:
        """Clean up a start or an end, and return None if it is unbounded."""
        text = re.sub(r"(?<=^\d{4}-\d\d-\d\d)(?=Z|[-+])", "T00:00", (text or "").strip(" \"'"))
        return (
            None if text.lstrip("+-").lower() in ("", "inf", "infinity", "true", "false") else text
        )

    if stamps := tag.get("timestamps") or tag.get("timestamp"):
        return [
            (bound(each), bound(each), False) for each in re.split("[,;]", stamps.strip("<[]> "))
        ]
    if listed := re.findall(r"[\[(]([^,;]*),([^,;\])]*)([\])])", tag.get("intervals", "")):
        return [(bound(start), bound(end), close == ")") for start, end, close in listed]
    return [
        (
            bound(tag.get("start") or tag.get("startopen")),
            bound(tag.get("end") or tag.get("endopen")),
            tag.get("endopen", "false") != "false",
        )
    ]


def _zone(graph: dict[str, str]) -> Any:
    """The time zone that the graph declares, as an offset or by name. The default is UTC."""
    name = graph.get("timezone") or "UTC"
    try:
        if re.fullmatch(r"(UTC|GMT|Z)?([-+][\d:]+)?", name):
            date = _time.read_dates([f"2000-01-01 00:00 {name}"], lambda _: "the time zone")[0]
            return date.tzinfo if date else zoneinfo.ZoneInfo(name)
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError):
        raise InputError(f"the graph's time zone {show(name)} is unknown") from None
