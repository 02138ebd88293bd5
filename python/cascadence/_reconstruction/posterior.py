"""Each node's posterior over its time of adoption, by loopy belief propagation.

The core sweeps the messages (cpp/reconstruction). This module decides how long, and with what prior
chance of being a seed:

- A given `seed_fraction` is used as it is.
- With none, it is the fixed point of expectation-maximisation: the mean of the posterior chances.
- Belief propagation cannot fix the number of seeds. So for a `seed_count` the prior is tuned until
  that many are expected, which is the saddle-point approximation to conditioning on the count.

On a forest the messages converge after finitely many sweeps. With loops they may oscillate for
ever, mostly within a few cliques. The result is then their mean over the later sweeps. Loops
also let adopters explain each other, so that too few seeds are expected. That is corrected where it
is provably wrong: in an outbreak that would have less than one seed.
"""

import math
from dataclasses import dataclass

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._problem.seeds import Seeding
from cascadence._reconstruction.model import CascadeModel
from cascadence._reconstruction.observations import Observations
from cascadence._runtime import OnProgress

# Each node takes each time with this chance, whatever the model says, so that no observation is
# impossible. It is a million times the rounding error of a chance.
FLOOR = 1e-10

# On the relative change of a message. It leaves errors of up to about 0.005 in a probability, and
# loops cause far larger ones.
_LOOPY_TOLERANCE = 3e-3
_EXACT_TOLERANCE = 1e-10
_SETTLING_SWEEPS = 100  # by which all but a few nodes are at rest, if they ever will be
# Later sweeps are averaged. They end sooner once they have updated each node so often on average,
# since oscillation everywhere does not die down.
_AVERAGED_SWEEPS, _AVERAGED_PASSES = 300, 30
_VISIBLE_SWING = 0.005  # a node whose probabilities range over less counts as settled

# The search for the prior, in log-odds. With loops, each trial gets only a few sweeps, and 2% is
# well within the statistical error of a share of seeds.
_SWEEPS_PER_TRIAL, _MOST_TRIALS = 6, 40
_LOOPY_PRECISION, _EXACT_PRECISION = 0.02, 1e-7
_LONGEST_MOVE = 1.5
_LEAST_SLOPE = 0.1  # of the mismatch; a flatter secant is mostly noise
_VANISHING_PRIOR = 1e-6  # in effect 0, and still far above the floor


@dataclass(frozen=True)
class Posterior:
    beliefs: Floats  # by node and time; the last column is never
    seed_fraction: float  # the mean prior chance
    expected_seeds: float  # before any conditioning on their count
    converged: bool
    unsettled: Array  # the nodes that still moved visibly, the worst first
    unexplained: Floats  # for each node, the chance that only the floor allows its time


class _Solver:
    def __init__(
        self,
        model: CascadeModel,
        observations: Observations,
        options: _core.Options,
        report: OnProgress,
    ) -> None:
        self._messages = _core.TimeMessages(model.core(), *observations, FLOOR, options)
        self._options, self._report, self._size = options, report, model.network.num_nodes
        self.beliefs = self._messages.beliefs.reshape(self._size, -1)  # a view, which sweeps update
        # With no observations, a step depends only on earlier ones, so loops feed nothing back.
        has_evidence = not observations.unobserved(model.steps).all()
        self.has_feedback = self._messages.has_loops and has_evidence
        self._sweeps_to_rest = self._size + model.steps + 2  # at most, without feedback
        self.sweeps = 0
        self._outbreaks = None
        if self.has_feedback and model.needs_seeds:
            self._outbreaks = self._messages.outbreaks

    def set_prior(self, chances: float | Floats) -> None:
        self._messages.set_seed_chances(np.full(self._size, chances, dtype=float))

    def sweep(self) -> int:
        """Returns the number of nodes that are due for another update."""
        damped = self.has_feedback and self.sweeps > 0  # the initial messages are worth nothing
        tolerance = _LOOPY_TOLERANCE if self.has_feedback else _EXACT_TOLERANCE
        self._report(self.sweeps)
        self.sweeps += 1
        return self._messages.sweep(damped, tolerance, self._options)

    def settle(self, sweeps: int) -> bool:
        """Sweep until at rest, or with feedback at most `sweeps` times. True if at rest."""
        most = sweeps if self.has_feedback else self._sweeps_to_rest
        return any(self.sweep() == 0 for _ in range(most))

    def with_a_seed_in_each_outbreak(self, seed: Floats) -> Floats:
        """The nodes' chances of being a seed, scaled up in each outbreak where they sum to less
        than 1. An outbreak is a connected set of possible adopters, some of them observed."""
        if self._outbreaks is None:
            return seed
        within = self._outbreaks >= 0
        sums = np.bincount(self._outbreaks[within], seed[within])[self._outbreaks[within]]
        scaled = seed.copy()
        scaled[within] /= np.where(sums > 0, np.minimum(sums, 1), 1)
        return scaled

    def finish(self) -> tuple[bool, Floats, Array, Floats]:
        """Whether it converged, the beliefs, the unsettled nodes, and what is unexplained."""
        unexplained, nobody = self._messages.unexplained, np.zeros(0, dtype=int)
        if self.settle(_SETTLING_SWEEPS):
            return True, self.beliefs.copy(), nobody, unexplained.copy()
        total, lowest, highest = (self.beliefs.copy() for _ in range(3))
        # An oscillation can pass through states that need the floor, so only what lasts counts.
        always_unexplained = unexplained.copy()
        sweeps, updates = 1, 0
        while sweeps < _AVERAGED_SWEEPS and updates < _AVERAGED_PASSES * self._size:
            due = self.sweep()
            if due == 0:
                return True, self.beliefs.copy(), nobody, unexplained.copy()
            sweeps, updates = sweeps + 1, updates + due
            total += self.beliefs
            np.minimum(lowest, self.beliefs, out=lowest)
            np.maximum(highest, self.beliefs, out=highest)
            np.minimum(always_unexplained, unexplained, out=always_unexplained)
        swings = (highest - lowest).max(axis=1)
        unsettled = np.argsort(-swings, kind="stable")[: np.count_nonzero(swings > _VISIBLE_SWING)]
        # In a clique, tiny entries may drift for thousands of sweeps and change no probability.
        # That counts as converged, but only if the beliefs kept still for all these sweeps.
        has_kept_still = sweeps == _AVERAGED_SWEEPS and len(unsettled) == 0
        return has_kept_still, total / sweeps, unsettled, always_unexplained


