"""The command `fit-weights`."""

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

from cascadence._cli import figures
from cascadence._cli.commands.fitting import observed, scores_of, sources_of_times
from cascadence._cli.output import Findings, tell
from cascadence._cli.specs.rules import with_tries
from cascadence._cli.specs.words import constant
from cascadence._errors import count_of
from cascadence._fitting.weights.fit import check_model, weights_from
from cascadence._fitting.weights.result import WeightFit


def fit_weights(args: Namespace) -> Findings:
    reading = observed(args)
    rule = with_tries(args, constant(reading.study.network))()
    check_model(rule, args.by)
    result = weights_from(reading, rule, args.by, progress=None)
    notes = [*reading.study.network.notes, *result.notes]
    if args.output and args.output.lower().endswith(".csv"):
        notes += _on_the_edge_list(result)
    tell("note", "; ".join(notes))

    names = ("spontaneous", "log_likelihood", "prior_strength", "converged", "by", "notes")
    fields: dict[str, Any] = {name: getattr(result, name) for name in names}
    fields |= result._table()[1]
    text = str(result)
    if args.predict:
        end = None if isinstance(reading.options.end, list) else reading.options.end
        scores = scores_of(result._predicted(sources_of_times(args.predict), end=end))
        fields["prediction"] = scores
        text += (
            f"\n\n{scores['adoptions']:,} adoptions in {scores['rows']:,} rows of --predict, where "
            f"{scores['expected']:,.1f} are expected; the log loss is {scores['log_loss']:.4g}"
        )
    table, draw = result._rows_for_file(), partial(figures.weights, result)
    return Findings(text, fields, result.network, table=table, draw=draw)


def _on_the_edge_list(result: WeightFit) -> list[str]:
    notes = ["read the edge list back with --directed --weights"]
    if isolated := result.network.num_nodes - len(np.unique(result.arcs)):
        notes.append(f"it lacks {count_of(isolated, 'node')} with no edge, which .graphml keeps")
    return notes
