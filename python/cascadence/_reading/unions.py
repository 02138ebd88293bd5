"""Several networks as one: as layers over the same nodes, or as parts that are kept apart."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects, rank
from cascadence._cells import is_missing
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._network.draft import Draft
from cascadence._network.labels import Labels, integers_if_spelled, label_array
from cascadence._network.network import Network, internals
from cascadence._network.parts import joined, require_distinct
from cascadence._reading.source import Source, categories_of, layers_of, property_array

_SPELLED_ALIKE = "separate: two labels of one part are spelled alike, as 1 and '1' are"


def as_layers(networks: Mapping[Any, Network]) -> Source:
    """Unite networks as the layers of one, with their nodes matched by label."""
    drafts = _drafts(networks)
    labels, positions = drafts[0].labels, []
    for draft in drafts:
        found = Labels(labels.copy()).find(draft.labels)
        new = found < 0
        found[new] = len(labels) + np.arange(np.count_nonzero(new))
        if new.any():
            labels = label_array([*labels.tolist(), *draft.labels[new].tolist()])
        positions.append(found)
    same_nodes = len(labels) == len(drafts[0].labels)
    order = np.arange(len(labels)) if labels.dtype == object or same_nodes else np.argsort(labels)
    new_positions = [np.argsort(order)[found] for found in positions]
    union = _stacked(drafts, labels[order], new_positions)
    if nested := [name for name, network in networks.items() if network.layers is not None]:
        warn(f"each source becomes one layer, so the layers within {show_some(nested)} are merged")
    of_row = np.repeat(np.arange(len(drafts)), [len(draft.ends) for draft in drafts])
    return replace(
        union,
        vertices=drafts[0].vertices if same_nodes else None,
        in_row_order=same_nodes and drafts[0].in_row_order,
        properties=_united_properties(drafts, new_positions, len(labels)),
        part_names=tuple(dict.fromkeys(name for draft in drafts for name in draft.part_names)),
        part_column=drafts[0].part_column,
        layers=layers_of(list(networks), of_row),
        layered=True,
    )


def _united_properties(drafts: list[Draft], positions: list[Array], size: int) -> dict[str, Array]:
    """The vertex properties of all layers. Where two give a node a value, the earlier one counts.

    positions[i] has the new position of each node of drafts[i].
    """
    united: dict[str, Array] = {}
    for key in dict.fromkeys(key for draft in drafts for key in draft.properties):
        values = np.full(size, None)
        for draft, nodes in reversed(list(zip(drafts, positions, strict=True))):
            if key in draft.properties:
                cells = draft.properties[key]
                is_given = np.array([cell is not None and cell == cell for cell in cells.tolist()])
                values[nodes[is_given]] = cells[is_given]
        if (array := property_array(values.tolist())) is not None:
            united[key] = array
    return united


def as_parts(networks: Mapping[Any, Network]) -> Source:
    """Unite networks as disjoint parts of one, with labels such as "north/17"."""
    drafts = _drafts(networks)
    require_distinct(list(networks))
    sizes = [len(draft.labels) for draft in drafts]
    labels = objects(
        label
        for name, draft in zip(networks, drafts, strict=True)
        for label in joined([name] * len(draft.labels), draft.labels)
    )
    if len(set(labels)) < len(labels):
        raise InputError(_SPELLED_ALIKE)
    union = _stacked(drafts, labels, np.split(np.arange(len(labels)), np.cumsum(sizes)[:-1]))
    properties = {}
    for key in dict.fromkeys(key for draft in drafts for key in draft.properties):
        values: list[Any] = []
        for draft in drafts:  # a part that lacks the property has gaps
            values += draft.properties.get(key, np.full(len(draft.labels), None)).tolist()
        properties[key] = property_array(values)
    union = replace(
        union,
        part_names=tuple(networks),
        properties={key: values for key, values in properties.items() if values is not None},
    )
    if lacking := [name for name, network in networks.items() if network.layers is None]:
        if len(lacking) < len(networks):
            warn(f"{show_some(lacking)} has no layers, so those of the other sources are merged")
        return union
    names = list(dict.fromkeys(name for draft in drafts for name in draft.layer_names))
    of_row = [np.array(list(map(names.index, d.layer_names)))[d.layer_of] for d in drafts]
    return replace(union, layers=layers_of(names, np.concatenate(of_row)), layered=True)


def _drafts(networks: Mapping[Any, Network]) -> list[Draft]:
    """Each network's rows, with any layers and times. There must be at least one network."""
    if not networks:
        raise InputError("the mapping of layers or parts is empty")
    return [internals(network).rows() for network in networks.values()]


