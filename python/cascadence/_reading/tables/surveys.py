"""The convention for surveys: an id, and numbered columns of those whom the respondent named."""

import re
from collections.abc import Sequence

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing
from cascadence._reading.request import Request
from cascadence._reading.schema import Layout
from cascadence._reading.tables import column_names as words
from cascadence._reading.tables.table import Sheet
from cascadence._reading.text_rows import plain_name

_NUMBERED = re.compile(r"(\D+?)(\d+)(?:id|name)?")
_RATING = re.compile("close(ness)?|rating|rank|score|trust|intensity|years|age|sex|gender")
_NOBODY = ("0", "-1", "-9", "-99", "99", "999", "9999")
_MOSTLY = 0.5  # of those named must be respondents
_ALIKE = 0.7  # of the respondents must be named too, if the first column could number edges


def as_survey(sheet: Sheet, given: Request, taken: set[int]) -> Layout | None:
    names = sheet.names or []
    plain = [plain_name(name) for name in names]
    stems: dict[str, list[int]] = {}
    for i, name in enumerate(plain):
        if found := _NUMBERED.fullmatch(name):
            stems.setdefault(found[1], []).append(i)
    numbered = [i for group in stems.values() for i in group]
    if len(numbered) == len(stems) or words.named_ends(names):
        return None
    free = [i for i, name in enumerate(names) if name and i not in numbered and i not in taken]
    keys = [
        i for i in free if words.NODE_KEY.fullmatch(plain[i]) or words.sounds_like_an_end(plain[i])
    ]
    keys.sort(key=lambda i: sheet.share_among(i, *numbered) == 0)
    ego = next(iter(keys + [i for i in free if not words.PART.fullmatch(plain[i])]), None)
    if ego is None or words.WEIGHT.fullmatch(plain[ego]):
        return None
    if plain[ego] != "id" and words.NOT_NODES.fullmatch(plain[ego]):
        return None
    ids = {text.removesuffix(".0") for text in sheet.categories(ego)[0]}
    nobody = given.nobody or [code for code in _NOBODY if code not in ids]
    groups = {
        stem: group
        for stem, group in stems.items()
        if not any(kind.fullmatch(stem) for kind in (words.WEIGHT, words.TIME, _RATING))
        and _names_respondents(sheet, group, nobody, ego)
    }
    targets = [(stem, i) for stem, group in groups.items() for i in group]
    choices = [i for _, i in targets]
    if len(choices) < 2:
        return None
    # Two full columns such as person1 and person2 may be edges, which the first column numbers.
    is_full = len(choices) == 2 and all(
        names_somebody(sheet, i, nobody, ego).all() for i in choices
    )
    if is_full and not sheet.is_text(ego) and not words.RELATIVE.fullmatch(targets[0][0]):
        meets_itself = any(sheet.loops(ego, i) for i in choices)
        if words.numbered_ends(names) or meets_itself or ego > max(choices):
            return None
        if sheet.share_among(ego, *choices) < _ALIKE:
            convention = f"{names[ego]!r} numbers the edges, and is no respondent"
            return Layout(choices[0], [("", choices[1])], conventions=[convention])
    texts = {text.removesuffix(".0") for i in choices for text in sheet.categories(i)[0]}
    codes = given.nobody or [code for code in nobody if code in texts] or None
    beside = {}  # such as closeness2 for friend2
    if len(groups) == 1:
        beside = {s: g for s, g in stems.items() if s not in groups and len(g) == len(choices)}
    convention = "numbered columns hold those whom a respondent named"
    return Layout(ego, targets, True, codes, beside, conventions=[convention])


def _names_respondents(sheet: Sheet, columns: list[int], nobody: Sequence[str], ego: int) -> bool:
    named = np.concatenate([sheet.codes(i)[names_somebody(sheet, i, nobody, ego)] for i in columns])
    return len(named) > 0 and any(
        np.isin(each, sheet.codes(ego)).mean() >= _MOSTLY for each in (named, np.unique(named))
    )


def names_somebody(sheet: Sheet, column: int, nobody: Sequence[str], ego: int | None) -> Array:
    """In a survey, text such as NA names nobody either, unless it is a respondent's id."""
    texts, positions = sheet.categories(column)
    codes = [not text or text.removesuffix(".0") in nobody for text in texts]
    is_coded = np.array(codes)[positions]
    if ego is None:
        return np.asarray(~is_coded)
    is_blank = np.array(list(map(is_missing, texts)))[positions]
    return np.asarray(~is_coded & (~is_blank | np.isin(sheet.codes(column), sheet.codes(ego))))
