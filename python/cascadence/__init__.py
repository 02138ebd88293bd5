"""Complex contagion on networks: how far it spreads, whom it reaches, and when it goes global.

Implements Gleeson and Porter, "Message-Passing Methods for Complex Contagions" (2017). Only the
names below, and those of `cascadence.plot`, are public.
"""

import copyreg as _copyreg
from typing import Any as _Any

from cascadence import plot
from cascadence._ensembles.communities import Communities
from cascadence._ensembles.degrees import DegreeDistribution, JointDegreeDistribution
from cascadence._ensembles.hypergraphs import Hypergraphs
from cascadence._errors import ConvergenceWarning, InputError
from cascadence._fitting.estimates import Rival
from cascadence._fitting.exposure import exposure
from cascadence._fitting.fit import fit
from cascadence._fitting.forecast import Forecast
from cascadence._fitting.process import STORED_RULES as _FITTED_RULES
from cascadence._fitting.result import Fit
from cascadence._fitting.weights.fit import fit_weights
from cascadence._fitting.weights.result import WeightFit
from cascadence._methods.simulation.curve import SeedCurve
from cascadence._methods.simulation.result import Simulation
from cascadence._methods.theory.prediction import Prediction
from cascadence._network.network import Layers as _Layers
from cascadence._network.network import Network
from cascadence._problem.contagion import Contagion
from cascadence._questions.cascade_probability import CascadeProbability, cascade_probability
from cascadence._questions.compare import Comparison, compare
from cascadence._questions.compare_seeds import SeedComparison, compare_seeds
from cascadence._questions.condition import CascadeCondition, cascade_condition
from cascadence._questions.critical import critical_value
from cascadence._questions.influence import Influence, influence
from cascadence._questions.nonbacktracking import (
    nonbacktracking_matrix,
    nonbacktracking_operator,
)
from cascadence._questions.predict import predict
from cascadence._questions.seed_curve import seed_curve
from cascadence._questions.sensitivity import sensitivity
from cascadence._questions.simulate import simulate
from cascadence._questions.tipping_point import tipping_point
from cascadence._reading.load import load
from cascadence._reconstruction.reconstruct import reconstruct
from cascadence._reconstruction.result import Reconstruction
from cascadence._reconstruction.validation import Validation as _Validation
from cascadence._rules.hazard import Hazard
from cascadence._rules.higher_order import HigherOrder
from cascadence._rules.independent import Independent
from cascadence._rules.layered import Layered
from cascadence._rules.recent import Recent
from cascadence._rules.thresholds import Absolute, Count, Fixed, Normal, Response, Uniform
from cascadence._rules.thresholds import Counts as _Counts
from cascadence._rules.thresholds import Steps as _Steps
from cascadence._searches.choose_immune import choose_immune
from cascadence._searches.choose_seeds import choose_seeds
from cascadence._searches.choose_ties import choose_ties
from cascadence._searches.fewest_seeds import fewest_seeds
from cascadence._searches.results import ImmuneChoice, SeedChoice, TieChoice
from cascadence._sweeps.result import Sweep
from cascadence._sweeps.sweep import sweep
from cascadence._sweeps.transitions import Transitions, transitions
from cascadence._version import VERSION as __version__

__all__ = [
    "Absolute",
    "CascadeCondition",
    "CascadeProbability",
    "Communities",
    "Comparison",
    "Contagion",
    "ConvergenceWarning",
    "Count",
    "DegreeDistribution",
    "Fit",
    "Fixed",
    "Forecast",
    "Hazard",
    "HigherOrder",
    "Hypergraphs",
    "ImmuneChoice",
    "Independent",
    "Influence",
    "InputError",
    "JointDegreeDistribution",
    "Layered",
    "Network",
    "Normal",
    "Prediction",
    "Recent",
    "Reconstruction",
    "Response",
    "Rival",
    "SeedChoice",
    "SeedComparison",
    "SeedCurve",
    "Simulation",
    "Sweep",
    "TieChoice",
    "Transitions",
    "Uniform",
    "WeightFit",
    "__version__",
    "cascade_condition",
    "cascade_probability",
    "choose_immune",
    "choose_seeds",
    "choose_ties",
    "compare",
    "compare_seeds",
    "critical_value",
    "exposure",
    "fewest_seeds",
    "fit",
    "fit_weights",
    "influence",
    "load",
    "nonbacktracking_matrix",
    "nonbacktracking_operator",
    "plot",
    "predict",
    "reconstruct",
    "seed_curve",
    "sensitivity",
    "simulate",
    "sweep",
    "tipping_point",
    "transitions",
]


# The classes that a pickle may name: the public ones, and the private ones that those can hold.
_STORED = {"Counts": _Counts, "Layers": _Layers, "Steps": _Steps, "Validation": _Validation}
_STORED |= {_kind.__name__: _kind for _kind in _FITTED_RULES}
_STORED |= {_name: _kind for _name in __all__ if isinstance(_kind := globals()[_name], type)}


def _new(name: str, *arguments: object) -> object:
    """An instance of a stored class, before it gets its state. Pickles name this function."""
    kind: _Any = _STORED[name]
    return kind.__new__(kind, *arguments)


def _by_name(value: _Any) -> _Any:
    """Pickle an object as a call of `_new` with its class's name. So a pickle names no private
    module, and still opens after modules have moved."""
    _, arguments, *state = value.__reduce_ex__(2)
    kept = arguments if isinstance(value, Exception) else arguments[1:]
    return _new, (type(value).__name__, *kept), *state


for _kind in _STORED.values():
    _copyreg.pickle(_kind, _by_name)
