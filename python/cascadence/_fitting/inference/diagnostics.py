"""Runs all the checks on any of an engine's models, each of them once."""

from functools import cache

from cascadence import _core
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.base import RISK, Engine
from cascadence._fitting.inference.checks import Calibration, calibration_p_value, calibrations
from cascadence._fitting.inference.network_checks import NetworkChecks


class Diagnostics:
    """All but the trend are checked under the flexible trend, so that a trend fails only once."""

    def __init__(self, engine: Engine, study: Study, options: _core.Options) -> None:
        self._engine = engine
        complete, along_edges = cache(engine.complete), NetworkChecks(study.network, options)
        self._along_edges = cache(
            lambda name: along_edges.run(complete(name, engine.flexible_trend))
        )
        self._calibrations = cache(lambda name, trend: calibrations(complete(name, trend), options))

    def passes_same_period(self, name: str) -> bool:
        return self._along_edges(name).same_period >= RISK

    def p_values(self, name: str, with_trend: bool) -> dict[str, float]:
        by = self._calibrations(name, self._engine.flexible_trend)
        p_values = {
            "same_period": self._along_edges(name).same_period,
            "exposure": calibration_p_value(by["share"], by["count"]),
            "degree": calibration_p_value(by["degree"]),
            "second_neighbours": self._along_edges(name).second_neighbours,
        }
        if with_trend:
            p_values["trend"] = calibration_p_value(self.for_plots(name)["period"])
        return p_values

    def for_plots(self, name: str) -> dict[str, Calibration]:
        second = self._along_edges(name).by_second_neighbours
        return self._calibrations(name, self._engine.trend) | {"second_neighbours": second}
