"""The convention for surveys: an id, and numbered columns of those whom the respondent named."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing
from cascadence._network.headings import WEIGHT, named_ends, normalized_name, numbered_ends
from cascadence._reading.declarations import code_text
from cascadence._reading.request import Request
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.tables import column_names as words
from cascadence._reading.tables.table import Table

_NUMBERED = re.compile(r"(\D+?)(\d+)(?:id|name)?")
# Numbered columns with these stems describe those who were named, and do not name them.
_RATING = re.compile("close(ness)?|rating|rank|score|trust|intensity|years|age|sex|gender")
_USUAL_MISSING_CODES = ("0", "-1", "-9", "-99", "99", "999", "9999")
_MOSTLY = 0.5  # at least this share of those named must be respondents themselves
# Where the first column could just number the edges, at least this share of it must be named too.
_ALIKE = 0.7


def as_survey(table: Table, request: Request, taken: set[int]) -> EdgeSchema | None:
    """The schema of a survey with headings such as id, friend1, friend2, or None if this is not
    one.

    Numbered columns with one stem are nominations if they mostly hold respondents' ids, and each
    such stem is a layer. The respondent is called the ego. `taken` are columns with other roles.
    """
    names = table.names or []
    plain = [normalized_name(name) for name in names]
    stems: dict[str, list[int]] = {}
    for i, name in enumerate(plain):
        if found := _NUMBERED.fullmatch(name):
            stems.setdefault(found[1], []).append(i)
    numbered = [i for group in stems.values() for i in group]
    if len(numbered) == len(stems) or named_ends(names):
        return None
    free = [i for i, name in enumerate(names) if name and i not in numbered and i not in taken]
    keys = [
        i for i in free if words.NODE_KEY.fullmatch(plain[i]) or words.is_node_heading(plain[i])
    ]
    keys.sort(key=lambda i: table.share_among(i, *numbered) == 0)
    ego = next(iter(keys + [i for i in free if not words.PART.fullmatch(plain[i])]), None)
    if ego is None or WEIGHT.fullmatch(plain[ego]):
        return None
    if plain[ego] != "id" and words.NOT_NODES.fullmatch(plain[ego]):
        return None
    ids = {text.removesuffix(".0") for text in table.categories(ego)[0]}
    missing_codes = request.missing_codes or [
        code for code in _USUAL_MISSING_CODES if code not in ids
    ]
    groups = {}
    for stem, group in stems.items():
        is_attribute = any(kind.fullmatch(stem) for kind in (WEIGHT, words.TIME, _RATING))
        if not is_attribute and _names_respondents(table, group, missing_codes, ego):
            groups[stem] = group
    targets = [(stem, i) for stem, group in groups.items() for i in group]
    choices = [i for _, i in targets]
    if len(choices) < 2:
        return None
    # Two columns with no gaps, such as person1 and person2, may instead be the ends of edges that
    # the first column numbers.
    has_no_gaps = len(choices) == 2 and all(
        names_somebody(table, i, missing_codes, ego).all() for i in choices
    )
    if has_no_gaps and not table.is_text(ego) and not words.RELATIVE.fullmatch(targets[0][0]):
        meets_itself = any(table.loops(ego, i) for i in choices)
        if numbered_ends(names) or meets_itself or ego > max(choices):
            return None
        if table.share_among(ego, *choices) < _ALIKE:
            convention = f"{names[ego]!r} numbers the edges, and is no respondent"
            return EdgeSchema(choices[0], [("", choices[1])], conventions=[convention])
    texts = {text.removesuffix(".0") for i in choices for text in table.categories(i)[0]}
    codes = request.missing_codes or [code for code in missing_codes if code in texts] or None
    per_target = {}  # attributes of each nomination, such as closeness2 for friend2
    if len(groups) == 1:
        per_target = {s: g for s, g in stems.items() if s not in groups and len(g) == len(choices)}
    convention = "numbered columns hold those whom a respondent named"
    return EdgeSchema(ego, targets, True, codes, per_target, conventions=[convention])


def _names_respondents(
    table: Table, columns: list[int], missing_codes: Sequence[str], ego: int
) -> bool:
    """Whether most of the ids in these columns are also in the column `ego` of respondents.

    They are compared as text less any ".0", since pandas writes a column with gaps as floats.
    """
    respondents = set(map(code_text, table.categories(ego)[0]))
    mentions: Counter[str] = Counter()
    for column in columns:
        texts, positions = table.categories(column)
        counts = np.bincount(positions[names_somebody(table, column, missing_codes, ego)])
        for i in np.flatnonzero(counts).tolist():
            mentions[code_text(texts[i])] += int(counts[i])
    known = [count for label, count in mentions.items() if label in respondents]
    by_mention = sum(known) >= _MOSTLY * mentions.total()
    return bool(mentions) and (by_mention or len(known) >= _MOSTLY * len(mentions))


def names_somebody(
    table: Table, column: int, missing_codes: Sequence[str], ego: int | None
) -> Array:
    """A mask of the rows whose cell in this column is a node, and not empty or a code for nobody.

    In a survey, whose respondents are in the column `ego`, text such as NA is nobody too, unless a
    respondent has that id.
    """
    texts, positions = table.categories(column)
    codes = [not text or text.removesuffix(".0") in missing_codes for text in texts]
    is_coded = np.array(codes)[positions]
    if ego is None:
        return np.asarray(~is_coded)
    is_blank = np.array(list(map(is_missing, texts)))[positions]
    return np.asarray(~is_coded & (~is_blank | np.isin(table.codes(column), table.codes(ego))))
