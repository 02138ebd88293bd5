"""Which columns of a table say whether a row is an edge at all."""

from dataclasses import replace

import numpy as np

from cascadence._errors import show_some
from cascadence._network.headings import normalized_name
from cascadence._reading.request import Request
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.tables import column_names as words
from cascadence._reading.tables.table import Table

# A table "lists all pairs" if it has this share of them, since a survey loses a few.
_NEARLY_ALL = 0.9
_FEWEST_PAIRS = 6  # a shorter edge list may hold all pairs by chance
# With no header, a column of counts needs this share of zeros to be taken for ties.
_MANY_ZEROS = 0.25


def with_stated_ties(table: Table, schema: EdgeSchema, columns: list[int]) -> EdgeSchema:
    """Record the tie columns that the caller named. Those of 0 and 1 can also be chosen as
    layers."""
    flags = [schema.names[i] for i in columns if table.flags(i) is not None]
    flags = [name for name in flags if name != schema.role("weight")]
    return replace(schema, ties=[schema.names[i] for i in columns], flags=flags)


def with_ties(table: Table, schema: EdgeSchema, request: Request, others: list[int]) -> EdgeSchema:
    """Find the columns in which 0 means that a row is no edge.

    That is so for a weight or a heading such as "friend", and by convention in a table that lists
    all pairs. Any other column of 0 and 1 only gives a warning.
    """
    names, weight = schema.names, schema.role("weight")
    is_weight_stated = "weight" in request.roles
    roles = dict(schema.roles)
    # The weight column was chosen by its position alone, so it may be a tie column.
    is_positional = not table.names and not is_weight_stated
    taken = {each[0] for role, each in roles.items() if not (role == "weight" and is_positional)}
    free = [i for i in others if names[i] not in taken]
    free = [i for i in free if not words.NOT_NODES.fullmatch(normalized_name(names[i]))]
    flags = {names[i]: table.flags(i) for i in free}
    says_yes = {name: yes for name, yes in flags.items() if yes is not None and 0 < yes.mean() < 1}
    has_layers = "layer" in schema.roles or len(schema.targets) > 1
    can_choose = table.names and (request.layer is not None or not has_layers)
    choices = list(says_yes) if can_choose else []

    is_weight_headed = table.names and not is_weight_stated and weight in names
    if weight and is_weight_headed and 0 < table.zeros(names.index(weight)).mean() < 1:
        return replace(schema, ties=[weight], flags=choices)
    if not table.names and len(free) > max(len(says_yes), 1):
        return schema
    ties = list(filter(_could_be_a_tie, says_yes))
    if not says_yes and len(free) == 1 and (weight is None or not table.names):
        # The only further column may count how often each pair met, with 0 for never.
        if (0 if table.names else _MANY_ZEROS) < table.zeros(free[0]).mean() < 1:
            ties = [names[free[0]]]
            roles["weight"] = (ties[0],)
    elif len(says_yes) > 1 and not table.names:
        roles.pop("weight", None)
    is_told = any(words.TIE.fullmatch(normalized_name(name)) for name in ties)
    flagged = [name for name in ties if name in says_yes]
    if is_told or (ties and not request.names_ends_by_role and _lists_all_pairs(table, schema)):
        assumed = [] if is_told else ["a table of all pairs has 0 for no tie"]
        layers = [name for name in flagged if (name,) != roles.get("weight")]
        conventions = [*schema.conventions, *assumed]
        return replace(schema, roles=roles, ties=ties, flags=layers, conventions=conventions)

    is_chosen = request.layer is not None or request.wants("layer") or request.wants("weight")
    is_settled = request.names_ends_by_role or is_chosen or not flagged
    if is_settled or np.any([says_yes[name] for name in flagged], axis=0).all():
        return replace(schema, flags=choices)
    ambiguity = (
        f"every row is read as an edge, but {show_some(flagged)} may say which pairs are tied; "
        f"if so, give columns={{'tie': {flagged}}} (--columns tie=NAME)"
    )
    return replace(schema, flags=choices, ambiguities=[*schema.ambiguities, ambiguity])


def _could_be_a_tie(heading: str) -> bool:
    """Whether a column of 0 and 1 may say that an edge exists. One headed "is_mutual" only
    describes it."""
    name = normalized_name(heading)
    return bool(words.TIE.fullmatch(name)) or not words.ABOUT_AN_EDGE.fullmatch(name)


def _lists_all_pairs(table: Table, schema: EdgeSchema) -> bool:
    """Whether nearly every pair of nodes, or of a source and a target, has a row."""
    ends = np.sort(np.column_stack([table.codes(i) for i in schema.ends]).astype(np.int64))
    size, sides = len(np.unique(ends)), [table.distinct(i) for i in schema.ends]
    needed = min(size * (size - 1) / 2, sides[0] * sides[1] if min(sides) > 1 else np.inf)
    if size < 3 or len(ends) < max(_FEWEST_PAIRS, _NEARLY_ALL * needed):
        return False
    return len(np.unique(ends[:, 0] << 32 | ends[:, 1])) >= _NEARLY_ALL * needed
