"""Which columns of a table say whether a row is an edge at all."""

from dataclasses import replace

import numpy as np

from cascadence._errors import show_some
from cascadence._reading.request import Request
from cascadence._reading.schema import Layout
from cascadence._reading.tables import column_names as words
from cascadence._reading.tables.table import Sheet
from cascadence._reading.text_rows import plain_name

_NEARLY_ALL = 0.9  # of the possible pairs: a survey loses a few
_FEWEST_PAIRS = 6  # a shorter list holds all pairs by chance
_MANY_ZEROS = 0.25  # a table of all pairs has more, and a list of contacts has few at time 0


def with_stated_ties(sheet: Sheet, layout: Layout, columns: list[int]) -> Layout:
    flags = [layout.names[i] for i in columns if sheet.flags(i) is not None]
    flags = [name for name in flags if name != layout.role("weight")]
    return replace(layout, ties=[layout.names[i] for i in columns], flags=flags)


def with_ties(sheet: Sheet, layout: Layout, given: Request, others: list[int]) -> Layout:
    """A 0 means no edge where the header says so, or by convention in a table of all pairs."""
    names, weight = layout.names, layout.role("weight")
    is_weight_stated = "weight" in given.roles
    roles = dict(layout.roles)
    is_placed = not sheet.names and not is_weight_stated  # the weight, by its position alone
    taken = {each[0] for role, each in roles.items() if not (role == "weight" and is_placed)}
    free = [i for i in others if names[i] not in taken]
    free = [i for i in free if not words.NOT_NODES.fullmatch(plain_name(names[i]))]
    flags = {names[i]: sheet.flags(i) for i in free}
    says_yes = {name: yes for name, yes in flags.items() if yes is not None and 0 < yes.mean() < 1}
    has_layers = "layer" in layout.roles or len(layout.targets) > 1
    can_choose = sheet.names and (given.layer is not None or not has_layers)
    choices = list(says_yes) if can_choose else []

    is_weight_headed = sheet.names and not is_weight_stated and weight in names
    if weight and is_weight_headed and 0 < sheet.zeros(names.index(weight)).mean() < 1:
        return replace(layout, ties=[weight], flags=choices)
    if not sheet.names and len(free) > max(len(says_yes), 1):
        return layout
    ties = list(filter(_could_be_a_tie, says_yes))
    if not says_yes and len(free) == 1 and (weight is None or not sheet.names):
        # The one further column may count the meetings.
        if (0 if sheet.names else _MANY_ZEROS) < sheet.zeros(free[0]).mean() < 1:
            ties = [names[free[0]]]
            roles["weight"] = (ties[0],)
    elif len(says_yes) > 1 and not sheet.names:
        roles.pop("weight", None)
    is_told = any(words.TIE.fullmatch(plain_name(name)) for name in ties)
    flagged = [name for name in ties if name in says_yes]
    if is_told or (ties and not given.is_full and _lists_all_pairs(sheet, layout)):
        assumed = [] if is_told else ["a table of all pairs has 0 for no tie"]
        layers = [name for name in flagged if (name,) != roles.get("weight")]
        conventions = [*layout.conventions, *assumed]
        return replace(layout, roles=roles, ties=ties, flags=layers, conventions=conventions)

    is_chosen = given.layer is not None or given.wants("layer") or given.wants("weight")
    is_settled = given.is_full or is_chosen or not flagged
    if is_settled or np.any([says_yes[name] for name in flagged], axis=0).all():
        return replace(layout, flags=choices)
    doubt = (
        f"every row is read as an edge, but {show_some(flagged)} may say which pairs are tied; "
        f"if so, give columns={{'tie': {flagged}}} (--columns tie=NAME)"
    )
    return replace(layout, flags=choices, doubts=[*layout.doubts, doubt])


def _could_be_a_tie(heading: str) -> bool:
    name = plain_name(heading)
    return bool(words.TIE.fullmatch(name)) or not words.ABOUT_AN_EDGE.fullmatch(name)


def _lists_all_pairs(sheet: Sheet, layout: Layout) -> bool:
    """Of the nodes, or of the sources with the targets."""
    ends = np.sort(np.column_stack([sheet.codes(i) for i in layout.ends]).astype(np.int64))
    size, sides = len(np.unique(ends)), [sheet.distinct(i) for i in layout.ends]
    needed = min(size * (size - 1) / 2, sides[0] * sides[1] if min(sides) > 1 else np.inf)
    if size < 3 or len(ends) < max(_FEWEST_PAIRS, _NEARLY_ALL * needed):
        return False
    return len(np.unique(ends[:, 0] << 32 | ends[:, 1])) >= _NEARLY_ALL * needed
