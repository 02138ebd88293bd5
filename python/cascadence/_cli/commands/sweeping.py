"""The command `sweep`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import cascadence as cc
from cascadence._cli import figures, specs
from cascadence._cli.commands.shared import attributes, inputs, listed, options
from cascadence._cli.output import Findings
from cascadence._errors import InputError, show
from cascadence._sweeps.planning import VARIABLE, threshold_fields


def sweep(args: Namespace) -> Findings:
    grid = specs.grid(args.vary)
    source, thresholds = inputs(args)
    names = source.names + thresholds.names
    if lacking := [name for name in names if name not in grid]:
        raise InputError(f"{show(lacking[0])} needs values: --vary {lacking[0]}=FIRST:LAST:COUNT")
    if unused := [name for name in grid if name not in (*names, *VARIABLE, *threshold_fields())]:
        raise InputError(f"--vary {unused[0]}: neither NETWORK nor --threshold holds that name")
    with _client(args.scheduler) as client:
        table = cc.sweep(
            source.as_argument(),
            thresholds.as_argument(),
            grid,
            methods=listed(args.method),
            cascade_value=not args.no_cascade_value,
            client=client,
            **options(args, source),
            **attributes(args, "nodes", "samples", "cutoff", "checkpoint", "threads"),
        )
    fields = attributes(table, "grid", "rows")
    found = Findings.of(table, str(table), fields, partial(figures.sweep, table))
    return replace(found, status=1 if table.failures else 0)


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    """A Dask client for the scheduler at this address, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: conda install distributed") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {show(address)}: {error}") from None
    with client:
        yield client
