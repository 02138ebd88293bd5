"""Cascades with one on each line, as NetInf (Gomez-Rodriguez, Leskovec and Krause 2010) has."""

import re

import numpy as np

from cascadence._cells import to_value
from cascadence._network.labels import Labels
from cascadence._reading.streams import Content
from cascadence._reading.tables.find_node_table import find_labels

_CASCADE_ID = re.compile(r"^[^,;\s]*;(?=[^;]*,[^;]*$)")  # the "7;" of "7;a,0,b,3"


_SAMPLED_BYTES, _FEWEST_LINES = 2**18, 1000  # of a long text, for telling a table quickly


def cascades_by_line(content: Content, known: Labels) -> list[tuple[int, list[str]]] | None:
    """Each line's number and words if every line is "node time node time ...", and otherwise None.

    As in NetInf's files, a list of nodes and a blank line may come first, and a line may begin with
    the cascade's id and a semicolon. `known` are the network's labels, by which nodes are
    recognised.
    """
    if _is_plain_table(content):
        return None
    lines = list(enumerate(content.data.decode().splitlines(), 1))
    blank = next((i for i, (_, text) in enumerate(lines) if not text.strip()), 0)
    lists_nodes = all(len(text.split(",")) == 2 for _, text in lines[:blank])
    if blank and lists_nodes and any(text.count(",") > 2 for _, text in lines[blank:]):
        lines = lines[blank:]
    found = []
    for line, text in lines:
        text = _CASCADE_ID.sub("", text.strip())
        if text and text[0] not in "#%":
            found.append((line, re.split(r"[\s,;:]+", text.rstrip(",; "))))
    lengths = {len(words) for _, words in found}
    if max(lengths, default=0) < 4:  # no line has two adoptions
        return None
    has_header = find_labels(known, found[0][1][:1])[0] < 0
    if has_header and all(to_value(word) in (0, 1) for _, words in found[1:] for word in words[1:]):
        return None  # a table of flags under a header such as "id,1,2,3"
    # Some data sets give the root of a cascade no time: "root node time node time ...".
    are_odd = len(lengths) > 1 and all(length % 2 for length in lengths)
    if are_odd and all((find_labels(known, [w[0], *w[1::2]]) >= 0).all() for _, w in found):
        raise content.error(
            "the first node of this cascade has no time; give it one, such as 0", found[0][0]
        )
    return found if all(_is_cascade(words, known) for _, words in found) else None


def _is_plain_table(content: Content) -> bool:
    """A quick test for a long text, so that a table of a million rows is not split into words.

    Cascades differ in length, and the first lines of a table do not. A list of nodes does not
    either, but it ends in a blank line.
    """
    head = content.data[:_SAMPLED_BYTES]
    if len(head) == len(content.data) or re.search(rb"\n\s*\n\s*\S", content.data):
        return False
    lines = [line for line in head.splitlines()[:-1] if line[:1] not in b"#%"]
    counts = [{line.count(mark) for line in lines} for mark in b",\t; "]
    return len(lines) > _FEWEST_LINES and any(len(each) == 1 and min(each) > 1 for each in counts)


def _is_cascade(words: list[str], known: Labels) -> bool:
    """Whether the words alternate between distinct labels, most of them known, and numbers."""
    labels, times = words[::2], words[1::2]
    if len(labels) != len(times) or np.isnan([to_value(time) for time in times]).any():
        return False
    return len(set(labels)) == len(labels) and (find_labels(known, labels) < 0).mean() <= 0.5
