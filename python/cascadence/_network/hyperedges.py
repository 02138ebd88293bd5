"""Groups of nodes of any size, as a list of memberships."""

from typing import NamedTuple, Self

import numpy as np

from cascadence._arrays import Array


class Hyperedges(NamedTuple):
    sizes: Array
    members: Array  # positions of nodes, hyperedge after hyperedge, and rising within each

    @classmethod
    def of(cls, nodes: Array, hyperedges: Array) -> Self:
        """From memberships in any order, which may repeat."""
        keys = np.unique(hyperedges.astype(np.int64) << 32 | nodes)
        sizes = np.bincount(keys >> 32)
        return cls(sizes[sizes > 0], (keys & 0xFFFFFFFF).astype(np.int32))

    @property
    def of_member(self) -> Array:
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    def distinct(self) -> Self:
        """Without those that have the same members as an earlier one."""
        starts, kept = np.cumsum(self.sizes) - self.sizes, np.zeros(len(self.sizes), dtype=bool)
        by_size = np.argsort(self.sizes, kind="stable")
        for alike in np.split(by_size, np.flatnonzero(np.diff(self.sizes[by_size])) + 1):
            if len(alike):
                rows = self.members[starts[alike, None] + np.arange(self.sizes[alike[0]])]
                kept[alike[np.unique(rows.view(f"V{rows[0].nbytes}"), return_index=True)[1]]] = True
        return type(self)(self.sizes[kept], self.members[np.repeat(kept, self.sizes)])
