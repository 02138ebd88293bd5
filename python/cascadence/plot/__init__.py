"""Plots of results, with Matplotlib.

Each function draws on `ax`, or on a new figure, and returns the axes. None needs a screen.
"""

from cascadence.plot._fits import checks, forecast, response
from cascadence.plot._network import network
from cascadence.plot._protection import protection
from cascadence.plot._records import adoption, cascade
from cascadence.plot._results import by_degree, node_probabilities, sizes, trajectory
from cascadence.plot._seed_curves import seed_curve
from cascadence.plot._seed_sets import seed_comparison
from cascadence.plot._sweeps import curves, phase_diagram
from cascadence.plot._weights import weights

__all__ = [
    "adoption",
    "by_degree",
    "cascade",
    "checks",
    "curves",
    "forecast",
    "network",
    "node_probabilities",
    "phase_diagram",
    "protection",
    "response",
    "seed_comparison",
    "seed_curve",
    "sizes",
    "trajectory",
    "weights",
]
