"""The list of models. CONTRIBUTING.md says how to add one."""

from collections.abc import Callable

from cascadence._fitting.data.study import Study
from cascadence._fitting.models.base import SurvivalModel
from cascadence._fitting.models.count import CountFamily
from cascadence._fitting.models.free import FreeFamily
from cascadence._fitting.models.independent import IndependentCascade
from cascadence._fitting.models.normal import NormalFamily
from cascadence._fitting.models.simple import (
    NoContagion,
    SimpleContagion,
    VariedSimpleContagion,
    WeightedSimpleContagion,
)
from cascadence._fitting.models.thresholds import Family, ThresholdModel
from cascadence._fitting.models.uniform import UniformFamily

# What `family=` can name.
FAMILIES = {
    family.name: family for family in (NormalFamily(), UniformFamily(), FreeFamily(), CountFamily())
}
# The explanations without thresholds. The verdict takes all but the first for simple contagion.
ALTERNATIVES: tuple[Callable[[Study], SurvivalModel], ...] = (
    NoContagion,
    SimpleContagion,
    WeightedSimpleContagion,
    VariedSimpleContagion,
    IndependentCascade,
)


def models_for(study: Study, family: Family) -> dict[str, SurvivalModel]:
    """All that a fit compares. That includes "shares" and "counts", one of them of this family."""
    kinds = {"share": FAMILIES["normal"], "count": FAMILIES["count"], family.exposure: family}
    models = [make(study) for make in ALTERNATIVES]
    models += [ThresholdModel(study, each) for each in kinds.values()]
    return {model.name: model for model in models if model.is_needed}
