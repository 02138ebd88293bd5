"""How strong each tie is, from many cascades."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arguments import choice
from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, InputError, count_of, show, warn
from cascadence._fitting.data.read import Reading, TimeOptions, read_study
from cascadence._fitting.data.study import Study
from cascadence._fitting.weights.errors import standard_errors
from cascadence._fitting.weights.exposures import OnCascades
from cascadence._fitting.weights.independent import IndependentLikelihood
from cascadence._fitting.weights.likelihood import Likelihood
from cascadence._fitting.weights.linear import LinearByEdge, LinearByNode
from cascadence._fitting.weights.result import WeightFit
from cascadence._fitting.weights.search import USUAL_STRENGTH, Solution, solve
from cascadence._network import graph_tool
from cascadence._network.network import Network, internals
from cascadence._network.node_values import Nodes, PerNode, is_per_node
from cascadence._problem.contagion import Contagion
from cascadence._problem.types import NetworkLike
from cascadence._reading.load import load
from cascadence._rules.independent import Independent
from cascadence._rules.thresholds import Absolute, Uniform
from cascadence._runtime import progress_bar, refusing_what_cannot_fit
from cascadence._time import Time
from cascadence._writing.files import PathLike

ONE_TRY, LINEAR = Independent(), Absolute(Uniform(0, 1))

_LEAST_FROM_DATA = 0.2  # the share of a typical weight that must come from its own exposures
_MOST_CUT_SHORT = 0.01  # the share of adopters whose last effect may go unseen without a warning


@graph_tool.naming_supported_versions
def fit_weights(
    network: NetworkLike,
    times: PerNode | PathLike,
    rule: Independent | Absolute = ONE_TRY,
    *,
    by: str = "edge",
    end: Time | Iterable[Time] | None = None,
    period: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    never: Time | None = None,
    time_format: str | None = None,
    unobserved: Nodes | None = None,
    progress: bool | None = None,
) -> WeightFit:
    """Estimate a weight for each arc, from who adopted when in many cascades.

    Each weight is shrunk towards a common value, by a prior whose strength is estimated. Nodes may
    also adopt spontaneously. Homophily, where people are merely alike, makes a tie look strong too.

    Parameters
    ----------
    network : anything that `load` takes
        An undirected edge is two arcs. Any weights that it has are not used.
    times
        As for `fit`. For many cascades, give a table of cascade, node and time.
    rule : Independent() with any `tries`, or Absolute(Uniform(0, 1))
        The one under which the weights will be used: the independent cascade, or linear thresholds.
    by : "edge" or "node"
        With "node", all arcs out of a node share one weight. That needs far fewer cascades.
    end : a time, or one for each cascade
        The last period observed; by default that of each cascade's last adoption. For cascades that
        ran to their end, give a later one, so that the tries that failed at the end count too.
    period, columns, never, time_format, unobserved
        As for `fit`.
    progress
        As for `simulate`.

    Returns
    -------
    WeightFit

    Raises
    ------
    InputError
        If the rule is another, the times cannot be read, or no arc was ever exposed.

    Warns
    -----
    UserWarning
        If the cascades are too few to tell arcs apart, or seem to need an `end`.
    ConvergenceWarning
        If the search has not settled.

    References
    ----------
    Saito, Nakano and Kimura, Proc. KES, 67 (2008).

    Examples
    --------
    >>> cascades = [{"a": 5, "b": 6}] * 60 + [{"a": 5, "c": 6}] * 20 + [{"a": 5}] * 20
    >>> star = load([("a", "b"), ("a", "c")], directed=True)
    >>> fit_weights(star, cascades, end=9).network.weights.round(1)
    array([0.6, 0.2])
    """
    check_model(rule, by)
    options = TimeOptions(
        end=end,
        period=period,
        columns=columns,
        never=never,
        time_format=time_format,
        unobserved=unobserved,
    )
    return weights_from(read_study(load(network), [times], options), rule, by, progress)


def check_model(rule: Any, by: Any) -> None:
    choice("by", by, ("edge", "node"))
    tries = getattr(rule, "tries", 1)
    if is_per_node(rule) or rule not in (LINEAR, Independent(tries=tries)):
        raise InputError(
            f"weights cannot be fitted under {show(rule)}; give Independent() with no p and any "
            "tries (--threshold independent), or Absolute(Uniform(0, 1)) for linear thresholds "
            "(--threshold absolute:uniform:0,1)"
        )


def weights_from(
    reading: Reading, rule: Independent | Absolute, by: str, progress: bool | None
) -> WeightFit:
    study = reading.study
    tries = getattr(rule, "tries", None)  # which linear thresholds have not
    if not study.network.num_edges:
        raise InputError("the network has no edges, so there are no weights to fit")
    with refusing_what_cannot_fit("fit_weights"):
        with progress_bar(progress, "cascades", study.num_cascades) as report:
            likelihood = _likelihood(study, tries, by, report)
        if not likelihood.exposures.any():
            raise InputError(
                "no arc was ever exposed: nobody adopted while a neighbour whom they could "
                "influence had not; are the network's direction and the times' period right?"
            )
        with progress_bar(progress, "steps") as report:
            steps = itertools.count(1)
            solution = solve(likelihood, lambda: report(next(steps)))
            stderr = standard_errors(likelihood, solution, lambda: report(next(steps)))
    estimate, of_arc = solution.estimate, likelihood.parameter_of_arc
    if not solution.converged:
        warn(
            "the weights have not settled, so they and their errors are rough; the cascades may "
            "not tell the rule from spontaneous adoption, or one neighbour from another",
            ConvergenceWarning,
        )
    doubts = _too_few(study, likelihood, solution, by) + _cut_short(reading, tries) + _hidden(study)
    for doubt in doubts:
        warn(doubt)
    return WeightFit(
        network=_with_weights(study.network, estimate.weights[of_arc]),
        model=Contagion(rule, spontaneous=estimate.spontaneous),
        stderr=stderr[of_arc],
        exposures=likelihood.exposures.astype(np.int64),
        spontaneous=estimate.spontaneous,
        log_likelihood=likelihood.log_likelihood(estimate),
        prior_mean=estimate.prior_means[of_arc],
        prior_strength=solution.strength,
        converged=solution.converged,
        by=by,
        notes=(*reading.notes, *_notes(study, likelihood), *doubts),
        _tries=tries,
        _observed_on=study.network,
        _time_options=reading.options.for_further_times(),
        _never_seen=study.never_seen(),
    )


def _likelihood(study: Study, tries: float | None, by: str, report: OnCascades) -> Likelihood:
    if tries is not None:
        return IndependentLikelihood(study, by == "node", tries, report)
    return LinearByNode(study, report) if by == "node" else LinearByEdge(study, report)


def _with_weights(network: Network, weights: Floats) -> Network:
    draft = internals(network).draft()
    return Network(replace(draft, ends=network.arcs, directed=True, weights=weights, notes=()))


def _notes(study: Study, likelihood: Likelihood) -> list[str]:
    notes = []
    if study.network.weights is not None:
        notes.append("the network's own weights were not used")
    arcs = len(likelihood.exposures)
    if never := arcs - np.count_nonzero(likelihood.exposures):
        is_unknown = likelihood.by_parameter(likelihood.exposures) == 0
        at_prior = np.count_nonzero(is_unknown[likelihood.parameter_of_arc])
        note = f"{never:,} of {count_of(arcs, 'arc')} never exposed"
        if at_prior == never:
            notes.append(f"{note}, and given the prior's value")
        else:
            notes.append(f"{note}; {at_prior:,} have the prior's value, the rest their source's")
    if likelihood.unexplained:
        notes.append(
            f"{likelihood.unexplained:,} of {count_of(study.num_events, 'adoption')} can only have "
            "been spontaneous under this rule"
        )
    return notes


def _too_few(study: Study, likelihood: Likelihood, solution: Solution, by: str) -> list[str]:
    """A strong prior may also mean that the weights are equal, so this assumes a usual one."""
    exposures = likelihood.by_parameter(likelihood.exposures)
    means = solution.estimate.prior_means
    prior_exposures = min(solution.strength, USUAL_STRENGTH) * (1 - means) / means
    from_data = float(
        np.mean((exposures / (exposures + prior_exposures))[likelihood.parameter_of_arc])
    )
    cascades = int(np.count_nonzero(study.lengths))
    if cascades > 1 and from_data >= _LEAST_FROM_DATA:
        return []
    units = "arcs" if by == "edge" else "nodes"
    other = "by='node' (--by node), or fit" if by == "edge" else "fit"
    if cascades == 1:
        cause = f"one cascade cannot tell {units} apart, so the weights mostly repeat the prior"
    else:
        cause = (
            f"{cascades:,} cascades are too few to tell most {units} apart: on average "
            f"{from_data:.0%} of a weight comes from its own exposures, and the rest from the prior"
        )
    return [f"{cause}; give more cascades, or use {other} for one strength for all ties"]


def _cut_short(reading: Reading, tries: float | None) -> list[str]:
    """To stop at the last adoption hides the quiet step that ended a cascade, in which all tries
    failed. With unlimited tries there is no such step."""
    study = reading.study
    if reading.options.end is not None or tries == math.inf:
        return []
    finals = study.offsets + study.lengths
    is_early = (finals < finals.max()) & [cascade.end is None for cascade in reading.cascades]
    cascade = study.adoptions.cascade
    share = np.mean(is_early[cascade] & (study.adoptions.step == study.lengths[cascade]))
    if share <= _MOST_CUT_SHORT:
        return []
    return [
        f"with no end, each cascade is taken to be cut off at its last adoption, which hides what "
        f"{share:.0%} of the adopters did next; if the cascades were watched for longer, or ran to "
        "their end, the weights are too high: give the last period that was watched as end (--end)"
    ]


def _hidden(study: Study) -> list[str]:
    if not (count := len(np.unique(study.censored.node))):
        return []
    return [
        f"the adoptions of {count_of(count, 'node')} may have gone unseen; any that these caused "
        "are put down to other neighbours, or to spontaneous adoption"
    ]
