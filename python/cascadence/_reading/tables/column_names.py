"""What people call the columns of their tables. Each pattern matches a `normalized_name`."""

import re

from cascadence._network.headings import WEIGHT, are_twins, named_ends, normalized_name
from cascadence._time import is_date

TIME = re.compile(r"t|ts|(start|end|unix)?(time|date).*|year|month|week|day|step|wave|period")
LAYER = re.compile(r"(layer|relation(ship)?)(id|name|type)?")
KIND = re.compile(r"(edge|tie|link|interaction)?(type|kind)|interaction|predicate|network")
# Headings of columns that do not hold the ends of edges.
NOT_NODES = re.compile(
    rf"(edge|row)?(id|index|no|number|type|label)?|unnamed0|x|{TIME.pattern}|{LAYER.pattern}|{KIND.pattern}"
)
# Headings of columns that only identify or decorate a row, so that ignoring them needs no warning.
DESCRIBES_A_ROW = re.compile(
    r"(edge|row)?(id|index|no|number|label|key|name)|unnamed0|x|colou?r|graphics|description"
)
# Headings of a column of 0 and 1 that says whether the pair is tied.
TIE = re.compile(
    r"(is|has)?(tie|edge|link(ed)?|connect(ed|ion)|adjacent|friend(s|ship)?|advice|knows?|present|exists?)"
)
# Headings of a column of 0 and 1 that describes an edge, and does not say whether it exists.
ABOUT_AN_EDGE = re.compile(
    r"(is|has|same).+|(un)?directed|reciproca.*|mutual|sign|label|key|weak|strong"
)
# Headings of the column of labels in a table of nodes.
NODE_KEY = re.compile(r"(node|vertex)?(ids?|names?|label|index)|node|vertex")
# Headings of the attributes of a node.
ABOUT_A_NODE = re.compile(
    r"label|(full|first|last|sur)?name|age|sex|gender|born|died|(birth|death).*|x|y|z|lat(itude)?|lo?ng?(itude)?"
    r"|pos|size|colou?r|(in|out)?degree|thresholds?|theta|phi|modularityclass|timeset"
)
# Nouns for the things that nodes usually are.
_NODE_NOUN = re.compile(
    "(node|vertex|person|name|user|friend|follow(er|ee|ed|ing)|(co)?author|actor|member|student"
    "|neighbou?r|contact|partner|parent|child|citing|cited|caller|callee"
    "|pupil|respondent|participant|agent|bank|firm|household|farmer|doctor|individual|subject"
    "|lender|borrower|creditor|debtor|exporter|importer|head|tail)s?(id|name)?"
)
# Headings such as "friend" or "lender", which name a node by its relation to another of its kind.
RELATIVE = re.compile(
    r".*(friend|follow|neighbou?r|contact|partner|parent|child|cit(ing|ed)|call|lend|borrow|creditor"
    r"|debtor|porter|head|tail|boss|advis|mentor|alter|nomin|source|target|from|sender|peer|other).*"
)
_MEMBER = re.compile(
    r"(node|vertex|member|person|user|actor|author|student|individual)s?(id|name)?"
)
_GROUP = re.compile(
    r"((hyper)?edge|group|simplex|committee|team|class|club|household|event|paper|board)s?(id|name)?"
)
# Headings of an end which suggest that the edges are directed.
ONE_WAY = re.compile(
    r"(caller|callee|sender|follow(er|ee)|citing|lender|creditor|exporter)(id|name)?"
)
# Headings of a column that divides the data into separate networks.
PART = re.compile(
    r"(village|school|class(room)?|group|community|site|part|graph|network|city)(id|name|no|number)?"
)
# What may stand before the number in the heading of one period's flags, as in "X2001" or "wave_3".
_PERIOD_STEM = re.compile(
    rf"|{TIME.pattern}|[xymw]|yr|fy|round|(is|has)?(adopt[a-z]*|active|status|infected|use[sd]?)"
)
# Headings that count things: a plural such as "friends", or "n_posts" or "follower_count".
COUNT = re.compile(r".*[^su]s|.+(count|total)|(num|numberof|count|total).+")
CENSORED = re.compile(r"(is|right)?censor(ed)?")
_WHEN = r"(time(stamp)?|date(time)?|day|at|ts|t)?"
# The headings that suggest each role of a column of edges, with the surest pattern first.
HEADINGS = {
    role: tuple(map(re.compile, patterns))
    for role, patterns in {
        "weight": ("(edge)?weights?", WEIGHT.pattern),
        "duration": (r"(contact|call)?(duration[a-z]{0,14}|dur)",),
        "end": (rf"{_WHEN}(end(ed|s)?|stop|until|finish|terminus|offset){_WHEN}",),
        "clock": (".*",),
        "time": (
            rf"ts?|{_WHEN}(start(ed|s)?|begin|onset){_WHEN}|(unix)?(time|date)(time|stamps?)?",
            r"(start|unix)?(time|date)(?!zone|s[a-z]).*|.*(time|timestamp|date)",
            "year|month|week|day|step|wave|period",
        ),
        "target_layer": (r"(target|to|dst)layer(id)?|layer(id)?(2|b|to|target)",),
        "layer": (
            LAYER.pattern,
            r"(source|from|src)layer(id)?|layer(id)?(1|a|from|source)",
            KIND.pattern,
        ),
    }.items()
}


