"""The best spontaneous hazards, against SciPy's minimiser on the literal likelihood."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from cascadence._fitting.engines.hazard_equations import HazardEquations


@pytest.mark.parametrize("seed", range(30))
def test_the_best_hazard_from_any_start_with_uneven_scales(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 12))
    for _ in range(10):
        scales, held = rng.lognormal(0, 3, size), rng.lognormal(2, 2, 1)
        unmoved = np.minimum(rng.uniform(0.3, 1.1, size), 1)
        equations = HazardEquations(np.zeros(size, dtype=int), scales, unmoved, np.ones(size), held)

        def loss(log_hazard, s=scales, u=unmoved, h=held):
            hazard = np.exp(log_hazard)
            return h[0] * hazard - np.log(1 - u - u * np.expm1(-hazard * s)).sum()

        least = minimize_scalar(loss, bounds=(-32, 10), method="bounded", options={"xatol": 1e-9})
        for start in (1e-14, 0.01, 30.0):
            assert loss(np.log(equations.solve(np.array([start]))[0])) <= least.fun + 1e-7
