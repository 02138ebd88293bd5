"""Checks of a command's output files, made before the work so that a mistake costs no time."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cascadence._errors import InputError
from cascadence._network import graph_tool
from cascadence._reading.streams import before_reading
from cascadence._writing import files

_TABLES, _GRAPHS, _PLOTS = (".csv", ".json"), (".gt", ".graphml"), (".png", ".pdf", ".svg")
_WITHOUT_NODES = (
    "sweep",
    "tipping",
    "transitions",
    "critical",
    "ties",
    "fit",
    "exposure",
    "compare-seeds",
)


@contextmanager
def checked_destinations(args: Namespace) -> Iterator[None]:
    """Check that each output file can be written, and is named once. Within the block, reading one
    of them as an input, even through a link, is an error."""
    targets: dict[Path, str] = {}
    for flag, path, suffixes in (
        ("-o", args.output, _TABLES + _GRAPHS * (args.command not in _WITHOUT_NODES)),
        ("--times", getattr(args, "times_file", None), (".csv",)),
        ("--plot", getattr(args, "plot", None), _PLOTS),
        ("--checkpoint", getattr(args, "checkpoint", None), ()),
    ):
        if path is None:
            continue
        suffix = Path(path).suffix.lower()
        if suffixes and suffix not in suffixes:
            raise InputError(f"{flag} {path}: the name must end in {', '.join(suffixes)}")
        if (target := files.writable(path)) in targets:
            raise InputError(
                f"{targets[target]} would overwrite the file of {flag}; choose another name"
            )
        targets[target] = f"{flag} {path}"
        if suffix == ".gt":
            graph_tool.require("writing a .gt file")

    def refuse_if_written(source: Path) -> None:
        for target, words in targets.items():
            if source.resolve() == target or (target.exists() and source.samefile(target)):
                raise InputError(f"{words} would overwrite an input; choose another name")

    with before_reading(refuse_if_written):
        yield
