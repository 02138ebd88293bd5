"""When the edges of a GEXF graph are there: at timestamps, or in intervals."""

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
SPELL_NAMES = ("timestamp", "start")  # of the column that holds them
_Spell = tuple[str | None, str | None, bool]  # None for no bound; and whether the end is left out


def with_spells(
    source: Source,
    records: list[dict[str, Any]],
    tags: list[list[dict[str, str]]],
    graph: dict[str, str],
) -> Source:
    """`tags` has the attributes of each edge's own tag, and then of its spells."""
    if graph.get("mode") == "slice":  # the whole graph has one time
        tags = [[graph] for _ in tags]
    if not any(key in tag for own in tags for tag in own for key in _KEYS):
        return with_records(source, records)
    spells = [[spell for tag in own[1:] or own for spell in _spells(tag)] for own in tags]
    records = [{k: v for k, v in record.items() if k not in _KEYS} for record in records]

    name = (
        "timestamp"
        if any("timestamp" in key for own in tags for tag in own for key in tag)
        else "start"
    )

    def by_spell() -> Source:
        rows = np.repeat(np.arange(len(spells)), list(map(len, spells)))
        every = [spell for own in spells for spell in own]
        first, last, _ = _spells(graph)[0]
        bounds = [bound for spell in every for bound in spell[:2] if bound] or [first or ""]
        bounds.sort(
            key=lambda text: (
                _time.seconds_of("a time", text) if _time.is_date(text) else to_number(text)
            )
        )
        lasts = any(start != end or start is None for start, end, _ in every)
        timed = [
            {
                **records[row],
                name: start or first or bounds[0],
                **({"end": end or last or bounds[-1]} if lasts else {}),
            }
            for row, (start, end, _) in zip(rows, every, strict=True)
        ]
        return replace(
            with_records(source.with_rows(rows), timed),
            zone=_zone(graph),
            open_ends=np.array([spell[2] for spell in every]),
        )

    firsts = [
        {**record, name: ";".join(str(spell) for spell in own)}
        for record, own in zip(records, spells, strict=True)
    ]
    return replace(with_records(source, firsts), by_spell=by_spell)


def _spells(tag: dict[str, str]) -> list[_Spell]:
    def bound(text: str | None) -> str | None:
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
    name = graph.get("timezone") or "UTC"
    try:
        if re.fullmatch(r"(UTC|GMT|Z)?([-+][\d:]+)?", name):
            date = _time.read_dates([f"2000-01-01 00:00 {name}"], lambda _: "the time zone")[0]
            return date.tzinfo if date else zoneinfo.ZoneInfo(name)
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError):
        raise InputError(f"the graph's time zone {show(name)} is unknown") from None