def find_posterior(
    model: CascadeModel,
    observations: Observations,
    seeding: Seeding | None,
    options: _core.Options,
    report: OnProgress,
) -> Posterior:
    """With no `seeding`, the share of seeds is estimated."""
    solver, size = _Solver(model, observations, options, report), model.network.num_nodes
    is_tuned = True
    if seeding is None:
        guess = max(np.count_nonzero(observations.adopted(model.steps)) / 4, 1) / size
        fraction, is_tuned = _tune_prior(solver, guess, least=1 / size, count=None)
    elif seeding.count:
        fraction = seeding.count / size
        # With loops, a small prior makes the messages oscillate, and claim too much.
        least = fraction / 4 if solver.has_feedback else min(fraction / 4, _VANISHING_PRIOR)
        _, is_tuned = _tune_prior(solver, fraction, least, seeding.count)
    else:
        fraction = float(np.mean(seeding.chances))
        solver.set_prior(seeding.chances)

    has_settled, beliefs, unsettled, unexplained = solver.finish()
    seed = solver.with_a_seed_in_each_outbreak(beliefs[:, 0])
    expected_seeds = float(seed.sum())
    if seeding and seeding.count:
        seed = _with_sum(seed, seeding.count)
    _replace_seed_chances(beliefs, seed)
    return Posterior(
        beliefs, fraction, expected_seeds, has_settled and is_tuned, unsettled, unexplained
    )


def _log_odds(chance: float) -> float:
    inside = min(max(chance, FLOOR), 1 - FLOOR)
    return math.log(inside / (1 - inside))


def _tune_prior(
    solver: _Solver, start: float, least: float, count: int | None
) -> tuple[float, bool]:
    """Find the prior chance of being a seed under which `count` seeds are expected. With no count,
    find the one that equals the mean of its own posterior. Returns it, and whether it was found.

    It uses the secant method on log-odds. The posterior log-odds rise with the prior's at a slope
    between 0 and 1, so in both cases the mismatch falls at a slope within that range. The search
    begins at the chance `start`, and does not go below `least`.
    """
    size = len(solver.beliefs)
    precision = _LOOPY_PRECISION if solver.has_feedback else _EXACT_PRECISION
    lowest, highest = _log_odds(least), _log_odds(1 - _VANISHING_PRIOR)
    trial, slope = min(_log_odds(start), highest), 0.5
    earlier: tuple[float, float] | None = None
    for _ in range(_MOST_TRIALS):
        prior = 1 / (1 + math.exp(-trial))
        solver.set_prior(prior)
        solver.settle(_SWEEPS_PER_TRIAL if earlier else 2 * _SWEEPS_PER_TRIAL)
        seed = solver.beliefs[:, 0]
        if count is None:
            mismatch = _log_odds(solver.with_a_seed_in_each_outbreak(seed).mean()) - trial
        else:
            mismatch = _log_odds(count / size) - _log_odds(seed.mean())
        if earlier:
            secant = (earlier[1] - mismatch) / (trial - earlier[0])
            slope = min(max(secant, _LEAST_SLOPE if solver.has_feedback else precision), 1)
        move = min(max(mismatch / slope, -_LONGEST_MOVE), _LONGEST_MOVE)
        following = min(max(trial + move, lowest), highest)
        if abs(following - trial) < precision or abs(mismatch) < precision * _LEAST_SLOPE:
            return prior, True
        earlier, trial = (trial, mismatch), following
    return prior, False


def _with_sum(chances: Floats, count: int) -> Floats:
    """Multiply the odds of all chances by one factor, found by bisection, so that they sum to
    `count`. The factor is bounded, so that it cannot bring out what only the floor allows."""
    low, high = 0.1, 10.0
    while high / low > 1 + _EXACT_TOLERANCE:
        factor = math.sqrt(low * high)
        scaled = factor * chances / (factor * chances + (1 - chances))
        if scaled.sum() < count:
            low = factor
        else:
            high = factor
    return np.asarray(scaled)


def _replace_seed_chances(beliefs: Floats, seed: Floats) -> None:
    """Set the first column in place, and scale the rest of each row to make up the difference."""
    later = beliefs[:, 1:].sum(axis=1)
    beliefs[:, 1:] *= ((1 - seed) / np.where(later > 0, later, 1))[:, None]
    beliefs[:, 0] = seed