def _stacked(drafts: list[Draft], labels: Array, positions: list[Array]) -> Source:
    """Concatenate the rows of several drafts over the united `labels`.

    positions[i] has the new position of each node of drafts[i].
    """
    weights = [np.ones(len(d.ends)) if d.weights is None else d.weights for d in drafts]
    counted = [d.weights is None or any("how often" in note for note in d.notes) for d in drafts]
    if any(counted) and not all(counted):
        warn(
            "only some of the sources have weights; in the others an edge weighs 1 each time that "
            "it is listed"
        )
    times = [draft.times for draft in drafts if draft.times is not None]
    if len({each.dtype.kind.replace("f", "i") for each in times}) > 1:
        raise InputError("the sources' times mix dates with numbers")
    if 0 < len(times) < len(drafts):
        warn("only some of the sources have timed contacts, so no times are kept")
    own = [draft.hyperedge_of for draft in drafts if draft.hyperedge_of is not None]
    if 0 < len(own) < len(drafts):
        raise InputError("some of the sources are hypergraphs, and some are graphs")
    # Shift each source's numbers of hyperedges past those of the sources before it.
    firsts = np.cumsum([0, *map(len, own)])
    numbered = [each + first for each, first in zip(own, firsts, strict=False)]
    return Source(
        labels,
        np.concatenate([new[d.ends] for new, d in zip(positions, drafts, strict=True)]),
        any(draft.directed for draft in drafts),
        weights=None if all(d.weights is None for d in drafts) else np.concatenate(weights),
        times=np.concatenate(times) if len(times) == len(drafts) else None,
        hyperedge_of=np.concatenate(numbered) if own else None,
        mutual=np.repeat([not d.directed for d in drafts], [len(d.ends) for d in drafts]),
    )


def separated(source: Source) -> Source:
    """Split the nodes by the column that has the role "part": the same id in two parts is two
    nodes."""
    if (column := source.role("part")) is None:
        return source
    texts, of_row = categories_of(source.edge_cells[column]())
    if lacking := [i for i, text in enumerate(texts) if is_missing(text)]:
        row = int((of_row == lacking[0]).argmax())
        raise InputError(
            f"{source.where(row)}: {show(column)} names no part, but is {show(texts[lacking[0]])}"
        )
    names = integers_if_spelled(objects(texts))
    if names.dtype != object:
        names, order = np.unique(names, return_inverse=True)
        of_row = order[of_row]
    require_distinct(names.tolist())
    # Each pair of a part and an id that occurs becomes a node.
    size = len(source.labels)
    keys, ends = np.unique(source.ends + size * of_row[:, None], return_inverse=True)
    part, node = np.divmod(keys, size)
    labels = objects(joined(names[part].tolist(), source.labels[node].tolist()))
    if len(set(labels)) < len(labels):
        raise InputError(_SPELLED_ALIKE)
    if source.hyperedge_of is not None:
        source = replace(source, hyperedge_of=rank(source.hyperedge_of * len(names) + of_row)[1])
    note = f"kept {count_of(len(names), 'part')} apart, by {show(column)}"
    return replace(
        source.with_nodes_at(node).mark_used(column).with_notes(note),
        labels=labels,
        ends=ends.reshape(-1, 2),
        vertices=None,
        name_candidates={},
        part_names=tuple(names.tolist()),
        part_column=column,
    )
