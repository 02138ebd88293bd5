"""Results as small tables, for Jupyter."""

import html
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import printable

MOST_ROWS = 10
# Otherwise Jupyter would typeset what stands between two dollar signs in a label.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def shown(title: str, *parts: str) -> str:
    """A result's whole HTML. The parts come from the functions below, which escape all text."""
    return f'<div class="{_NO_MATHEMATICS}"><b>{_cell(title)}</b>{"".join(parts)}</div>'


def remark(text: str) -> str:
    return f"<p>{_cell(text)}</p>"


def facts(values: Mapping[str, object]) -> str:
    """An HTML table of names and values, without the values that are None."""
    rows = (
        f"<tr><th>{_cell(name)}</th><td>{_cell(value)}</td></tr>"
        for name, value in values.items()
        if value is not None
    )
    return f"<table>{''.join(rows)}</table>"


def table(headings: Sequence[str], rows: Iterable[Iterable[object]], total: int = 0) -> str:
    """An HTML table, followed by "and N more" if it shows fewer than `total` rows."""
    lines = ["".join(f"<td>{_cell(value)}</td>" for value in row) for row in rows]
    head = "".join(f"<th>{_cell(heading)}</th>" for heading in headings)
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    more = remark(f"and {total - len(lines):,} more") if total > len(lines) else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"


def nodes(labels: Array, columns: Mapping[str, Array], order: Array | None = None) -> str:
    """An HTML table of the first few nodes in `order`; by default, those highest in the first
    column."""
    if order is None:
        order = np.argsort(-next(iter(columns.values())), kind="stable")
    rows = ((str(labels[i]), *(each[i] for each in columns.values())) for i in order[:MOST_ROWS])
    return table(["node", *columns], rows, len(order))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.6g}"
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return f"{value:,}"
    return "" if value is None else html.escape(printable(value))
