"""Joining the points at which curves cross the lines of a grid, as marching squares does.

Matplotlib's contours need a field that is continuous. A line of jumps has none, and may end.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats

Square = tuple[int, int]  # the column and row of its lower left corner


class Mark(NamedTuple):
    """A point at which a curve crosses the side that two squares of the grid share."""

    point: tuple[float, float]
    squares: tuple[Square, Square]
    is_checked: bool


def joined(marks: list[Mark], to_screen: Callable[[Floats], Floats]) -> list[Floats]:
    """The curves, each as an array of points. A mark that joins no other is a curve of one."""
    if not marks:
        return []
    points = np.array([mark.point for mark in marks], dtype=float)
    neighbours = _neighbours(marks, to_screen(points))
    curves = []
    seen: set[int] = set()
    # Open curves are followed from an end. What remains after them are closed ones.
    for start in sorted(range(len(marks)), key=lambda i: len(neighbours[i])):
        if start in seen:
            continue
        path = [start]
        seen.add(start)
        while onward := [i for i in neighbours[path[-1]] if i not in seen]:
            path.append(onward[0])
            seen.add(onward[0])
        if len(path) > 2 and start in neighbours[path[-1]]:
            path.append(start)
        curves.append(points[path])
    return curves


def _neighbours(marks: list[Mark], on_screen: Floats) -> list[list[int]]:
    """Within each square, the marks on different sides are paired, the nearest first."""
    in_square = defaultdict(list)
    for i, mark in enumerate(marks):
        for square in mark.squares:
            in_square[square].append(i)
    neighbours: list[list[int]] = [[] for _ in marks]
    for members in in_square.values():
        pairs = [
            (i, j) for i, j in combinations(members, 2) if marks[i].squares != marks[j].squares
        ]
        pairs.sort(key=lambda pair: float(np.hypot(*(on_screen[pair[0]] - on_screen[pair[1]]))))
        free = set(members)
        for i, j in pairs:
            if i in free and j in free:
                free -= {i, j}
                neighbours[i].append(j)
                neighbours[j].append(i)
    return neighbours
