"""Stick breaking: how the sampler moves shares that sum to 1, one coordinate at a time.

Each coordinate is the log odds of the part that a share takes of what the earlier ones left.
"""

from cascadence._fitting.models.base import log_beta_density, logistic

_JEFFREYS = 0.5  # each weight of this Dirichlet prior, which lets any share be nearly 0


def broken_stick(coordinates: list[float]) -> list[float]:
    """One more share than there are coordinates."""
    shares, left = [], 1.0
    for log_odds in coordinates:
        shares.append(left * logistic(log_odds))
        left -= shares[-1]
    return [*shares, left]


def log_prior_of_stick(coordinates: list[float]) -> float:
    count = len(coordinates)
    return sum(
        log_beta_density(log_odds, _JEFFREYS, _JEFFREYS * (count - i))
        for i, log_odds in enumerate(coordinates)
    )
