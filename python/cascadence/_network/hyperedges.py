"""Groups of nodes of any size, as a list of memberships."""

from typing import NamedTuple, Self

import numpy as np

from cascadence._arrays import Array


class Hyperedges(NamedTuple):
    """The members of all hyperedges in one flat array, and the size of each hyperedge."""

    sizes: Array
    members: Array  # positions of nodes, hyperedge after hyperedge, and rising within each

    @classmethod
    def of(cls, nodes: Array, hyperedges: Array) -> Self:
        """Build from parallel arrays of (node, hyperedge) memberships, in any order and with
        repeats."""
        keys = np.unique(hyperedges.astype(np.int64) << 32 | nodes)
        sizes = np.bincount(keys >> 32)
        return cls(sizes[sizes > 0], (keys & 0xFFFFFFFF).astype(np.int32))

    @property
    def of_member(self) -> Array:
        """The number of the hyperedge to which each entry of `members` belongs."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    def distinct(self) -> Self:
        """Drop each hyperedge that has the same members as an earlier one."""
        starts, kept = np.cumsum(self.sizes) - self.sizes, np.zeros(len(self.sizes), dtype=bool)
        by_size = np.argsort(self.sizes, kind="stable")
        for alike in np.split(by_size, np.flatnonzero(np.diff(self.sizes[by_size])) + 1):
            if len(alike):
                # Hyperedges of one size form a matrix, whose rows are compared as bytes.
                rows = self.members[starts[alike, None] + np.arange(self.sizes[alike[0]])]
                kept[alike[np.unique(rows.view(f"V{rows[0].nbytes}"), return_index=True)[1]]] = True
        return type(self)(self.sizes[kept], self.members[np.repeat(kept, self.sizes)])
