"""Cascades with one on each line, as NetInf (Gomez-Rodriguez, Leskovec and Krause 2010) has."""

import re

import numpy as np

from cascadence._cells import to_value
from cascadence._network.labels import Labels
from cascadence._reading.streams import Content
from cascadence._reading.tables.find_node_table import find_labels


def cascades_by_line(content: Content, known: Labels) -> list[tuple[int, list[str]]] | None:
    """Each line and its words, if every line is a cascade: node, time, node, time and so on. As in
    NetInf's files, a list of nodes and a blank line may come first, and "ID;" before a line."""
    lines = list(enumerate(content.data.decode().splitlines(), 1))
    blank = next((i for i, (_, text) in enumerate(lines) if not text.strip()), 0)
    listed = all(len(text.split(",")) == 2 for _, text in lines[:blank])
    if blank and listed and any(text.count(",") > 2 for _, text in lines[blank:]):
        lines = lines[blank:]
    texts = [
        (line, re.sub(r"^[^,;\s]*;(?=[^;]*,[^;]*$)", "", text.strip())) for line, text in lines
    ]
    found = [
        (line, re.split(r"[\s,;:]+", text.rstrip(",; ")))
        for line, text in texts
        if text and text[0] not in "#%"
    ]
    if max((len(words) for _, words in found), default=0) < 4:
        return None
    lengths = {len(words) for _, words in found}
    are_odd = len(lengths) > 1 and all(length % 2 for length in lengths)
    if are_odd and all((find_labels(known, [w[0], *w[1::2]]) >= 0).all() for _, w in found):
        raise content.error(
            "the first node of this cascade has no time; give it one, such as 0", found[0][0]
        )
    for _, words in found:
        labels, times = words[::2], words[1::2]
        if len(labels) != len(times) or np.isnan([to_value(time) for time in times]).any():
            return None
        if len(set(labels)) < len(labels) or (find_labels(known, labels) < 0).mean() > 0.5:
            return None
    return found
