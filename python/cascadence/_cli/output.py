"""What a command found, and its way to the terminal and to files."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import InputError, printable
from cascadence._network.network import Network
from cascadence._results.result import NodeResult, Result
from cascadence._writing import files

_NOT_PARAMETERS = ("json", "output", "plot", "threads", "checkpoint", "scheduler", "words")


@dataclass(frozen=True)
class Findings:
    """A command's result, in every form in which it may be printed or saved."""

    text: str
    fields: dict[str, Any]  # for JSON, under the names of the result's attributes
    network: Network | None = None
    per_node: dict[str, Array] = field(default_factory=dict)  # for graph files, and by default CSV
    table: tuple[Sequence[str], Iterable[Iterable[Any]]] | None = None  # for CSV
    draw: Callable[[Any], object] | None = None  # on a Matplotlib figure
    status: int = 0

    @classmethod
    def of(
        cls,
        result: Result,
        text: str,
        fields: dict[str, Any],
        draw: Callable[[Any], object] | None = None,
    ) -> "Findings":
        """Findings that use the result's own table. If that has a row for each node, its columns
        are added to the JSON fields too."""
        network, columns = result._nodes() if isinstance(result, NodeResult) else (None, {})
        if network is None:
            return cls(text, fields, table=None if columns else result._rows_for_file(), draw=draw)
        per_node = {name: np.asarray(each) for name, each in columns.items() if each is not None}
        fields = {**fields, "labels": network.labels, **per_node}
        return cls(text, fields, network, per_node, draw=draw)


def tell(kind: str, message: object) -> None:
    """Print a note, warning or error as one line on standard error."""
    print(f"cascadence: {kind}: {printable(' '.join(str(message).splitlines()))}", file=sys.stderr)


def deliver(findings: Findings, args: Namespace) -> None:
    """Save the files that the flags ask for, and print the result as text or JSON."""

    def json_text() -> str:
        parameters = {k: v for k, v in vars(args).items() if k not in _NOT_PARAMETERS}
        return files.json_text(parameters, findings.fields)

    # Save before printing, since a closed pipe ends the command. Print even if saving fails.
    try:
        if args.output:
            _save(findings, args.output, json_text)
        if getattr(args, "plot", None) and findings.draw:
            _save_plot(findings.draw, args.plot)
    finally:
        text = json_text() if args.json else printable(findings.text, "\n") + "\n"
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))


def _save(findings: Findings, path: str, json_text: Callable[[], str]) -> None:
    """Write the findings in the format that the path's suffix names."""
    suffix, network = Path(path).suffix.lower(), findings.network
    if suffix == ".json":
        files.write_text(path, json_text())
    elif suffix == ".csv" and findings.table:
        files.write_text(path, files.csv_text(*findings.table))
    elif network is None:
        raise InputError(f"-o {path}: an ensemble has no nodes to save; use .csv or .json")
    elif suffix == ".csv":
        columns = {"label": network.labels, **findings.per_node}
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        files.write_text(path, files.csv_text(list(columns), rows))
    else:
        (files.write_gt if suffix == ".gt" else files.write_graphml)(
            path, network, findings.per_node
        )


def _save_plot(draw: Callable[[Any], object], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    draw(figure)
    with files.atomic(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=150)
