"""The command that asks where an observed cascade began."""

from argparse import Namespace
from typing import Any

import cascadence as cc
from cascadence._arguments import whole_number
from cascadence._cli import figures, specs
from cascadence._cli.commands.shared import attributes, inputs
from cascadence._cli.output import Findings
from cascadence._reconstruction.validation import VALIDATION_RUNS
from cascadence._results.terminal import listing


def reconstruct(args: Namespace) -> Findings:
    top = whole_number("--top", args.top, 1)
    runs = (
        VALIDATION_RUNS if args.validate is True else whole_number("--validate", args.validate or 0)
    )
    source, thresholds = inputs(args)
    result = cc.reconstruct(
        source(),
        thresholds(),
        steps=args.steps,
        seed_count=args.seed_count,
        **specs.seeding(args, source),
        **specs.observations(args, source),
    )
    facts = result._facts()
    fields: dict[str, Any] = attributes(result, "seed_fraction", "converged", "time_probability")
    fields["top"] = result.top(top)
    if runs:
        checked = result.validate(runs, args.rng)
        fields["validation"] = attributes(checked, "claimed", "found", "stderr", "runs")
        facts["validation"] = (
            f"claimed {checked.claimed:.2f}, found {checked.found:.2f} (standard error "
            f"{checked.stderr:.2f}), in {runs:,} simulated cascades"
        )
    return Findings.of(
        result,
        f"{listing(facts, digits=4)}\n\n{result._leaders(top)}",
        fields,
        lambda figure: figures.nodes(result, figure.subplots(), result._candidates(top)),
    )
