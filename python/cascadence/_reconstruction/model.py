"""The model of a cascade as plain numbers, for the core and for a result that is pickled."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._errors import InputError
from cascadence._network.network import Network, internals
from cascadence._problem.contagion import Contagion, spontaneous_rates
from cascadence._problem.problem import Problem
from cascadence._problem.seeds import Seeding
from cascadence._rules.rule import Feature, Responses, Rule, Transmission, restored, stored

# For each feature that reconstruction cannot express, the way out.
_INSTEAD = {
    Feature.CONTACTS: "give plain thresholds, and load with contacts=False (--no-contacts)",
    Feature.HYPEREDGES: "give plain thresholds, on Network.projected() (--projected)",
    Feature.LAYERS: "give plain thresholds, which apply to the union of the layers",
    Feature.FADING: "leave fade out. For a Fit.model, dataclasses.replace(model, fade=1) does, "
    "but overstates the influence of early adopters",
    Feature.HAZARD: "give thresholds with a rate, or Independent with tries",
    Feature.FITTED: "it takes a Fit.model with no frailty, no thresholds on weights, and no effect "
    "of neighbours that changes in time. Give Fit.contagion, the threshold model",
    Feature.WEIGHTS: "load with weights=False (--no-weights), or take the weights as the chances "
    "of Independent() (independent), which is fit_weights' default rule",
}


def refusal_of(feature: Feature) -> InputError:
    return InputError(f"reconstruct cannot express {feature.value}; {_INSTEAD[feature]}")


@dataclass(frozen=True)
class _GivenResponses(Rule):
    """A rule that has already been applied to its network."""

    responses: Responses

    def _responses(self, network: Network) -> Responses:
        return self.responses


@dataclass(frozen=True)
class CascadeModel:
    """All that decides a cascade, apart from its seeds."""

    network: Network
    steps: int
    responses: Responses  # for simulation, before immunity
    transmission: Transmission  # the same rule, for message passing
    susceptible: Floats  # for each node, as are the rates
    rates: Floats
    spontaneous: Floats  # the contagion's own chances at steps 1, 2 ...; the last goes on

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Raises if reconstruction cannot express the problem."""
        network, steps = problem.network, problem.steps
        assert steps is not None
        if problem.contagion.noise:
            raise InputError(
                "reconstruct cannot express noise; give spontaneous instead (--spontaneous)"
            )
        transmission = problem.rule._transmission(network)
        if transmission is None:
            raise refusal_of(next(each for each in _INSTEAD if each in problem.features))
        return cls(
            network=network,
            steps=steps,
            responses=problem.rule._responses(network),
            transmission=transmission,
            susceptible=np.full(network.num_nodes, problem.susceptibility, dtype=float),
            rates=np.full(network.num_nodes, problem.rates, dtype=float),
            spontaneous=spontaneous_rates(problem.contagion),
        )

    @property
    def needs_seeds(self) -> bool:
        """Whether a node that is no seed adopts only after a neighbour has."""
        starts_alone = self.transmission.responses.at_rest().any() or self._unprompted().min() < 1
        return not starts_alone

    def core(self) -> _core.CascadeModel:
        """The same model as the C++ core takes it. Tries beyond the last step are cut off."""
        graph, transmission = internals(self.network).graph, self.transmission
        chances = transmission.chances
        return _core.CascadeModel(
            network=graph,
            responses=transmission.responses.by_count(self.network),
            chances=np.ones(len(graph.sources)) if chances is None else chances,
            tries=int(min(transmission.tries, max(self.steps, 1))),
            steps=self.steps,
            susceptible=self.susceptible,
            rates=self.rates,
            unprompted=self._unprompted(),
        )

    def _unprompted(self) -> Floats:
        """The chance of no spontaneous adoption through each step from 0, in one row for all nodes
        or in a row for each."""
        escapes = np.ones((self.steps, 1))
        for table in (self.spontaneous[:, None], self.transmission.spontaneous):
            if table is not None and len(table):
                rows = np.minimum(np.arange(self.steps), len(table) - 1)
                escapes = escapes * (1 - table[rows])
        from_step_0 = np.vstack([np.ones(escapes.shape[1]), escapes])
        return np.ascontiguousarray(np.cumprod(from_step_0, axis=0).T)

    def problem(self, seeding: Seeding) -> Problem:
        """For simulating cascades of this model, with their times."""
        contagion = Contagion(
            _GivenResponses(self.responses),
            immune_fraction=1 - _one_if_all_alike(self.susceptible),
            rate=_one_if_all_alike(self.rates),
            spontaneous=self.spontaneous if len(self.spontaneous) else 0,
        )
        return Problem(self.network, contagion, seeding, self.steps).recorded()

    def stored(self) -> dict[str, Any]:
        """As arrays and dictionaries, so that a pickle names no private class."""
        return {name: stored(value) for name, value in vars(self).items()}

    @classmethod
    def restored(cls, parts: dict[str, Any]) -> Self:
        fields = {name: restored(value) for name, value in parts.items()}
        fields["transmission"] = Transmission(*fields["transmission"])
        return cls(**fields)


def _one_if_all_alike(values: Floats) -> float | Floats:
    return float(values[0]) if np.ptp(values) == 0 else values
