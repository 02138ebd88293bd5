"""New networks from old: projected, with other edges, with other times, or rewired.

Each function takes a network's internals and returns the draft of the new network.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arguments import Rng, generator, random_key
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, count_of, show, warn
from cascadence._network.contacts import Contacts
from cascadence._network.draft import Draft
from cascadence._network.internals import Internals
from cascadence._runtime import options, require_memory
from cascadence._time import Time, as_ticks, is_duration

_BYTES_PER_PAIR = 100.0  # peak memory for each edge of a projection, while it is made
_EDGES_IN_A_SWAP = 2


def projected(inner: Internals[Any]) -> Draft:
    """The clique expansion of a hypergraph: a pair weighs the number of hyperedges it shares."""
    from scipy import sparse

    hyperedges, num_nodes = inner.hyperedges, inner.graph.num_nodes
    if hyperedges is None:
        raise InputError("projected needs a hypergraph; load one with hyperedges=True")
    pairs = min((hyperedges.sizes**2.0).sum(), float(num_nodes) ** 2) / 2
    require_memory(_BYTES_PER_PAIR * pairs, f"the projection has up to {pairs:,.0f} edges, which")
    entries = (np.ones(len(hyperedges.members)), (hyperedges.members, hyperedges.of_member))
    incidence = sparse.csr_array(entries, (num_nodes, inner.num_edges))
    shared = sparse.triu(incidence @ incidence.T, 1)
    return replace(
        inner.rows(),
        ends=np.column_stack((shared.row, shared.col)),
        weights=shared.data,
        hyperedge_of=None,
        notes=("projected the hyperedges",),
    )


def with_added_edges(inner: Internals[Any], ends: Array, weights: Floats | None) -> Draft:
    """Append edges. If only the old or only the new ones have weights, the others weigh 1."""
    if inner.layers is not None or inner.has_contacts:
        raise InputError(
            "a new edge has no layer or time; take the union first, with load(network, "
            "layers=False, contacts=False)"
        )
    old = inner.draft()
    if weights is not None or old.weights is not None:
        old_weights = np.ones(len(old.ends)) if old.weights is None else old.weights
        new_weights = np.ones(len(ends)) if weights is None else weights
        weights = np.concatenate((old_weights, new_weights))
    notes = (f"added {count_of(len(ends), 'edge')}",)
    return replace(old, ends=np.concatenate((old.ends, ends)), weights=weights, notes=notes)


def between(rows: Draft, contacts: Contacts, start: Time, end: Time) -> Draft:
    """Keep the contacts with start <= time < end."""
    assert rows.times is not None
    for name, time in (("start", start), ("end", end)):
        if is_duration(time) and rows.times.dtype.kind == "M":
            raise InputError(f"{name} must be a date, as the times are, not {show(time)}")
    ticks = as_ticks(rows.times)[0]
    inside = contacts.from_time("start", start, ticks) & ~contacts.from_time("end", end, ticks)
    return rows.with_rows(inside)


def shuffled(rows: Draft, contacts: Contacts, rng: Rng) -> Draft:
    """Permute the times among the contacts, the usual null model of a temporal network."""
    if rows.layer_of is None and rows.weights is None:
        # A contact that the source lists twice must not be dealt two different times.
        rows = rows.with_rows(contacts.rows)
    assert rows.times is not None
    return replace(
        rows, times=generator(rng).permutation(rows.times), notes=("shuffled the times",)
    )


def rewired(inner: Internals[Any], rng: Rng, fraction: float) -> Draft:
    """Degree-preserving double-edge swaps (Maslov and Sneppen 2002), within each part.

    Only the share `fraction` of the edges takes part. A part is one of the separate networks, such
    as villages, that were loaded as one.
    """
    draft = inner.rows() if inner.hyperedges else inner.draft()
    if inner.parts or fraction < 1:  # several draws follow, and all must come from one stream
        rng = generator(rng)
    if fraction < 1:  # the core swaps only the first rows, so put a random sample there
        draft = draft.with_rows(generator(rng).permutation(len(draft.ends)))
    part_starts = np.zeros(0, dtype=int)
    if inner.parts:
        part_of_row = inner.parts.of_node[draft.ends[:, 0]]
        order = np.argsort(part_of_row, kind="stable")
        draft = draft.with_rows(order)
        part_starts = np.flatnonzero(np.diff(part_of_row[order])) + 1

    ends, directed = draft.ends, inner.graph.directed
    if draft.hyperedge_of is not None:  # rewire the arcs from each member to its hyperedge
        ends = np.column_stack((ends[:, 0], inner.graph.num_nodes + draft.hyperedge_of))
        directed = True
    by_part = np.split(ends, part_starts)
    movable = _movable_edges(np.array([len(part) for part in by_part]), fraction, rng)
    swapped = [
        _core.rewire(part, count, directed, random_key(rng), options())
        for part, count in zip(by_part, movable, strict=True)
    ]
    ends = np.concatenate(swapped).reshape(-1, 2)
    if inner.hyperedges:
        ends = ends[:, [0, 0]]
    return replace(draft, ends=ends, notes=("rewired at random",))


def _movable_edges(sizes: Array, fraction: float, rng: Rng) -> list[int]:
    """How many of each part's edges take part in the swaps, given the parts' numbers of edges.

    Rounding each part's share to the nearest integer would err the same way in all of many small
    parts, and one edge alone cannot be swapped. So each share is rounded at random, without bias,
    and one below two edges is rounded to two or to none.
    """
    wanted = fraction * sizes
    if len(sizes) == 1 or fraction == 1:
        counts = np.rint(wanted)
    else:
        unit = np.where(wanted < _EDGES_IN_A_SWAP, _EDGES_IN_A_SWAP, 1)
        counts = unit * np.floor(wanted / unit + generator(rng).random(len(sizes)))
        counts = np.minimum(counts, sizes)
    if 0 < fraction < 1 and counts.max() < _EDGES_IN_A_SWAP:
        warn(
            f"fraction={fraction:g} of {count_of(int(sizes.sum()), 'edge')} leaves no two to swap "
            "with each other, so nothing is rewired; give a larger fraction"
        )
    return [int(count) for count in counts]
