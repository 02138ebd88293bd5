"""The table that a sweep gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence import _notebook
from cascadence._arrays import Array
from cascadence._errors import show
from cascadence._results.result import Columns, Result
from cascadence._results.terminal import aligned
from cascadence._sweeps.line import Recipe
from cascadence._writing.files import PathLike, csv_text, json_text, plain, write_text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep(Result):
    """A tidy table, with a row for each point of the grid and each method. `table["rho"]` is a
    column as an array, and `str` gives the table.

    The columns are the grid's parameters, then `method`, `rho`, `stderr` (NaN for a theory),
    `converged`, `cascade_value` (that of `cascade_condition`; for a simulation, by the default
    theory) and `error` (empty unless the point failed). A sweep that simulates, or has neither
    `seeds` nor a `seed_fraction`, also has `cascade_probability`. For a simulation that is the
    share of runs that reached the cutoff. For a theory it is the chance that one random seed goes
    global, or one of `seed_count`. With `record`, `time_to_cutoff` is the mean time that those runs
    took.

    `to_pandas` has the same table.

    Attributes
    ----------
    grid : dict from name to values
    rows : tuple of dict
    parameters : dict
        The settings that all rows share.
    """

    grid: dict[str, list[Any]]
    rows: tuple[dict[str, Any], ...]
    parameters: dict[str, Any]
    # For each row, the standard errors of columns other than rho. Pickles before 0.4 have none.
    _stderrs: tuple[dict[str, float], ...] = ()
    # With this, plots solve between the rows. It may hold the caller's functions, so it is not
    # pickled.
    _recipe: Recipe | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_recipe"}

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns' names."""
        return tuple(self.rows[0])

    @property
    def failures(self) -> tuple[dict[str, Any], ...]:
        """The rows that hold an error."""
        return tuple(row for row in self.rows if row["error"])

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
            raise KeyError(f"no column {show(column)}; there are {', '.join(self.columns)}")
        return np.array([row[column] for row in self.rows])

    def __len__(self) -> int:
        return len(self.rows)

    def to_csv(self, path: PathLike) -> None:
        """Write the table as CSV, with a row of column names.

        Parameters
        ----------
        path : path

        Raises
        ------
        InputError
            If the file cannot be written. An earlier one is then left as it was.

        Examples
        --------
        >>> table = sweep([(0, 1)], 0.5, {"seed_fraction": [0.5]})
        >>> table.to_csv("table.csv")
        >>> open("table.csv").readline()[:24]
        'seed_fraction,method,rho'
        """
        write_text(path, csv_text(self.columns, (row.values() for row in self.rows)))

    def to_json(self, path: PathLike) -> None:
        """Write the table as JSON, with the grid and the shared parameters.

        Parameters
        ----------
        path : path

        Raises
        ------
        InputError
            If the file cannot be written. An earlier one is then left as it was.

        Examples
        --------
        >>> table = sweep([(0, 1)], 0.5, {"seed_fraction": [0.5]})
        >>> table.to_json("table.json")
        >>> import json
        >>> json.load(open("table.json"))["grid"]
        {'seed_fraction': [0.5]}
        """
        write_text(path, json_text(self.parameters, {"grid": self.grid, "rows": self.rows}))

    def _cells(self, most: int | None = None) -> list[list[str]]:
        """The headings and the first `most` rows as text. "error" is left out if nothing failed."""

        def cell(value: Any) -> str:
            if value is None:
                return ""
            return f"{value:.6g}" if isinstance(value, float) else str(value)

        names = [name for name in self.columns if name != "error" or self.failures]
        return [names, *([cell(plain(row[name])) for name in names] for row in self.rows[:most])]

    def __str__(self) -> str:
        return aligned(self._cells())

    def _table(self) -> tuple[str | None, Columns]:
        return None, {name: [row[name] for row in self.rows] for name in self.columns}

    def _view(self) -> list[str]:
        names, *rows = self._cells(_notebook.MOST_ROWS)
        title = f"Sweep of {len(self):,} rows, {len(self.failures):,} failed"
        return [title, _notebook.table(names, rows, len(self))]

    def __repr__(self) -> str:
        names = ", ".join(self.grid)
        return f"<Sweep over {names}: {len(self):,} rows, {len(self.failures):,} failed>"
