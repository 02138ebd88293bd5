"""What either engine gives, from which the checks, the verdict and the result are made."""

import math
from abc import ABC, abstractmethod
from enum import Enum
from typing import Any, NamedTuple

from cascadence._arrays import Array, Floats, frozen
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._fitting.models.base import SurvivalModel
from cascadence._fitting.models.fitted import FittedModel
from cascadence._fitting.models.mechanisms import Mechanism

Z = 1.959964  # standard errors in a 95% interval
RISK = 0.01  # of a false claim. The tests that could make the same claim share it
_SAMPLING_ERRORS = 2  # by which a lead must stand out where it was found by sampling


class Trend(Enum):
    """What has its own spontaneous rate, beside each group."""

    CONSTANT = 0
    BY_STEP = 1
    BY_STRATUM_AND_STEP = 2

    def reported(self, rates: Floats) -> float | Floats:
        return float(rates[0]) if self is Trend.CONSTANT else frozen(rates)


class Score(NamedTuple):
    """How well a model fits, under one trend."""

    log_likelihood: float
    parameters: int  # beyond the spontaneous rates
    error: float = 0.0  # of the log-likelihood, if that was sampled
    # Each row's part in the log-likelihood, and its weight. With latent times, for one draw.
    by_row: tuple[Floats, Floats] | None = None

    def lead(self, other: "Score") -> float:
        """Less what sampling could explain."""
        slack = _SAMPLING_ERRORS * math.hypot(self.error, other.error)
        return self.log_likelihood - other.log_likelihood - slack

    def beats(self, other: "Score", tests: int = 1) -> bool:
        """The likelihood-ratio test, with at least one degree of freedom."""
        from scipy.special import chdtrc

        lead, freedom = self.lead(other), max(self.parameters - other.parameters, 1)
        return bool(lead > 0 and chdtrc(freedom, 2 * lead) < RISK / tests)


class Complete(NamedTuple):
    """A model with fully observed data: the real ones, or one draw of their latent times."""

    fitted: FittedModel
    study: Study
    history: History


class LatentDraws(NamedTuple):
    """Draws of all times of adoption, one for each draw of the parameters."""

    steps: tuple[Array, ...]  # each as `Study.all_steps` gives them
    lengths: Array
    per_period: float  # steps


class Engine(ABC):
    """It fits all its models when it is made. They are named as `models_for` names them."""

    models: dict[str, SurvivalModel]
    trend: Trend  # that the user asked for, and to which all that is reported belongs
    flexible_trend: Trend  # under which the verdict must hold too

    @abstractmethod
    def score(self, name: str, trend: Trend) -> Score: ...

    def scores(self, trend: Trend) -> dict[str, Score]:
        return {name: self.score(name, trend) for name in self.models}

    @abstractmethod
    def parameters(self, name: str) -> dict[str, Any]:
        """In the user's units, with the spontaneous rates and their coefficients."""

    @abstractmethod
    def intervals(self, name: str) -> dict[str, tuple[Any, Any]]: ...

    @abstractmethod
    def estimate(self, name: str) -> FittedModel: ...

    @abstractmethod
    def complete(self, name: str, trend: Trend) -> Complete:
        """For the checks."""

    @abstractmethod
    def draws(self, name: str) -> tuple[list[FittedModel], LatentDraws | None]:
        """Values that are spread as the data leave them uncertain."""

    @abstractmethod
    def band(self, name: str) -> list[Mechanism]:
        """Some whose responses span the plausible ones."""

    @abstractmethod
    def caveats(self, name: str) -> list[str]:
        """Notes on the estimates of a model of contagion. It warns of the grave ones too."""


def rates_first(values: dict[str, Any]) -> dict[str, Any]:
    """With the coefficients of covariates last."""
    return dict(sorted(values.items(), key=lambda item: ":" in item[0]))
