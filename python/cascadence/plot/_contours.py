"""Joining the points at which curves cross the lines of a grid, as marching squares does.

Matplotlib's contours need a field that is continuous. A line of jumps has none, and may end.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats

Square = tuple[int, int]  # the column and row of its lower left corner
_IN_LINE = 0.05  # pixels by which two marks may differ, and still be level or one above the other


class Mark(NamedTuple):
    """A point at which a curve crosses the side that two squares of the grid share."""

    point: tuple[float, float]
    squares: tuple[Square, Square]
    is_checked: bool

    @property
    def is_on_column(self) -> bool:
        """Whether it lies on an upright line of the grid, so that its y was solved for."""
        return self.squares[0][1] == self.squares[1][1]


def joined(marks: list[Mark], to_screen: Callable[[Floats], Floats]) -> list[Floats]:
    """The curves, each as an array of points. A mark that joins no other is a curve of one."""
    if not marks:
        return []
    points = np.array([mark.point for mark in marks], dtype=float)
    on_screen = to_screen(points)
    neighbours = _neighbours(marks, on_screen)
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
        curves.append(_with_corners([marks[i] for i in path], on_screen[path]))
    return curves


def _with_corners(path: list[Mark], on_screen: Floats) -> Floats:
    """The points of a curve, with a right angle where it turns into or out of a straight run.

    Thresholds give boundaries like stairs, since degrees are integers. To join the last mark of a
    level run straight to the first of an upright one would draw a slope that is not there.
    """
    # Two marks on columns form a run if they have the same y, and two on rows if the same x.
    is_in_run = np.zeros(len(path), dtype=bool)
    for i, (mark, following) in enumerate(pairwise(path)):
        axis = int(mark.is_on_column)
        is_in_line = abs(on_screen[i, axis] - on_screen[i + 1, axis]) < _IN_LINE
        if mark.is_on_column == following.is_on_column and is_in_line:
            is_in_run[i : i + 2] = True

    points = [path[0].point]
    for i, (mark, following) in enumerate(pairwise(path)):
        if mark.is_on_column != following.is_on_column and is_in_run[i : i + 2].any():
            on_row, on_column = (following, mark) if mark.is_on_column else (mark, following)
            points.append((on_row.point[0], on_column.point[1]))
        points.append(following.point)
    return np.array(points, dtype=float)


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
