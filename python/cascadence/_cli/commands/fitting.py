"""The command `fit`."""

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

from cascadence._cli import figures, specs
from cascadence._cli.flags import FLAGS
from cascadence._cli.output import Findings, tell
from cascadence._cli.specs.words import one_number
from cascadence._errors import warn_unused
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.read import Reading, TimeOptions, read_study
from cascadence._fitting.exposure import person_periods
from cascadence._fitting.fit import fit_study
from cascadence._fitting.result import findings, listed
from cascadence._methods.method import Resources
from cascadence._reading.times import PropertyName
from cascadence._results.terminal import aligned

_SHOWN_ROWS = 10


def _observed(args: Namespace, **more: Any) -> Reading:
    source = specs.topology(args)
    net = specs.network_of(source, args.command)
    columns = specs.roles(args.time_columns, "--time-columns") if args.time_columns else {}
    end = args.end and args.end.split(",")
    times = [
        PropertyName(text.partition(":")[2])
        if text.startswith("property:")
        else text.removeprefix("file:")
        for text in args.times
    ]
    options = TimeOptions(
        end=end[0] if end and len(end) == 1 else end,
        period=args.period,
        columns=columns,
        never=args.never,
        time_format=args.time_format,
        encoding=args.encoding,
    )
    return read_study(net, times, options, covariates=_names(args.covariates), **more)


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in text.split(",")] if text else []


def exposure(args: Namespace) -> Findings:
    study = _observed(args).study
    table = person_periods(study, history_of(study, every_node=True).by_step(), args.period)
    columns = {name: each.tolist() for name, each in table.items()}
    rows = list(zip(*columns.values(), strict=True))
    text = aligned([tuple(columns), *(tuple(map(str, row)) for row in rows[:_SHOWN_ROWS])])
    return Findings(
        f"{text}\n{len(rows):,} rows in all; -o FILE.csv saves them",
        columns,
        table=(tuple(columns), rows),
    )


def fit(args: Namespace) -> Findings:
    fade = "fit" if args.fade == "fit" else one_number(args.fade, "--fade")
    known = _names(args.threshold_covariates)
    reading = _observed(args, threshold_covariates=known, groups=args.groups, fade=fade)
    net, resources = reading.study.network, Resources(progress=None)
    result = fit_study(reading, args.family, args.by_step, args.waves, args.rng, resources)
    if notes := (*net.notes, *result.notes):
        tell("note", "; ".join(notes))
    names = ("exposure_effect", "undetermined", "log_likelihood", "checks", "verdict", "notes")
    # In a result file, "parameters" are those of the command.
    fields: dict[str, Any] = {
        "estimates": result.parameters,
        **{name: getattr(result, name) for name in names},
    }
    # An end with no bound is null.
    fields["intervals"] = {
        name: np.where(np.isinf(ends), np.nan, ends) for name, ends in result.intervals.items()
    }
    fields["rivals"] = {name: vars(rival) for name, rival in result.rivals.items()}
    text, ahead = findings(result), None
    if args.forecast is None:
        unused = ["--rng"] if args.rng is not None and not args.waves else []
        warn_unused(
            ["--runs"] if args.runs != FLAGS["--runs"]["default"] else [], "it is for --forecast"
        )
        warn_unused(unused, "only --forecast and --waves draw numbers")
    else:
        ahead = result.forecast(args.forecast, runs=args.runs, rng=args.rng)
        fields["forecast"] = {
            name: getattr(ahead, name)
            for name in ("observed", "trajectory", "low", "high", "node_probability")
        }
        fields["labels"] = net.labels
        steps = zip(fields["forecast"]["trajectory"], ahead.low, ahead.high, strict=True)
        rows = [
            (f"+{i}", f"{rho:.4f}", f"{low:.4f} to {high:.4f}")
            for i, (rho, low, high) in enumerate(steps)
        ]
        text += "\n\n" + aligned([("step", "forecast", "95% of runs"), *rows])
    table = (("parameter", "estimate", "low", "high"), listed(result))
    return Findings(text, fields, table=table, draw=partial(figures.fit, result, ahead))