def period_in_heading(heading: str, any_stem: bool = False) -> str:
    """The number or date of the period that a heading such as "t3" names, or "" if it names none.

    The word before the number must suggest a time or an adoption, unless `any_stem` is set.
    """
    if is_date(heading):
        return heading
    found = re.fullmatch(r"(\D*)(\d+)(\.0)?", heading)
    if found and (any_stem or _PERIOD_STEM.fullmatch(normalized_name(found[1]))):
        return found[2]
    return ""


def are_id_and_name(first: str, second: str) -> bool:
    """Whether two headings describe the same node, as nodeID and nodeName do."""
    stem = normalized_name(first).removesuffix("id")
    return stem != normalized_name(first) and normalized_name(second) in (
        f"{stem}name",
        f"{stem}label",
    )


def membership(names: list[str]) -> tuple[int, int] | None:
    """The positions of the one heading like "person" and the one like "group", or None."""
    plain = [normalized_name(name) for name in names]
    nodes, groups = (
        [i for i, name in enumerate(plain) if kind.fullmatch(name)] for kind in (_MEMBER, _GROUP)
    )
    return (nodes[0], groups[0]) if len(nodes) == len(groups) == 1 else None


def head_different_kinds(first: str, second: str) -> bool:
    """Whether two headings name different kinds of thing: userID and bandID, or uid and mid."""
    if named_ends([first, second]) or are_twins(first, second):
        return False
    plain = [normalized_name(name) for name in (first, second)]
    if plain[0].startswith("source") and plain[1].startswith("target"):
        plain = [plain[0].removeprefix("source"), plain[1].removeprefix("target")]
    stems = [re.sub(r"(\d|id|name|code|no|number)+$", "", name) for name in plain]
    if min(map(len, stems)) < 3:
        return plain[0] == "uid" and re.fullmatch("[^uv]id", plain[1]) is not None
    return not any(
        stem in other or RELATIVE.fullmatch(stem) for stem, other in (stems, stems[::-1])
    )


def is_node_heading(name: str) -> bool:
    """Whether a heading is a noun for a node, such as "person" or "bank_id"."""
    return _NODE_NOUN.fullmatch(normalized_name(name)) is not None


def are_node_headings(names: list[str]) -> bool:
    """Whether the first two cells of a row are both nouns for nodes, or are u and v, or i and j."""
    plain = [normalized_name(name) for name in names[:2]]
    return len(plain) == 2 and (
        all(map(_NODE_NOUN.fullmatch, plain)) or plain in (["u", "v"], ["i", "j"])
    )
