"""The nonbacktracking (Hashimoto) matrix B, and the matrix DB of the cascade condition, eq. (22).

B has a 1 for each pair of arcs u -> v and v -> w with w != u. The diagonal matrix D holds each
arc's gain: the chance that its source alone activates its target.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, released_csr
from cascadence._errors import InputError, count_of
from cascadence._network.network import Network
from cascadence._rules.rule import Responses
from cascadence._rules.table import TabulatedResponses
from cascadence._runtime import options, require_memory


def require_rest(responses: Responses) -> None:
    """Raise if some node can adopt with no active neighbour. The cascade condition tests the
    stability of the state with nobody active, and that is then no fixed point."""
    if (alone := responses.at_rest()).any():
        raise InputError(
            f"nodes activate with no active neighbour (C(0) = {alone.max():.3g} > 0), so there is "
            "no cascade-free state whose stability could be tested; keep thresholds positive, "
            "for instance with Normal(..., truncate=True)"
        )


def vulnerability(responses: TabulatedResponses) -> Floats:
    """F(1, k), the chance that one neighbour is enough: the D of eq. (22)."""
    require_rest(responses)
    return responses.at(1)


def arc_gains(responses: Responses, network: Network) -> Floats:
    """The diagonal of D, in the order of the network's arcs."""
    gains = responses.arc_gains(network)
    require_rest(responses)
    return gains


def as_matrix(graph: _core.Graph, gains: Floats) -> Any:
    """DB as a sparse matrix, with `gains` as the diagonal of D."""

    matrix, size = _core.Nonbacktracking(graph, gains, options()), len(graph.sources)
    entries = matrix.num_entries()
    require_memory(
        entries * (12.0 if entries < 2**31 else 20.0),
        f"the nonbacktracking matrix has {count_of(size, 'row')} and {entries:,} entries, which",
        "nonbacktracking_operator needs no matrix",
    )
    return released_csr(matrix.rows(options()), shape=(size, size))


def as_operator(graph: _core.Graph, gains: Floats, options: _core.Options) -> Any:
    """DB as a SciPy operator, whose products take one pass over the arcs and need no matrix."""
    from scipy.sparse.linalg import LinearOperator

    matrix, size = _core.Nonbacktracking(graph, gains, options), len(graph.sources)

    def times(x: Array, transposed: bool = False) -> Array:
        if np.iscomplexobj(x):
            return np.asarray(times(x.real, transposed) + 1j * times(x.imag, transposed))
        return matrix.times(np.ascontiguousarray(x, dtype=np.float64), transposed, options)

    return LinearOperator((size, size), times, lambda x: times(x, True), dtype=np.float64)
