"""The two checks that look along edges. Both need a row for every node, so of very many cascades
they take an evenly spaced sample.

Same period: given the past, two neighbours' residuals at one step should be uncorrelated. If they
are not, adoption passes along ties faster than it was observed.

Second neighbours: given a node's own neighbours, those two steps away should not predict its
adoption. If they do, something that was not measured may act on them all, such as homophily.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, sums_by
from cascadence._fitting.data.history import History, history_of
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.base import Complete
from cascadence._fitting.inference.checks import Calibration, calibration_terms, poisson_tail
from cascadence._fitting.models.fitted import AtRisk
from cascadence._network.network import Network, internals

_MOST_ROWS = 400_000  # of cascades by nodes; a few seconds' work
_CUTS = (-1.0, -0.3, 0.3, 1.0)  # standard deviations of the share, between the bins of a plot
_LEAST_VARIANCE = 1e-9


class AlongEdges(NamedTuple):
    same_period: float  # p-values
    second_neighbours: float
    by_second_neighbours: Calibration


def checked_cascades(study: Study) -> Array:
    at_risk = np.flatnonzero(study.lengths)
    count = min(max(_MOST_ROWS // study.network.num_nodes, 1), len(at_risk))
    return np.asarray(at_risk[np.arange(count) * len(at_risk) // count])


class NetworkChecks:
    def __init__(self, network: Network, options: _core.Options) -> None:
        from scipy import sparse

        self._options = options
        graph, size = internals(network).graph, network.num_nodes

        def by_target(values: Array) -> Any:
            """A row for each node, with a value for each arc into it."""
            return sparse.csr_array((values, graph.sources, graph.offsets), (size, size), float)

        self._links = by_target(np.ones(len(graph.sources)))
        self._edges = sparse.triu((self._links + self._links.T).sign(), format="csr")
        # Paths of two steps that end beside their start, or at it, lead to no second neighbour.
        self._to_neighbours = by_target(_core.two_step_paths(graph, options))
        self._to_itself = self._links.multiply(self._links.T) @ np.ones((size, 1))
        self._paths = np.maximum(self._along_paths(np.ones((size, 1))), 1)

    def _along_paths(self, values: Floats) -> Floats:
        """For each node, the sum over the paths to it from second neighbours."""
        everywhere = self._links @ (self._links @ values)
        return np.asarray(everywhere - self._to_neighbours @ values - self._to_itself * values)

    def run(self, data: Complete) -> AlongEdges:
        cascades = checked_cascades(data.study)
        study = data.study.only(cascades)
        history = history_of(study, every_node=True)
        adoption_steps = np.column_stack([study.steps_of(each) for each in cascades])
        column = np.searchsorted(cascades, history.cascade)
        together = variance = 0.0
        second = _ScoreTest(history)
        for at_risk in data.fitted.steps(study, history, self._options):
            # Matrices have a row for each node, and a column for each cascade that still runs.
            running = np.flatnonzero(study.lengths[cascades] >= at_risk.step)
            cells = history.node[at_risk.rows], np.searchsorted(running, column[at_risk.rows])
            residuals, variances = np.zeros((2, len(adoption_steps), len(running)))
            residuals[cells] = at_risk.adopts - at_risk.chances
            variances[cells] = at_risk.chances * (1 - at_risk.chances)
            together += (residuals * (self._edges @ residuals)).sum()
            variance += (variances * (self._edges @ variances)).sum()
            is_active = adoption_steps[:, running] < at_risk.step
            second.add(at_risk, (self._along_paths(1.0 * is_active) / self._paths)[cells])
        bins = np.arange(second.by_bin.shape[1])
        return AlongEdges(
            same_period=float(poisson_tail(together, variance)),
            second_neighbours=second.p_value(),
            by_second_neighbours=Calibration.of(bins, bins, second.by_bin),
        )


class _ScoreTest:
    """For one more predictor, beside the step, a node's own active share and its fitted chance."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._scores, self._information = np.zeros(3), np.zeros((3, 3))
        self.by_bin = np.zeros((4, len(_CUTS) + 1))  # as `Calibration.of` takes them

    def add(self, at_risk: AtRisk, predictor: Floats) -> None:
        chances = at_risk.chances
        variances = chances * (1 - chances)
        if variances.sum() <= _LEAST_VARIANCE:
            return
        columns = np.array([predictor, self._history.share[at_risk.spells], chances])
        columns -= np.average(columns, axis=1, weights=variances)[:, None]
        self._information += (columns * variances) @ columns.T
        self._scores += columns @ (at_risk.adopts - chances)
        bins = np.searchsorted(np.multiply(_CUTS, predictor.std()), columns[0])
        for total, term in zip(self.by_bin, calibration_terms(at_risk), strict=True):
            total += sums_by(bins, term, len(total))

    def p_value(self) -> float:
        """One-sided, for the part of the predictor that the other two do not explain."""
        information, scores = self._information, self._scores
        slopes = np.linalg.lstsq(information[1:, 1:], information[1:, 0], rcond=1e-10)[0]
        variance = information[0, 0] - slopes @ information[1:, 0]
        if variance <= _LEAST_VARIANCE:
            return 1.0
        return math.erfc((scores[0] - slopes @ scores[1:]) / math.sqrt(2 * variance)) / 2
