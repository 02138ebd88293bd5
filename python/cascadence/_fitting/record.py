"""What a `Fit` keeps beside its public fields, to forecast, predict and plot."""

from typing import Any, NamedTuple

from cascadence._arguments import whole_number
from cascadence._errors import InputError, show, show_some
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.base import LatentDraws
from cascadence._fitting.inference.checks import Calibration
from cascadence._fitting.models.fitted import FittedModel
from cascadence._fitting.models.mechanisms import Mechanism
from cascadence._network.labels import is_integer


class Record(NamedTuple):
    """All models here are the favoured one."""

    study: Study
    estimate: FittedModel | None  # None where an earlier release did not store enough
    draws: tuple[FittedModel, ...]
    latent: LatentDraws | None  # for those draws, if times were sampled
    band: tuple[Mechanism, ...]  # whose responses span the plausible ones
    calibrations: dict[str, Calibration] | None  # None up to release 0.2
    summary: str  # of the model, in words
    in_waves: bool
    # Of `fit`: those that say how times are read, and those that name columns or properties.
    arguments: dict[str, Any]

    @property
    def per_period(self) -> float:
        """Steps of the model."""
        return self.latent.per_period if self.latent else 1.0

    def completed(self, draw: int) -> Study:
        """The study in steps of the model, with the latent times that belong to a draw."""
        if self.latent is None:
            return self.study
        return self.study.completed(self.latent.steps[draw], self.latent.lengths)

    def require_estimate(self) -> FittedModel:
        if self.estimate is None:
            raise InputError(
                "an earlier release stored this fit without all estimates of its favoured model; "
                "it can still forecast, and for the rest, fit the data again"
            )
        return self.estimate

    def cascade_named(self, cascade: Any) -> int:
        """An integer is a position."""
        names = self.study.names
        if is_integer(cascade):
            if not 0 <= cascade < len(names) and str(cascade) in names:
                raise InputError(
                    f"cascade={cascade} is taken as a position, from 0 to {len(names) - 1}; for "
                    f"the cascade of that name, give {str(cascade)!r}"
                )
            return whole_number("cascade", cascade, 0, len(names) - 1)
        matches = [i for i, name in enumerate(names) if name == cascade]
        if len(matches) == 1:
            return matches[0]
        fault = "names several cascades" if matches else "names no cascade"
        raise InputError(
            f"cascade={show(cascade)} {fault}; give a position from 0, or one of {show_some(names)}"
        )
