"""The commands `fit` and `exposure`."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._cli import figures, specs
from cascadence._cli.flags import FLAGS
from cascadence._cli.output import Findings, tell
from cascadence._cli.specs.nodes import named_and_fraction
from cascadence._cli.specs.words import Template, one_number
from cascadence._errors import InputError, warn_unused
from cascadence._fitting import report
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.person_periods import person_periods
from cascadence._fitting.data.read import Reading, TimeOptions, read_study
from cascadence._fitting.fit import fit_study
from cascadence._fitting.forecast import Forecast, describe_gain
from cascadence._fitting.prediction import predicted
from cascadence._fitting.result import Fit
from cascadence._methods.method import Resources
from cascadence._network.network import Network
from cascadence._reading.times import PropertyName
from cascadence._results.terminal import aligned
from cascadence._searches.choose_seeds import choose_seeds

_SHOWN_ROWS = 10
_FOR_FORECAST = ("seeds", "immune", "choose_seeds", "cascade")
_LEAST_CHANCE = 1e-15  # of an outcome, so that a log loss is finite


def sources_of_times(texts: list[str]) -> list[Any]:
    return [
        PropertyName(text.partition(":")[2])
        if text.startswith("property:")
        else text.removeprefix("file:")
        for text in texts
    ]


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in text.split(",")] if text else []


def _nodes(args: Namespace, network: Network, name: str) -> Any:
    """Those that a flag such as --seeds names, or None."""
    return named_and_fraction(args, Template(lambda: network, ()), name, "", name, "").get(name)


def observed(args: Namespace, **more: Any) -> Reading:
    net = specs.network_of(specs.topology(args), args.command)
    end = args.end and args.end.split(",")
    options = TimeOptions(
        end=end[0] if end and len(end) == 1 else end,
        period=args.period,
        columns=specs.roles(args.time_columns, "--time-columns") if args.time_columns else {},
        never=args.never,
        time_format=args.time_format,
        encoding=args.encoding,
        unobserved=_nodes(args, net, "unobserved"),
    )
    covariates = _names(getattr(args, "covariates", None))
    return read_study(net, sources_of_times(args.times), options, covariates=covariates, **more)


def _long_table(table: dict[str, Array]) -> Findings:
    columns = {name: each.tolist() for name, each in table.items()}
    rows = list(zip(*columns.values(), strict=True))
    text = aligned([tuple(columns), *(tuple(map(str, row)) for row in rows[:_SHOWN_ROWS])])
    return Findings(
        f"{text}\n{len(rows):,} rows in all; -o FILE.csv saves them",
        columns,
        table=(tuple(columns), rows),
    )


def exposure(args: Namespace) -> Findings:
    study = observed(args).study
    history = history_of(study, every_node=True).by_step()
    return _long_table(person_periods(study, history, args.period))


def fit(args: Namespace) -> Findings:
    if args.forecast is None and (given := [n for n in _FOR_FORECAST if vars(args)[n] is not None]):
        raise InputError(
            f"--{given[0].replace('_', '-')} needs --forecast N, the steps to go on for"
        )
    if args.seeds is not None and args.choose_seeds is not None:
        raise InputError("give --seeds or --choose-seeds, and not both")
    reading = observed(
        args,
        threshold_covariates=_names(args.threshold_covariates),
        groups=args.groups,
        fade="fit" if args.fade == "fit" else one_number(args.fade, "--fade"),
    )
    resources = Resources(progress=None)
    result = fit_study(reading, args.family, args.by_step, args.waves, args.rng, resources)
    if notes := (*result.network.notes, *result.notes):
        tell("note", "; ".join(notes))
    text, fields, ahead = report.findings(result), _fields(result), None
    table: Any = (report.COLUMNS, report.table_rows(result))
    if args.forecast is None:
        if args.runs != FLAGS["--runs"]["default"]:
            warn_unused(["--runs"], "it is for --forecast")
        if args.rng is not None and not args.waves and result._record.latent is None:
            warn_unused(["--rng"], "only --forecast, --waves and unobserved nodes draw numbers")
    else:
        ahead, chosen = _forecast(args, result)
        names = ("observed", "trajectory", "low", "high", "node_probability", "gain")
        fields["forecast"] = {name: getattr(ahead, name) for name in names}
        fields["labels"] = result.network.labels
        text += f"\n\n{_forecast_text(ahead)}"
        if chosen is not None:
            fields["seeds"] = chosen
            text += f"\nseeds: {', '.join(map(str, chosen))}"
    if args.predict:
        columns = predicted(result._record, result.network, sources_of_times(args.predict), {})
        scores = scores_of(columns)
        fields["prediction"], table = scores, _long_table(columns).table
        text += (
            f"\n\n{scores['adoptions']:,} adoptions in {scores['rows']:,} rows of --predict, where "
            f"{scores['expected']:,.1f} are expected; the log loss is {scores['log_loss']:.4g}, "
            "and -o FILE.csv saves the rows"
        )
    return Findings(text, fields, table=table, draw=partial(figures.fit, result, ahead))


def _fields(result: Fit) -> dict[str, Any]:
    """In a result file, "parameters" are those of the command, so these are "estimates"."""

    def finite(intervals: dict[str, Any]) -> dict[str, Any]:
        """An end with no bound is null."""
        return {name: np.where(np.isinf(ends), np.nan, ends) for name, ends in intervals.items()}

    names = ("conclusion", "favoured", "exposure_effect", "undetermined", "log_likelihood")
    return {
        "estimates": result.parameters,
        **{name: getattr(result, name) for name in (*names, "checks", "verdict", "notes")},
        "intervals": finite(result.intervals),
        "rivals": {
            name: vars(rival) | {"intervals": finite(rival.intervals)}
            for name, rival in result.rivals.items()
        },
    }


def _forecast(args: Namespace, result: Fit) -> tuple[Forecast, Any]:
    """And the seeds that were chosen, if any."""
    net, record = result.network, result._record
    cascade = 0 if args.cascade is None else args.cascade
    if cascade not in record.study.names and str(cascade).isdecimal():
        cascade = int(cascade)
    seeds, immune, chosen = _nodes(args, net, "seeds"), _nodes(args, net, "immune"), None
    if args.choose_seeds is not None:
        model = replace(result.given_history(cascade), immune=immune)
        steps = round(args.forecast * record.per_period)
        seeds = chosen = choose_seeds(
            net, model, args.choose_seeds, steps=steps, rng=args.rng
        ).seeds
    ahead = result.forecast(
        args.forecast, seeds=seeds, immune=immune, runs=args.runs, cascade=cascade, rng=args.rng
    )
    return ahead, chosen


def _forecast_text(ahead: Forecast) -> str:
    assert ahead.trajectory is not None
    steps = enumerate(zip(ahead.trajectory, ahead.low, ahead.high, strict=True))
    rows = [(f"+{i}", f"{rho:.4f}", f"{low:.4f} to {high:.4f}") for i, (rho, low, high) in steps]
    text = aligned([("step", "forecast", "95% of runs"), *rows])
    return f"{text}\n{describe_gain(ahead.gain)}" if ahead.gain else text


def scores_of(columns: dict[str, Array]) -> dict[str, Any]:
    adopted, chances = columns["adopted"], columns["probability"]
    of_outcomes = np.maximum(np.where(adopted, chances, 1 - chances), _LEAST_CHANCE)
    return {
        "rows": len(adopted),
        "adoptions": int(adopted.sum()),
        "expected": float(chances.sum()),
        "log_loss": float(-np.log(of_outcomes).mean()),
    }
